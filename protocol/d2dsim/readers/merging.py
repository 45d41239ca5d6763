"""The rows of a link, in either direction and at any time of a round, become one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from d2dsim.arrays import Array, Flags, Floats, Ints
from d2dsim.readers.notes import Notes
from d2dsim.readers.sorting import order_by, repeats, sort
from d2dsim.readers.tables import Reading
from d2dsim.readers.timeline import Timeline

_DIRECTED = ("rx_power_dbm", "delivery")
_COMBINE = {"min": np.minimum, "max": np.maximum, "sum": np.add}


@dataclass(frozen=True)
class Rows:
    """Links from `u` to `v`, as the file lists them."""

    u: Ints
    v: Ints
    fields: dict[str, Array]  # those of `Snapshot`, with one number for each row
    place: Callable[[int], str]

    def take(self, rows: Ints) -> "Rows":
        """Some of the rows, or some of them many times."""
        fields = {name: values[rows] for name, values in self.fields.items()}
        return Rows(self.u[rows], self.v[rows], fields, lambda i: self.place(int(rows[i])))


def merge(
    rows: Rows, timeline: Timeline, reading: Reading, averaged: bool
) -> tuple[dict[str, Array], Ints]:
    """The fields of `Snapshot` for the links in order of time and ends, and a row of each."""
    notes, settings = reading.notes, reading.settings

    def warn(found: Flags, rule: str) -> None:
        if found.any():
            notes.warn_of(rule, int(found.sum()), rows.place(int(order[found].min())))

    pair = np.minimum(rows.u, rows.v, dtype=np.int64)
    bits = int(max(rows.u.max(initial=0), rows.v.max(initial=0))).bit_length()
    pair *= (1 << bits) - 1  # with both ends added, the lower is above the higher's bits
    pair += rows.u
    pair += rows.v
    keys = [pair]
    if timeline.style and len(timeline.starts).bit_length() + 2 * bits < 64:
        pair += timeline.snapshot << 2 * bits
    elif timeline.style:
        keys.insert(0, timeline.snapshot.copy())
    order = sort(keys, timeline.ticks)
    if (itself := rows.u == rows.v).any():
        apart = ~itself[order]
        order, keys = order[apart], [key[apart] for key in keys]
    pair = keys[-1]
    fields = {name: values[order] for name, values in rows.fields.items()}
    again = at_once = repeats(*keys)
    if timeline.style and again.any():
        at_once = again & repeats(timeline.ticks[order])

    directions = None
    if "weight" in fields:
        directions = settings.directions or ("mean" if averaged else None)
    directed = [name for name in _DIRECTED if name in fields]
    back = (rows.u > rows.v)[order] if directed or directions else np.empty(0, bool)
    if settings.directions in ("mean", "min") and "weight" in fields:
        alone = ~at_once & ~np.append(at_once[1:], False)
        if not alone.all():
            warn(alone, "links that are listed in one direction only have its weight")
    if at_once.any():
        if directions:
            fields["weight"] = _one_weight(fields["weight"], at_once, back, directions)
        elif "weight" in fields:
            _check_weights(fields["weight"], at_once, order, rows.place, notes)
        if not (directed or directions or averaged):
            warn(at_once, "links listed again, in either direction, were read once")
        elif not averaged:
            how = f"gave their {directions}" if directions else "were averaged"
            warn(_same_direction(at_once, back), f"rows that repeat a link's direction {how}")
        if "distance_m" in fields:
            differs = at_once & ~repeats(fields["distance_m"])
            warn(differs, "of a link's different distances, the shortest was kept")

    if "rx_power_dbm" in fields:
        power_dbm = _each_direction(fields["rx_power_dbm"], at_once, back).mean(axis=1)
        instant = np.cumsum(~at_once) - 1
        strong = ~np.isnan(power_dbm)[instant]
        warn(~strong & ~at_once, "pairs that never heard each other are no links")
        if settings.min_rx_power_dbm is not None:
            strong = (power_dbm >= settings.min_rx_power_dbm)[instant]
        if not strong.all():
            order, pair, at_once, back = order[strong], pair[strong], at_once[strong], back[strong]
            fields = {name: values[strong] for name, values in fields.items()}
            again = repeats(*(key[strong] for key in keys))

    if "weight" in fields or "distance_m" in fields or not fields:
        which = "closest" if "distance_m" in fields else "earliest"
        warn(again & ~at_once, f"a link's {which} row in a window was kept, and others not")
    measured = {name: _each_direction(fields.pop(name), again, back) for name in directed}
    if again.any():
        kept = _closest(fields["distance_m"], again) if "distance_m" in fields else ~again
        order, pair = order[kept], pair[kept]
        fields = {name: values[kept] for name, values in fields.items()}
    notes.facts["links"] = len(order)
    high = pair & (1 << bits) - 1
    pair >>= bits
    pair &= (1 << bits) - 1
    return {"u": pair, "v": high} | fields | measured, order


# Below, `again` marks each sorted row that belongs with the one before it, and `back` each that
# goes from the higher ID to the lower.


def _each_direction(values: Floats, again: Flags, back: Flags) -> Floats:
    """Each group's mean in its two directions. One without a value takes the other's."""
    if not again.any():
        return np.column_stack([values, values])
    slot = 2 * (np.cumsum(~again) - 1) + back
    size, known = 2 * int((~again).sum()), ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        total = np.bincount(slot, np.where(known, values, 0), size)
        means = (total / np.bincount(slot, known, size)).reshape(-1, 2)
    return np.where(np.isnan(means), means[:, ::-1], means)


def _one_weight(weight: Floats, again: Flags, back: Flags, directions: str) -> Floats:
    if directions == "mean":
        combined = _each_direction(weight, again, back).mean(axis=1)
    else:
        combined = _COMBINE[directions].reduceat(weight, np.flatnonzero(~again))
    return combined[np.cumsum(~again) - 1]


def _same_direction(again: Flags, back: Flags) -> Flags:
    """The rows whose group has an earlier row in their direction."""
    slot = 2 * np.cumsum(~again) + back
    order = order_by(slot)
    found = np.zeros(len(slot), dtype=bool)
    found[order] = repeats(slot[order])
    return found


def _closest(distance_m: Floats, again: Flags) -> Ints:
    """The first of each group's shortest rows."""
    group = np.cumsum(~again) - 1
    shortest_m = np.minimum.reduceat(distance_m, np.flatnonzero(~again))
    rows = np.flatnonzero(distance_m == shortest_m[group])
    return rows[~repeats(group[rows])]


def _check_weights(
    weight: Floats, again: Flags, order: Ints, place: Callable[[int], str], notes: Notes
) -> None:
    if len(clash := np.flatnonzero(again & ~repeats(weight))):
        at = clash[order[clash].argmin()]
        raise notes.error(
            f"this link has the weight {weight[at]}, but {weight[at - 1]} in "
            f"{place(int(order[at - 1]))}. A link has one weight: set network.directions to "
            '"mean", "min", "max" or "sum". For a trace, map its time column in network.columns.',
            place(int(order[at])),
        )
