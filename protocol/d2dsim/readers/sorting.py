"""Sorting and numbering whole numbers, several times faster than `np.lexsort` and `np.unique`.

NumPy sorts values with vector instructions, but not indexes. So each row's number is packed
below its key, and the values are sorted.
"""

import numpy as np

from d2dsim.arrays import Array, Flags, Ints


def order_by(*keys: Ints) -> Ints:
    """The rows in order of the first key, then of the second, and so on, then as they came.

    >>> order_by(np.array([5, 2, 5, 2]), np.array([1, 9, 0, 9]))
    array([1, 3, 2, 0])
    """
    rows = np.arange(len(keys[0]))
    row_bits = len(rows).bit_length()
    order = rows
    for key in reversed(keys):
        key = key if order is rows else key[order]
        if (key[1:] >= key[:-1]).all():
            continue
        lowest = int(key.min())
        for shift in range(0, (int(key.max()) - lowest).bit_length(), 64 - row_bits):
            packed = (key - lowest).astype(np.int64, copy=False).view(np.uint64)
            packed >>= shift
            packed <<= row_bits
            packed |= rows.view(np.uint64)
            packed.sort()
            packed &= (1 << row_bits) - 1
            step = packed.view(np.int64)
            order = step if order is rows else order[step]
            if int(key.max()) - lowest >> shift + 64 - row_bits:
                key = key[step]
    return order


def ranked(values: Ints) -> tuple[Ints, Ints]:
    """The different values in ascending order, and each value's place among them.

    >>> ranked(np.array([70, -3, 70]))
    (array([-3, 70]), array([1, 0, 1]))
    """
    lowest, highest = (int(values.min()), int(values.max())) if len(values) else (0, 0)
    if highest - lowest <= 2 * len(values):
        values = values - lowest
        seen = np.zeros(highest - lowest + 1, dtype=bool)
        seen[values] = True
        return np.flatnonzero(seen) + lowest, (np.cumsum(seen) - 1)[values]
    order = order_by(values)
    values = values[order]
    new = ~repeats(values)
    places = np.empty(len(values), dtype=np.int64)
    places[order] = np.cumsum(new) - 1
    return values[new], places


def repeats(*keys: Array) -> Flags:
    """Which entries of sorted keys equal the entry before them in every key."""
    same = np.zeros(len(keys[0]), dtype=bool)
    same[1:] = np.logical_and.reduce([key[1:] == key[:-1] for key in keys])
    return same
