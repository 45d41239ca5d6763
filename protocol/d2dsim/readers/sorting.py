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
    room = 64 - len(keys[0]).bit_length()
    order = None
    for key in reversed(keys):
        key = key if order is None else key[order]
        if _ascends(key):
            continue
        key = np.subtract(key, key.min(), dtype=np.int64)
        for shift in range(0, int(key.max()).bit_length(), room):
            step = _sort_packed(key >> shift & (1 << room) - 1)
            order = step if order is None else order[step]
            key = key[step] if int(key.max()) >> shift + room else key
    return np.arange(len(keys[0])) if order is None else order


def sort(keys: list[Ints], then: Ints) -> Ints:
    """Sort keys from 0 up in place, with ties in order of `then`, and give that order."""
    fits = int(keys[0].max(initial=0)).bit_length() + len(then).bit_length() <= 64
    if len(keys) == 1 and fits and _ascends(then):
        return _sort_packed(keys[0])
    order = order_by(*keys, then)
    for key in keys:
        key[:] = key[order]
    return order


def _ascends(values: Ints) -> bool:
    return all((part[1:] >= part[:-1]).all() for part in (values[:_PART], values))


def _sort_packed(key: Ints) -> Ints:
    """Sort in place, and give the order. The key must leave room for the rows' numbers."""
    packed, row_bits = key.view(np.uint64), len(key).bit_length()
    for start in range(0, len(key), _PART):  # each part stays in the processor's cache
        part = packed[start : start + _PART]
        part <<= row_bits
        part |= np.arange(start, start + len(part), dtype=np.uint64)
    packed.sort()
    order = key & (1 << row_bits) - 1
    packed >>= row_bits
    return order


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
            (np.cumsum(seen, dtype=values.dtype) - 1).take(values, out=values, mode="clip")
        return np.flatnonzero(seen) + lowest, values
    if _ascends(values):  # as times usually are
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
