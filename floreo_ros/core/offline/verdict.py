"""One class for a whole track."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from .journal import Journal

_DETAIL = 1.0  # A scan counts by its returns to this power: a near view outweighs many far ones.
_UNCLASSED = 0.5  # What a scan in which a standing thing had no class counts for. It may not have been tried.
_DOUBT = 2.0  # So many of its usual scans are added that speak for `unknown`, so a short track needs a clear case.
_SCAN_TIME = 0.1  # s. Scans that follow faster repeat each other.


def likeliest_class(journal: Journal, looks: Array) -> int:
    return int((_weights(journal, journal.looks.glimpse[looks]) @ journal.looks.chances[looks])[:-1].argmax())


def class_probabilities(journal: Journal, looks: Array, unclassed: Array) -> Array:
    """(kinds,): the mean of the live probabilities. Their product would count the same errors again and again.

    unclassed: the glimpses of it that speak for `unknown`.
    """
    weights = _weights(journal, journal.looks.glimpse[looks])
    votes = weights @ journal.looks.chances[looks]
    votes[-1] += _UNCLASSED * _weights(journal, unclassed).sum()
    return votes / votes.sum()


def shapeless_probabilities(journal: Journal, glimpses: Array) -> Array:
    """(kinds,), of a thing that is settled to have no class."""
    chances = np.zeros(journal.looks.chances.shape[1])
    chances[-1] = 1.0
    return chances


def existence(journal: Journal, looks: Array, chances: Array) -> float:
    """From 0 to 1: how far the length of a track bears out its classes."""
    count = len(looks)
    return float((1 - chances[-1]) * count / (count + _DOUBT))


def _weights(journal: Journal, glimpses: Array) -> Array:
    return journal.glimpses.count[glimpses].astype(float) ** _DETAIL
