"""Coordinates in any system become metres on one plane."""

import math
import re
from typing import Any

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.readers import names, numbers
from d2dsim.readers.column import Column
from d2dsim.readers.notes import Notes, quote

_EARTH_RADIUS_M = 6_371_000
_TOLERATED_STRETCH = 0.001
_AREA_MARGIN_DEGREES = 3  # projections are often used a little outside their stated area


def to_plane(x: Column, y: Column, mark: str, crs: str | None, unit: str | None) -> Floats:
    """Positions in metres. Those on the Earth are east and north of their middle."""
    notes = x.notes
    if _axis(x) == "north" and _axis(y) == "east":
        x, y = y, x
    east, north = numbers.parse(x, mark), numbers.parse(y, mark)
    headed_degrees = _says_degrees(x) and _says_degrees(y)
    if crs is None and _says_degrees(x) != _says_degrees(y):
        raise notes.error(
            f"only one of {x.title} and {y.title} is headed as degrees. "
            'Set network.crs to "EPSG:4326" for degrees, or to "local" for metres.'
        )
    units = notes.facts.setdefault("units", {})
    if (crs or "").strip().lower() == "local" or (crs is None and not headed_degrees):
        unit = unit or ("m" if names.unit_of(x.name) == "degrees" else None)
        east_m, x_unit = numbers.in_metres(east, x, unit)
        north_m, y_unit = numbers.in_metres(north, y, unit)
        if x_unit != y_unit and not (names.unit_of(x.name) and names.unit_of(y.name)):
            raise notes.error(f"only one of {x.title} and {y.title} has a unit. Set network.unit.")
        units["positions"] = x_unit if x_unit == y_unit else f"{x_unit} and {y_unit}"
        if crs is None and unit is None and not names.unit_of(x.name):
            _warn_if_like_degrees(east, north, notes)
        return np.column_stack([east_m, north_m])
    system = _system(crs or "EPSG:4326", notes)
    notes.facts["crs"] = system.to_string()
    in_degrees = system.is_geographic and _degrees_per_unit(system) == 1
    units["positions"] = "degrees" if in_degrees else system.to_string()
    if not len(east):
        return np.empty((0, 2))
    if system.is_geographic:
        lon, lat = _angles(east, north, x, y, system, crs is not None)
    else:
        lon, lat = _unproject(east, north, x, system)
    return _flatten(lon, lat, system.get_geod(), x)


def _axis(column: Column) -> str | None:
    words = {names.plain(column.name), *re.findall("[a-z]+", str(column.name).lower())}
    east = words & {*names.LONGITUDE, "easting"}
    north = words & {*names.LATITUDE, "northing"}
    return None if bool(east) == bool(north) else "east" if east else "north"


def _says_degrees(column: Column) -> bool:
    if unit := names.unit_of(column.name):
        return unit == "degrees"
    return _axis(column) is not None and not re.search("(?i)easting|northing", str(column.name))


def _warn_if_like_degrees(east: Floats, north: Floats, notes: Notes) -> None:
    if len(east) < 2:
        return
    span, reach = max(np.ptp(east), np.ptp(north)), max(np.abs(east).max(), np.abs(north).max())
    if 0 < span < 1 and 2 < reach <= 180:
        notes.warn(
            "the positions were read as metres, which puts all users within a metre or so of each "
            'other. If they are degrees, set network.crs = "EPSG:4326"; if not, "local".'
        )


def _system(crs: str, notes: Notes) -> Any:
    import pyproj

    # Only codes are taken: a PROJ string can name files and addresses to read.
    text = crs.upper().replace(" ", "")
    code = re.fullmatch(r"(?:(EPSG|ESRI):*)?(\d{1,7})", "4326" if text == "WGS84" else text)
    advice = 'Give a code such as "EPSG:4326" (degrees) or "EPSG:3857", or "local" for metres.'
    if not code:
        raise notes.error(f"network.crs is {quote(crs)}. {advice}")
    try:
        system = pyproj.CRS.from_authority(code[1] or "EPSG", code[2])
    except pyproj.exceptions.CRSError as error:
        raise notes.error(f"network.crs is {quote(crs)}, an unknown code. {advice}") from error
    if not (system.is_geographic or system.is_projected):
        raise notes.error(f"network.crs is {quote(crs)}, which is no system for maps. {advice}")
    return system.to_2d()


def _degrees_per_unit(system: Any) -> float:
    """1, but for the systems that count in grads."""
    return round(math.degrees(system.axis_info[0].unit_conversion_factor), 12)


def _angles(
    east: Floats, north: Floats, x: Column, y: Column, system: Any, stated: bool
) -> tuple[Floats, Floats]:
    lon, lat = east * _degrees_per_unit(system), north * _degrees_per_unit(system)
    if _axis(x) is None and _axis(y) is None:
        if (np.abs(lat) > 90).mean() > 0.5 and (np.abs(lon) <= 90).all():
            lon, lat, x, y = lat, lon, y, x
            x.notes.warn(f"{x.title} goes beyond 90 degrees, so it was read as the longitude.")
        elif (np.abs(lon) <= 90).all():
            x.notes.warn(
                f"{x.title} was read as longitude and {y.title} as latitude. "
                "If it is the other way round, swap x and y in network.columns."
            )
    fix = (
        "Correct the value, the order of the columns, or network.crs."
        if stated
        else 'Set network.crs to their EPSG code, such as "EPSG:3857" for Web Mercator, or to '
        '"local" if they are metres.'
    )
    problem = f", so the columns {x.title} and {y.title} cannot be degrees"
    x.refuse(np.abs(lon) > 360, f"{problem}. {fix}")
    if (np.abs(lon) <= 90).all() and (np.abs(lat) <= 180).all():
        fix = "Their headers may be the wrong way round. " + fix
    y.refuse(np.abs(lat) > 90, f"{problem} of longitude and latitude. {fix}")
    return lon, lat


def _unproject(east: Floats, north: Floats, x: Column, system: Any) -> tuple[Floats, Floats]:
    """Degrees on the system's own ellipsoid, which needs no datum shift and no grid files."""
    import pyproj

    base, name = system.geodetic_crs, system.to_string()
    try:
        lon, lat = pyproj.Transformer.from_crs(system, base, always_xy=True).transform(
            east.tolist() if len(east) == 1 else east, north.tolist() if len(east) == 1 else north
        )
    except pyproj.exceptions.ProjError as error:
        raise x.notes.error(f"PROJ cannot invert {name}. Convert the file to degrees.") from error
    lon, lat = np.asarray(lon) * _degrees_per_unit(base), np.asarray(lat) * _degrees_per_unit(base)
    x.refuse(
        ~(np.isfinite(lon) & (np.abs(lat) <= 90)),
        f", and that position is not on the map of {name}. Correct it, or network.crs.",
    )
    if np.abs(east).max() <= 180 and np.abs(north).max() <= 180:
        x.notes.warn(
            f"the positions were read as {name}, but are small enough to be degrees. "
            'If they are, set network.crs = "EPSG:4326".'
        )
    elif area := system.area_of_use:
        meridian = base.prime_meridian
        greenwich = lon + math.degrees(meridian.longitude * meridian.unit_conversion_factor)
        margin = _AREA_MARGIN_DEGREES
        width = (area.east - area.west) % 360 or 360
        outside = (greenwich - area.west + margin) % 360 > width + 2 * margin
        outside |= (lat < area.south - margin) | (lat > area.north + margin)
        x.warn(outside, f"positions are outside the area of {name}; check network.crs, x and y")
    return lon, lat


def _flatten(lon: Floats, lat: Floats, geod: Any, x: Column) -> Floats:
    """The azimuthal equidistant projection: true distance and bearing from the middle."""
    # The median of directions in space knows no date line or pole, and a stray fix cannot move it.
    lam, phi = np.radians(lon), np.radians(lat)
    a, b, c = np.median([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=1)
    middle = [
        round(math.degrees(t), 9) for t in (math.atan2(b, a), math.atan2(c, math.hypot(a, b)))
    ]
    x.notes.facts["origin_lon_lat"] = middle
    # The middle is added as a last point, as pyproj takes an array of one for a scalar.
    ends = np.append(lon, middle[0]), np.append(lat, middle[1])
    bearing, _, distance_m = geod.inv(*(np.full(len(lon) + 1, angle) for angle in middle), *ends)
    bearing, distance_m = np.radians(bearing[:-1]), distance_m[:-1]
    arc = np.minimum(distance_m / _EARTH_RADIUS_M, 3.1)
    stretch = 1 / np.sinc(arc / np.pi) - 1
    x.warn(
        stretch > _TOLERATED_STRETCH,
        f"the area is too wide for one plane: users are up to {distance_m.max() / 1000:,.0f} km "
        f"from its middle, where distances come out up to {stretch.max():.1%} too long; "
        "split the file by region",
    )
    return np.column_stack([distance_m * np.sin(bearing), distance_m * np.cos(bearing)])
