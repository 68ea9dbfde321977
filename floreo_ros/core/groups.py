"""Operations on items that belong to numbered groups, with no loop over the groups."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from .geometry import Array, which

NONE = -1


def nones(count: int) -> Array:
    return np.full(count, NONE, np.intp)


def starts(group: Array) -> Array:
    """Where each run of equal values begins."""
    first = np.empty(len(group), dtype=bool)
    first[:1] = True
    np.not_equal(group[1:], group[:-1], out=first[1:])
    return which(first)


def lengths(first: Array, total: int) -> Array:
    """Of the runs that begin there, among so many items."""
    ends = np.empty_like(first)
    ends[:-1], ends[-1:] = first[1:], total
    return ends - first


def rank(group: Array) -> Array:
    """Each item's position within its group; `group` is sorted."""
    return np.arange(len(group)) - group.searchsorted(group)


def best(group: Array, score: Array, count: int) -> Array:
    """For each of `count` groups, the index of its item with the highest score, or NONE."""
    winners = which(score == maximum(group, score, count)[group])[::-1]
    result = nones(count)
    result[group[winners]] = winners
    return result


def top(group: Array, score: Array, most: int) -> Array:
    """The indices of each group's `most` best items, sorted by group and then from the best down."""
    ranked = np.lexsort((-score, group))
    return ranked[rank(group[ranked]) < most]


def maximum(group: Array, values: Array, count: int, empty: float = -np.inf) -> Array:
    result = np.full(count, empty, values.dtype)
    np.maximum.at(result, group, values)
    return result


def mean(group: Array, values: Array, count: int) -> Array:
    """Of real or complex values; zero for an empty group."""
    if values.dtype.kind == "c":
        return mean(group, values.real, count) + 1j * mean(group, values.imag, count)
    return np.bincount(group, values, count) / np.maximum(np.bincount(group, minlength=count), 1)


def sums(values: Array, first: Array) -> Array:
    """The sum of each run of values along the first axis. first: where the runs begin; none is empty."""
    return np.add.reduceat(values, first) if len(first) else values[:0]


def maxima(values: Array, first: Array) -> Array:
    """The greatest of each such run."""
    return np.maximum.reduceat(values, first) if len(first) else values[:0]


def extent(spread: Array, stretch: Array) -> tuple[Array, Array]:
    """The length and thickness of groups of complex offsets, from the means of |offset|² and of offset².

    Points that are even along a line have a variance of a twelfth of its length squared.
    """
    difference = np.abs(stretch)
    return np.sqrt(6 * (spread + difference)), np.sqrt(6 * np.maximum(spread - difference, 0))


def lookup(values: Array, index: Array, default: object) -> Array:
    """values[index], and the default where the index is NONE."""
    padded = np.empty(len(values) + 1, values.dtype)
    padded[:-1], padded[-1] = values, default
    return padded[index]


def inverse(index: Array, count: int) -> Array:
    """For each of `count` numbers, where it stands in `index`, or NONE. That holds each at most once, or NONE."""
    result = nones(count + 1)
    result[index] = np.arange(len(index))
    return result[:-1]


def tally(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """The distinct pairs of non-negative numbers, sorted, and how often each occurs."""
    width = int(second.max(initial=0)) + 1
    keys, counts = np.unique(first.astype(np.int64) * width + second, return_counts=True)
    return *np.divmod(keys, width), counts.astype(float)


def majority(group: Array, choice: Array, count: int) -> Array:
    """For each of `count` groups, the choice that most of its items make, or NONE. Choosing NONE is no vote."""
    voting = (group != NONE) & (choice != NONE)
    group, choice, votes = tally(group[voting], choice[voting])
    return lookup(choice, best(group, votes, count), NONE)


def ranges(first: Array, sizes: Array) -> tuple[Array, Array]:
    """All indices of the ranges [first, first + size), and the range that each belongs to."""
    owner = np.arange(len(first)).repeat(sizes)
    return np.arange(len(owner)) + (first - sizes.cumsum() + sizes)[owner], owner


def equal_pairs(first: Array, second: Array) -> tuple[Array, Array]:
    """All pairs of indices at which the two hold the same number, other than NONE."""
    by_value = second.argsort(kind="stable")
    start, end = second[by_value].searchsorted(first), second[by_value].searchsorted(first, "right")
    found, of_first = ranges(start, (end - start) * (first != NONE))
    return of_first, by_value[found]


def spread_evenly(first: Array, sizes: Array, slots: int) -> tuple[Array, Array]:
    """Up to `slots` indices from each non-empty range, (n, slots), and which of them are not padding."""
    slot, taken = np.arange(slots), np.minimum(sizes, slots)[:, None]
    return first[:, None] + np.minimum(slot, taken - 1) * sizes[:, None] // taken, slot < taken


def sample(count: int, most: int = 1000) -> Array:
    """Up to `most` rising indices below `count`. A thousand tell a share to within about 1.5 %.

    A fixed stride could fall in step with a sensor's beams.
    """
    if count <= most:
        return np.arange(count)
    return (_jittered(most) * (count / most)).astype(np.intp)


@lru_cache(maxsize=8)
def _jittered(count: int) -> Array:
    return np.arange(count) + np.random.default_rng(0).random(count)


def draws(count: int) -> Array:
    """Numbers that are even from 0 to 1, and the same every time."""
    return _draws(1 << count.bit_length())[:count]


@lru_cache(maxsize=8)
def _draws(count: int) -> Array:
    return np.random.default_rng(1).random(count, dtype=np.float32)


def match(cost: Array, limit: float) -> tuple[Array, Array]:
    """The pairs (row, column) of least total cost, among those that cost less than `limit`."""
    rows, columns = linear_sum_assignment(np.minimum(cost, limit))
    allowed = cost[rows, columns] < limit
    return rows[allowed], columns[allowed]
