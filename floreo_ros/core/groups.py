"""Operations on items that belong to numbered groups, with no loop over the groups."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from .geometry import Array

NONE = -1


def starts(group: Array) -> Array:
    """Where each run of equal values begins."""
    first = np.ones(len(group), dtype=bool)
    first[1:] = group[1:] != group[:-1]
    return np.flatnonzero(first)


def order(group: Array) -> Array:
    """The indices that sort non-negative group numbers stably. numpy sorts 16 bits by radix, in linear time."""
    return np.argsort(group.astype(np.uint16) if group.max(initial=0) < 2**16 else group, kind="stable")


def rank(group: Array) -> Array:
    """Each item's position within its group; `group` is sorted."""
    return np.arange(len(group)) - np.searchsorted(group, group)


def best(group: Array, score: Array, count: int) -> Array:
    """For each of `count` groups, the index of its item with the highest score, or NONE."""
    top = np.full(count, -np.inf, dtype=score.dtype)
    np.maximum.at(top, group, score)
    winners = np.flatnonzero(score == top[group])[::-1]
    result = np.full(count, NONE)
    result[group[winners]] = winners
    return result


def maximum(group: Array, values: Array, count: int, empty: float = -np.inf) -> Array:
    result = np.full(count, empty, dtype=values.dtype)
    np.maximum.at(result, group, values)
    return result


def mean(group: Array, values: Array, count: int) -> Array:
    """Of real or complex values; zero for an empty group."""
    if np.iscomplexobj(values):
        return mean(group, values.real, count) + 1j * mean(group, values.imag, count)
    return np.bincount(group, values, count) / np.maximum(np.bincount(group, minlength=count), 1)


def ranges(first: Array, lengths: Array) -> tuple[Array, Array]:
    """All indices of the ranges [first, first + length), and the range that each belongs to."""
    which = np.repeat(np.arange(len(first)), lengths)
    return np.arange(len(which)) + (first - np.cumsum(lengths) + lengths)[which], which


def spread_evenly(first: Array, lengths: Array, slots: int) -> tuple[Array, Array]:
    """Up to `slots` indices from each non-empty range, (n, slots), and which of them are not padding."""
    slot, taken = np.arange(slots), np.minimum(lengths, slots)[:, None]
    return first[:, None] + np.minimum(slot, taken - 1) * lengths[:, None] // taken, slot < taken


def match(cost: Array, limit: float) -> tuple[Array, Array]:
    """The pairs (row, column) of least total cost, among those that cost less than `limit`."""
    rows, columns = linear_sum_assignment(np.minimum(cost, limit))
    allowed = cost[rows, columns] < limit
    return rows[allowed], columns[allowed]
