"""From the looks or blobs of one object to its history."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import expit

from ..geometry import Array, as_pairs
from ..models.state import FITTED, HEADING, LENGTH, SIZE, position
from ..settings import Config
from ..shapes.dictionary import Dictionary
from . import shapeless, verdict
from .constraints import Constraints
from .finishing import finish
from .following import Follower
from .history import History
from .journal import Journal
from .moving import Span, travel
from .sizes import Body, body_of
from .standing import Stand, stand, stand_at

_BELIEVED = 0.5
_AT_REST = 0.1  # Times `stationary_speed`: the error of the speed of a thing that never moved.
_SUREST = 7.0  # Log odds of existence, which rise by one with each scan.


class Settler:
    """Each glimpse goes to the first object that takes it, so the surest are to be settled first."""

    def __init__(self, journal: Journal, dictionary: Dictionary, config: Config) -> None:
        self._journal, self._dictionary, self._config = journal, dictionary, config
        self._free = np.ones(len(journal.glimpses), dtype=bool)
        self._follower = Follower(journal, dictionary, self._free, config.tracker.max_coast)

    def with_class(self, looks: Array) -> History | None:
        """None where it is doubtful, or a part of an object that is settled already."""
        journal, dictionary = self._journal, self._dictionary
        looks = looks[self._free[journal.looks.glimpse[looks]]]
        if not len(looks):
            return None
        seen, kind = journal.looks.glimpse[looks], verdict.likeliest_class(journal, looks)
        if verdict.existence(journal, looks, verdict.class_probabilities(journal, looks, seen[:0])) < _BELIEVED:
            return None
        still = stand(journal, dictionary, looks, kind)
        followed, places = self._follow(looks, complex(*still.pose[:2]) if still.holds else None)
        chances = verdict.class_probabilities(journal, looks, followed if still.holds else followed[:0])
        if verdict.existence(journal, looks, chances) < _BELIEVED:
            return None
        constraints = Constraints.of_looks(journal, dictionary, looks, kind)
        glimpses = np.concatenate([seen, followed])
        if still.holds:
            mean, covariance = self._resting(still)
        else:
            of_centroids = Constraints.of_places(journal, followed, places, dictionary.radius[kind])
            mean, covariance = self._travel(body_of(journal, dictionary, looks, kind), constraints.join(of_centroids))
        step = np.minimum(constraints.slot - journal.slots(glimpses).min(), len(mean) - 1)
        agreement = np.average(
            np.cos(constraints.pose[:, HEADING] - mean[step, HEADING]), weights=journal.glimpses.count[seen]
        )
        return self._history(kind, chances, glimpses, (mean, covariance), float(agreement))

    def without_class(self) -> list[History]:
        """The things that are left."""
        return [self._shapeless(glimpses) for glimpses in shapeless.things(self._journal, self._free)]

    def _shapeless(self, glimpses: Array) -> History:
        journal, unknown = self._journal, self._dictionary.unknown
        if journal.glimpses.moving[glimpses].any():
            places = Constraints.of_places(journal, glimpses, journal.glimpses.centroid[glimpses], 0.0)
            smoothed, blobs = self._travel(body_of(journal, self._dictionary, glimpses[:0], unknown), places), shapeless.next_blobs(journal, glimpses)
        else:
            blobs = shapeless.blobs_of(journal, glimpses)
            blobs = blobs[[journal.glimpses.count[journal.blobs.glimpse[blobs]].argmax()]]
            smoothed = self._resting(stand_at(journal, journal.blobs.glimpse[blobs[0]]))
        chances = verdict.shapeless_probabilities(journal, glimpses)
        return replace(self._history(unknown, chances, glimpses, smoothed, 0.0), blobs=blobs)

    def _follow(self, looks: Array, stands_at: complex | None) -> tuple[Array, Array]:
        follower = self._follower
        found = follower.beyond(looks, -1, stands_at), follower.between(looks), follower.beyond(looks, 1, stands_at)
        return np.concatenate([glimpses for glimpses, _ in found]), np.concatenate([places for _, places in found])

    def _resting(self, still: Stand) -> tuple[Array, Array]:
        mean = np.zeros((1, SIZE))
        covariance = ((_AT_REST * self._config.tracker.stationary_speed) ** 2 + 1e-6) * np.eye(SIZE)[None]
        mean[0, FITTED], covariance[0, FITTED[:, None], FITTED] = still.pose, still.covariance
        return mean, covariance

    def _travel(self, body: Body, constraints: Constraints) -> tuple[Array, Array]:
        constraints = constraints.take(np.argsort(constraints.slot, kind="stable"))
        first, last = constraints.slot[[0, -1]]
        span = Span(int(first), self._journal.time[first : last + 1])
        return travel(self._dictionary, body, span, constraints, self._config.tracker.stationary_speed)

    def _history(
        self, kind: int, chances: Array, glimpses: Array, smoothed: tuple[Array, Array], agreement: float
    ) -> History:
        journal = self._journal
        self._free[glimpses] = False
        glimpses = glimpses[np.argsort(journal.slots(glimpses))].astype(np.int32)
        return History(
            kind=kind,
            chances=chances,
            existence=float(expit(min(len(glimpses), _SUREST))),
            glimpses=glimpses,
            slots=journal.slots(glimpses).astype(np.int32),
            states=finish(self._config, self._dictionary, kind, *smoothed, agreement),
            height=float(journal.glimpses.height[glimpses[journal.glimpses.count[glimpses].argmax()]]),
        )
