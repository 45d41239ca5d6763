"""Find a scenario file and read its TOML."""

import difflib
import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError
from d2dsim.scenario.base import too_deep
from d2dsim.scenario.byte_order import marked_encoding
from d2dsim.scenario.limits import MAX_NESTING, MAX_SCENARIO_BYTES

BUNDLED = Path(__file__).parent / "bundled"

# Strings and comments. One that is never closed matches too, which keeps the search linear.
_QUOTED = re.compile(
    r'"""(?:\\.|[^"\\]|"(?!""))*+"{0,5}|"(?:\\.|[^"\\\n])*+"?|#[^\n]*'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_NESTING}}}")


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
        if path.stat().st_size > MAX_SCENARIO_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_SCENARIO_BYTES:,} bytes for a scenario"
            )
        text = _decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not TOML text; save it as UTF-8") from None
    _check_nesting(text, str(path))
    try:
        return tomllib.loads(text)
    except ValueError as error:  # also an integer of thousands of digits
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
    _check_nesting(text, f"the value {text[:20]}...")
    try:
        document = tomllib.loads(f"value = {text}")
    except ValueError:
        return text
    return document["value"] if len(document) == 1 else text


def _check_nesting(text: str, what: str) -> None:
    """The parser recurses into brackets, and takes quadratic time over a long dotted key."""
    bare = _QUOTED.sub("s", text)
    steps = (1 if bracket[0] in "[{" else -1 for bracket in re.finditer(r"[][{}]", bare))
    if any(depth > MAX_NESTING for depth in accumulate(steps)) or _LONG_KEY.search(bare):
        raise too_deep(what)


def _decode(data: bytes) -> str:
    if (encoding := marked_encoding(data)) and encoding != "utf-8-sig":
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
