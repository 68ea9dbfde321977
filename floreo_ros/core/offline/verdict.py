"""One class for a whole track, and whether the track is to be believed."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from .journal import Journal

# What a scan counts for in which a standing thing had no class. In a poor view the class may not have been tried.
_UNCLASSED, _UNCLASSED_IN_BETTER_VIEW = 0.1, 0.7
_BETTER_VIEW = 1.5  # Times the usual returns of its looks.
_DOUBT = 4.0  # Looks. A track with so many has half the credit that its classes would give it,
_DOUBT_SHARE = 0.1  # or with this share of the scans of a short recording.
_HALF_A_VOTE = 20.0  # Returns.
_BELIEVED = 0.5
_JUST_BELOW = 0.99


def likeliest_class(journal: Journal, looks: Array) -> int:
    return int(_votes(journal, looks)[:-1].argmax())


def class_probabilities(journal: Journal, looks: Array, unclassed: Array) -> Array:
    """(kinds,): the mean of the live probabilities. Their product would count the same errors again and again.

    unclassed: the glimpses that speak for `unknown`.
    """
    votes = _votes(journal, looks)
    returns, of_looks = journal.glimpses.count[unclassed], journal.glimpses.count[journal.looks.glimpse[looks]]
    better = returns * len(looks) > _BETTER_VIEW * of_looks.sum()
    votes[-1] += _worth(returns) @ np.where(better, _UNCLASSED_IN_BETTER_VIEW, _UNCLASSED)
    return votes / votes.sum()


def is_believed(journal: Journal, looks: Array, chances: Array) -> bool:
    """Whether the thing has a class. A short track needs a clearer case than a long one."""
    doubt = min(_DOUBT, _DOUBT_SHARE * len(journal.scans))
    return bool((1 - chances[-1]) * len(looks) / (len(looks) + doubt) >= _BELIEVED)


def led_by(kind: int, chances: Array) -> Array:
    """The probabilities once a thing is settled to be of this kind: no other comes before it."""
    capped = np.minimum(chances, _JUST_BELOW * chances[kind])
    capped[kind] = max(chances[kind], 1e-9)
    return capped / capped.sum()


def _votes(journal: Journal, looks: Array) -> Array:
    return _worth(journal.glimpses.count[journal.looks.glimpse[looks]]) @ journal.looks.chances[looks]


def _worth(returns: Array) -> Array:
    """A poor view counts for less. No near one outweighs the rest, since the live probabilities lag behind it."""
    return returns / (returns + _HALF_A_VOTE)
