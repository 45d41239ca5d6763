"""Text in CSV files: dotted names for columns, and users' text that no spreadsheet will run."""

import re
from collections.abc import Mapping
from typing import Any

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate.

    >>> protect("=1+1"), protect("-3"), protect("007")
    ("'=1+1", '-3', '007')
    """
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unprotect(text: str) -> str:
    """Undo `protect`.

    >>> unprotect(protect("'=x")), unprotect("'tis")
    ("'=x", "'tis")
    """
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Give nested fields dotted names.

    >>> flatten({"pairs": 1, "messages": {"total": 4}})
    {'pairs': 1, 'messages.total': 4}
    """
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        inner = isinstance(value, dict)
        flat |= flatten(value, f"{prefix}{name}.") if inner else {f"{prefix}{name}": value}
    return flat
