"""Our replacements for library calls. Each saves about 3 % of a scan or more; nothing that saves less belongs here."""

from __future__ import annotations

import numpy as np

from .geometry import Array, which


def clip(values: Array, low: Array | float, high: Array | float) -> Array:
    """As `np.clip`, whose checks cost 3 to 5 % of a scan with Humble's numpy."""
    return np.minimum(np.maximum(values, low), high)


def order(keys: Array) -> Array:
    """As a stable `argsort` of integers from zero up, in linear time: numpy sorts 16 bits by radix."""
    by_low_bits = keys.astype(np.uint16).argsort(kind="stable")
    if keys.max(initial=0) < 2**16:
        return by_low_bits
    return by_low_bits[order(keys[by_low_bits] >> 16)]


def components(first: Array, second: Array, count: int) -> Array:
    """Numbers from zero for the connected components of `count` nodes. scipy's cost 4 % more of a laser's scan."""
    root = np.arange(count)
    while len(first):
        root[np.maximum(first, second)] = np.minimum(first, second)
        while np.count_nonzero((above := root[root[root]]) != root):
            root = above
        first, second = root[first], root[second]
        apart = which(first != second)
        first, second = first[apart], second[apart]
    return ((root == np.arange(count)).cumsum() - 1)[root]
