"""One size for a whole track."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..shapes.dictionary import Dictionary
from .journal import Journal

# The share of the class's spread by which the poses' fit may still change the size. A ray that passes a thing only
# bounds its size, and many such looks, each taken as a measurement, would wear it down.
_LEEWAY = 0.02


@dataclass(frozen=True, eq=False)
class Body:
    """A class, and its member's scales of length and width."""

    kind: int
    scales: Array  # (2,)
    covariance: Array


def body_of(journal: Journal, dictionary: Dictionary, looks: Array, kind: int) -> Body:
    """The mean of the sizes that were fitted with this class, each by its returns."""
    looks, scales = looks[journal.looks.kind[looks] == kind], np.ones(2)
    if len(looks):
        returns = journal.glimpses.count[journal.looks.glimpse[looks]]
        size = np.average(journal.looks.pose[looks, 3:], axis=0, weights=returns)
        scales = size / (dictionary.length[kind], dictionary.width[kind])
    return Body(kind, scales, _LEEWAY**2 * dictionary.size_covariance[kind])
