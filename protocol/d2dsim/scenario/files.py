"""The keys of `[network]` that say how to read a file."""

from typing import Annotated, Literal

from pydantic import Field

from d2dsim.scenario.base import Count, Table, key

FILE_KINDS = ("positions", "links")
ColumnRole = Literal[
    "id", "x", "y", "z", "floor", "building", "time", "role", "value", "cost", "tx_power_dbm",
    "u", "v", "weight", "distance", "rssi", "delivery", "end", "duration", "state",
]  # fmt: skip


class FileKeys(Table):
    """Which file, and how it is written."""

    file: str | None = key(None, "The file, relative to the scenario file.", only=FILE_KINDS)
    columns: dict[ColumnRole, str | Annotated[int, Field(ge=1, strict=True)]] | None = key(
        None, "The columns to read, each by header name or by number from 1.", only=FILE_KINDS
    )
    skip_rows: Annotated[Count, Field(le=1_000_000)] | None = key(
        None, "Lines of a text, or rows of a sheet, to skip at the top.", only=FILE_KINDS
    )
    ignore_users: list[int | str] | None = key(
        None, "Labels that are no users, such as the -1 of an empty scan.", only=FILE_KINDS
    )
    directions: Literal["mean", "min", "max", "sum"] | None = key(
        None, "How a link's one weight follows from those of its two directions.", only=("links",)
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
