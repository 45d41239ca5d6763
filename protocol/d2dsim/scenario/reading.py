"""Find a scenario file and read its TOML."""

import codecs
import difflib
import re
import tomllib
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError

BUNDLED = Path(__file__).parent / "bundled"
MAX_BYTES = 10_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def bundled_names() -> list[str]:
    """The scenarios that ship with the package."""
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def locate(source: str | Path) -> Path:
    """The file that a path or a bundled scenario's name stands for."""
    path = Path(source).expanduser()
    try:
        if path.is_file():
            return path
        if str(source) in bundled_names():
            return BUNDLED / f"{source}.toml"
        for candidate in (Path(f"{path}.toml"), path / "scenario.toml"):
            if candidate.is_file():
                return candidate
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    nearest = difflib.get_close_matches(str(source), bundled_names(), 1)
    hint = f"did you mean {nearest[0]}?" if nearest else "those are " + ", ".join(bundled_names())
    raise InputError(f"{source} is neither a scenario file nor a bundled scenario; {hint}")


def read_toml(path: Path) -> dict[str, Any]:
    """Read TOML in the encodings and line endings that editors save it with."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over {MAX_BYTES:,} bytes, too large for a scenario")
        text = _decode(path.read_bytes())
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (UnicodeError, RecursionError):
        raise InputError(f"{path} is not TOML text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".parquet", ".graphml"):
            hint = ". A data file is named by network.file in a scenario: see `d2dsim new`"
        elif "\\" in text:
            hint = ". Write a Windows path with / or in 'single quotes'"
        elif "\u00a0" in text:
            hint = ". The file holds a no-break space; type a plain one"
        elif any(quote in text for quote in "\u201c\u201d\u2018\u2019"):
            hint = '. Use straight quotes (") rather than curly ones'
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None


def parse_value(text: str) -> Any:
    """Read the VALUE of `--set KEY=VALUE`: as TOML, else as a string.

    >>> parse_value("30"), parse_value("[1, 2]"), parse_value("hash")
    (30, [1, 2], 'hash')
    """
    try:
        document = tomllib.loads(f"value = {text}")
    except (tomllib.TOMLDecodeError, RecursionError):
        return text
    return document["value"] if len(document) == 1 else text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    # What is not UTF-8 is taken as Notepad's "ANSI". A wrong guess can only garble a name, which
    # is then not found.
    return re.sub(
        "[\udc80-\udcff]",
        lambda stray: stray[0].encode("ascii", "surrogateescape").decode("cp1252"),
        data.decode("utf-8-sig", "surrogateescape"),
    )
