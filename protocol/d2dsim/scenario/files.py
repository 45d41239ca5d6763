"""The keys of `[network]` that say how to read a file."""

from typing import Annotated, Literal

from pydantic import Field

from d2dsim.scenario.base import Table, key

FILE_KINDS = ("positions", "links")
ColumnRole = Literal[
    "id", "x", "y", "floor", "building", "time", "role", "value", "cost",
    "u", "v", "weight", "distance",
]  # fmt: skip


class FileKeys(Table):
    """Which file, and how it is written."""

    file: str | None = key(None, "The file, relative to the scenario file.", only=FILE_KINDS)
    columns: dict[ColumnRole, str | Annotated[int, Field(ge=1, strict=True)]] | None = key(
        None, "The columns to read, each by header name or by number from 1.", only=FILE_KINDS
    )
    crs: str | None = key(
        None, 'Coordinate system: an EPSG code, or "local" for plain lengths.', only=FILE_KINDS
    )
    unit: Literal["m", "cm", "mm", "km", "ft", "in"] | None = key(
        None, "Unit of local positions and of distances. Unset: metres.", only=FILE_KINDS
    )
    sheet: str | None = key(None, "The sheet of an xlsx workbook.", only=FILE_KINDS)
    encoding: str | None = key(None, "Text encoding, where it cannot be detected.", only=FILE_KINDS)
    decimal: Literal[".", ","] | None = key(
        None, "Decimal mark, where it is ambiguous.", only=FILE_KINDS
    )
    time_format: str | None = key(
        None,
        'How times are written: "step", "s", "ms", "us", "ns", or a pattern like "%d/%m/%Y".',
        only=FILE_KINDS,
    )
