"""The JSON files of a result folder, and what to say when a stored file is not as it should be."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError
from d2dsim.version import FORMAT_VERSION


@contextmanager
def understanding(path: Path) -> Iterator[None]:
    """Blame a file, or a folder, for whatever is missing or malformed while it is being read."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        what = f"{error} is missing" if isinstance(error, KeyError) else str(error).strip()
        raise InputError(
            f"{path} is not as d2dsim wrote it ({what}); restore it, or make the results again"
        ) from error


def read_json(path: Path) -> dict[str, Any]:
    """A JSON document of ours, unless a newer release wrote it."""
    with understanding(path):
        document = dict(json.loads(path.read_text("utf-8-sig")))
        if document.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer d2dsim; upgrade to open it")
    return document


def write_json(path: Path, document: Any) -> None:
    path.write_text(json.dumps(document, indent=2) + "\n", "utf-8", newline="\n")
