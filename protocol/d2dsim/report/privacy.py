"""A report is sent to others, so it names files without the folders of the author's machine."""

import re
from typing import Any

_ROOT = r"(?:~?/|[A-Za-z]:[\\/]|\\\\)"
_WHOLE = re.compile(rf"{_ROOT}[^\n]*[\\/](?=[^\\/\n]+[\\/]?$)")
_QUOTED = re.compile(rf"""(?<=["']){_ROOT}[^"'\n]*[\\/]""")
# A folder's name may hold spaces, but does not end in one, nor in punctuation.
_WITHIN = re.compile(rf"""(?<![^\s(\[=,]){_ROOT}(?:[^\s\\/"']+(?: [^\s\\/"',;:]+){{0,3}}[\\/]+)+""")


def without_folders(value: Any) -> Any:
    r"""Cut absolute paths down to their last part, in text or in a nest of lists and dicts.

    >>> without_folders({"file": "/home/me/My data/a.csv", "also": [r"C:\Users\me\b.csv", 3]})
    {'file': 'a.csv', 'also': ['b.csv', 3]}
    >>> without_folders("3/4 of it failed (/home/me/my rules/mine.py, line 3) at 2 m/s")
    '3/4 of it failed (mine.py, line 3) at 2 m/s'
    """
    if isinstance(value, dict):
        return {name: without_folders(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_folders(item) for item in value]
    if not isinstance(value, str):
        return value
    if start := _WHOLE.match(value):
        return value[start.end() :]
    return _WITHIN.sub("", _QUOTED.sub("", value))
