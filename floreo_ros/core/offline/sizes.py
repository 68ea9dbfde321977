"""One size for a whole track."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..shapes.dictionary import Dictionary
from .journal import Journal

_DETAIL = 1.0
_LATE = 1.0
_LEEWAY = 0.02


@dataclass(frozen=True, eq=False)
class Body:
    """A class, and the prior of its member's scales of length and width."""

    kind: int
    scales: Array  # (2,)
    covariance: Array


def body_of(journal: Journal, dictionary: Dictionary, looks: Array, kind: int) -> Body:
    looks = looks[journal.looks.kind[looks] == kind]
    if not len(looks):
        return Body(kind, np.ones(2), dictionary.size_covariance[kind])
    weight = np.cumsum(journal.glimpses.count[journal.looks.glimpse[looks]].astype(float) ** _DETAIL)
    weight = np.diff(weight, prepend=0) * weight**_LATE
    size = np.average(journal.looks.pose[looks, 3:], axis=0, weights=weight)
    scales = size / (dictionary.length[kind], dictionary.width[kind])
    return Body(kind, scales, _LEEWAY**2 * dictionary.size_covariance[kind])
