"""Reading the files of a result folder, a round at a time. Labels stay as the files spell them."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from d2dsim.results.documents import read_json, understanding

__all__ = ["read_json", "read_rows", "read_table", "understanding"]

_CHUNK_ROWS = 200_000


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
