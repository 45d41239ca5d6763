"""Sorting and numbering whole numbers, several times faster than `np.lexsort` and `np.unique`.

NumPy sorts values with vector instructions, but not indexes. So each row's number is packed
below its key, and the values are sorted.
"""

import numpy as np

from d2dsim.arrays import Array, Flags, Ints

_PART = 65_536


def order_by(*keys: Ints) -> Ints:
    """The rows in order of the first key, then of the second, and so on, then as they came.

    >>> order_by(np.array([5, 2, 5, 2]), np.array([1, 9, 0, 9]))
    array([1, 3, 2, 0])
    """
    count = len(keys[0])
    row_bits = count.bit_length()
    order = None
    for key in reversed(keys):
        key = key if order is None else key[order]
        if (key[1:] >= key[:-1]).all():
            continue
        lowest = int(key.min())
        shifts = range(0, (int(key.max()) - lowest).bit_length(), 64 - row_bits)
        for shift in shifts:
            packed = (key - lowest).astype(np.int64, copy=False).view(np.uint64)
            for start in range(0, count, _PART):  # each part stays in the processor's cache
                part = packed[start : start + _PART]
                part >>= shift
                part <<= row_bits
                part |= np.arange(start, start + len(part), dtype=np.uint64)
            packed.sort()
            packed &= (1 << row_bits) - 1
            step = packed.view(np.int64)
            order = step if order is None else order[step]
            key = key if shift == shifts[-1] else key[step]
    return np.arange(count) if order is None else order


def ranked(values: Ints, overwrite: bool = False) -> tuple[Ints, Ints]:
    """The different values in ascending order, and each value's place among them.

    >>> ranked(np.array([70, -3, 70]))
    (array([-3, 70]), array([1, 0, 1]))
    """
    lowest, highest = (int(values.min()), int(values.max())) if len(values) else (0, 0)
    if highest - lowest <= 2 * len(values):
        values = np.subtract(values, lowest, out=values if overwrite else None)
        seen = np.zeros(highest - lowest + 1, dtype=bool)
        seen[values] = True
        if not seen.all():
            (np.cumsum(seen) - 1).take(values, out=values, mode="clip")
        return np.flatnonzero(seen) + lowest, values
    if (values[1:] >= values[:-1]).all():  # as times usually are
        firsts = np.flatnonzero(~repeats(values))
        return values[firsts], np.arange(len(firsts)).repeat(np.diff(firsts, append=len(values)))
    order = order_by(values)
    places = np.empty(len(values), dtype=np.int64)
    different, places[order] = ranked(values[order])
    return different, places


def repeats(*keys: Array) -> Flags:
    """Which entries of sorted keys equal the entry before them in every key."""
    same = np.zeros(len(keys[0]), dtype=bool)
    same[1:] = np.logical_and.reduce([key[1:] == key[:-1] for key in keys])
    return same
