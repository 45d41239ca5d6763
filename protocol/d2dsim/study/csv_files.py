"""A study's tables as CSV files, and back. Users' text stays text both ways."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from d2dsim.results.documents import understanding
from d2dsim.text import protect, unprotect

_TEXT = ("warnings", "error")  # where an empty cell is empty text, and not an unknown number


def write_table(table: pd.DataFrame, path: Path) -> None:
    safe = table.rename(columns=protect)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        cells = [protect(cell) if isinstance(cell, str) else cell for cell in safe[column]]
        safe[column] = pd.Series(cells, dtype=object)
    safe.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def read_table(path: Path, keys: Collection[str]) -> pd.DataFrame:
    """`keys` are the columns that hold values of the grid."""
    with understanding(path):
        cells = pd.read_csv(path, dtype=object, keep_default_na=False).rename(columns=unprotect)
        columns = {key: [_value(cell) for cell in cells[key]] for key in keys}
    for name in cells:
        if name in _TEXT:
            columns[name] = [unprotect(cell) for cell in cells[name]]
        elif name not in keys:
            columns[name] = _measured(cells[name].to_numpy())
    return pd.DataFrame(columns, columns=cells.columns)


def _measured(cells: Any) -> Any:
    """By Python's own reading of numbers, as that of older pandas can be off in the last digit."""
    for kind in (np.int64, float):
        with suppress(ValueError, OverflowError):
            return np.where(cells == "", "nan", cells).astype(kind)
    return [_value(cell) if cell else np.nan for cell in cells]


def _value(cell: str) -> Any:
    """A number only if that is how the number is written.

    >>> [_value(cell) for cell in ("7", "007", "0.1", "nan", "True")]
    [7, '007', 0.1, 'nan', True]
    """
    for kind in (int, float):
        with suppress(ValueError):
            if repr(kind(cell)) == cell and cell[-1].isdigit():
                return kind(cell)
    return {"True": True, "False": False}.get(cell, unprotect(cell))
