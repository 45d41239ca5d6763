"""Reading the files of a result folder, a round at a time. Labels stay as the files spell them."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from d2dsim.errors import InputError
from d2dsim.version import FORMAT_VERSION

_CHUNK_ROWS = 200_000


@contextmanager
def understanding(path: Path) -> Iterator[None]:
    """Blame a file, or a folder, for whatever is missing or malformed while it is being read."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError) as error:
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


def read_rows(
    path: Path, columns: dict[str, type], optional: tuple[str, ...] = (), number: int | None = None
) -> Iterator[pd.DataFrame]:
    """Chunks of these columns, of round `number` alone if there is one. Empty text stays ""."""
    types = columns | ({} if number is None else {"round": int})
    blanks = {name: [""] for name, kind in types.items() if kind is float}
    with (
        understanding(path),
        pd.read_csv(
            path,
            usecols=types.__contains__,
            dtype={name: object if kind is str else kind for name, kind in types.items()},
            keep_default_na=False,
            na_values=blanks,
            chunksize=_CHUNK_ROWS,
        ) as chunks,
    ):
        for chunk in chunks:
            if missing := [name for name in types if name not in (*chunk, *optional)]:
                raise KeyError(f"the column {missing[0]}")
            yield chunk if number is None else chunk[chunk["round"] == number]
            if number is not None and (chunk["round"] > number).any():
                return


def read_table(
    path: Path, columns: dict[str, type], optional: tuple[str, ...] = (), number: int | None = None
) -> pd.DataFrame:
    """All the chunks of `read_rows` as one table."""
    return pd.concat(read_rows(path, columns, optional, number), ignore_index=True)
