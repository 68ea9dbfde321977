"""How many floats a point takes in `.bin` scans, which have no header.

Sizes cannot tell: 4 points of five floats are as long as 5 of four. Values can. At the right count each column holds
one quantity, and a value's column explains much of its size. At a wrong one the quantities mix.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..core.geometry import Array
from ..files import InputError

_COUNTS = range(3, 9)
_KITTI = 4
_SAMPLE_FILES, _SAMPLE_FLOATS = 5, 2**17
_SIGNIFICANT = 100.0  # Values times their explained share. Chance gives about the number of columns.
# A multiple of the right count explains as much as it does, or more where beams alternate. These are shares
# of the most that is explained: from the first on a divisor is the count, and from the second on it may be.
_AS_GOOD, _NEARLY_AS_GOOD = 0.95, 0.5
_FARTHEST = 1e8  # No coordinate is as large, in any unit. The halves of doubles often are.


def floats_a_point(files: Sequence[Path]) -> int:
    """Raises InputError where the files do not show it."""
    samples = _samples(files)
    if not samples:
        return _KITTI
    likely = _by_values(samples) or _by_sizes(files)
    if len(likely) != 1 or not _are_coordinates(samples, likely[0]):
        raise InputError(
            f"{files[0].parent}: cannot tell the layout of its .bin files. A point must be 32-bit floats that start "
            "with x, y and z; say how many with --set input.folder_floats=N (KITTI: 4, nuScenes: 5)"
        )
    return likely[0]


def _samples(files: Sequence[Path]) -> list[Array]:
    """The starts of some files, from all over the recording."""
    samples = []
    for file in files[:: max(len(files) // _SAMPLE_FILES, 1)]:
        with suppress(OSError):  # It is named when its turn comes.
            samples.append(np.nan_to_num(np.fromfile(file, "<f4", _SAMPLE_FLOATS), posinf=0, neginf=0))
    return [sample for sample in samples if len(sample)]


def _by_values(samples: Sequence[Array]) -> list[int]:
    """The counts that the values allow; none where they are too few to tell."""
    values, places = np.concatenate(samples), np.concatenate([np.arange(len(sample)) for sample in samples])
    ranks = _ranks(values), _ranks(np.abs(values))
    shares = {count: sum(_explained(each, places % count) for each in ranks) for count in _COUNTS}
    best = max(shares, key=shares.__getitem__)
    if shares[best] * len(values) < _SIGNIFICANT:
        return []
    divisor = next(count for count in _COUNTS if best % count == 0)
    if shares[divisor] >= _AS_GOOD * shares[best]:
        return [divisor]
    if shares[divisor] < _NEARLY_AS_GOOD * shares[best]:
        return [best]
    return [_KITTI] if divisor == _KITTI else [divisor, best]  # Four floats are far commoner than eight.


def _ranks(values: Array) -> Array:
    """About their mean. Unlike values, they are not swayed by a column of times or of packed colours."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[which]
    return ranks - ranks.mean()


def _explained(centred: Array, column: Array) -> float:
    """The share of the variance that lies between the columns."""
    between = np.bincount(column, centred) ** 2 / np.bincount(column)
    return float(between.sum() / max(centred @ centred, 1.0))


def _by_sizes(files: Sequence[Path]) -> list[int]:
    sizes = [file.stat().st_size for file in files]
    return [count for count in (3, 4, 5) if not any(size % (4 * count) for size in sizes)]


def _are_coordinates(samples: Sequence[Array], count: int) -> bool:
    """By the typical file, so that one damaged file costs only itself."""
    wild = [np.mean(np.abs(sample[np.arange(len(sample)) % count < 3]) > _FARTHEST) for sample in samples]
    return bool(np.median(wild) < 0.02)
