"""Users' text in CSV files: kept from being run as a formula by a spreadsheet."""

import re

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
