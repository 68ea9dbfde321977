"""From the glimpses of one object to its history, a line a step."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import expit

from ..geometry import Array
from ..models.state import FITTED, HEADING, SIZE
from ..settings import Config
from ..shapes.dictionary import Dictionary
from . import shapeless, verdict
from .constraints import Constraints
from .finishing import finish
from .following import Follower
from .history import History, States
from .journal import Journal, rows_of
from .lifetime import lifetime
from .moving import Span, travel
from .sizes import Body, body_of
from .standing import Stand, stand, stand_at

_AT_REST = 0.1  # Times `stationary_speed`: the error of the speed of a thing that never moved.
_SUREST = 7.0  # Log odds of existence, which rise by one with each glimpse.


class Settler:
    """Each glimpse goes to the first object that takes it, so the surest are to be settled first."""

    def __init__(self, journal: Journal, dictionary: Dictionary, config: Config) -> None:
        self._journal, self._dictionary, self._config = journal, dictionary, config
        self._free = np.ones(len(journal.glimpses), dtype=bool)
        self._follower = Follower(journal, dictionary, self._free, config.tracker.max_coast)

    def with_class(self, looks: Array) -> History | None:
        """None where it is doubtful, or a part of an object that is settled already."""
        journal = self._journal
        looks = looks[self._free[journal.looks.glimpse[looks]]]
        if self._chances(looks, looks[:0]) is None:
            return None
        kind = verdict.likeliest_class(journal, looks)
        still = stand(journal, self._dictionary, looks, kind)
        followed, places = self._follower.follow(looks, complex(*still.pose[:2]) if still.stays else None)
        life = lifetime(journal, looks, followed)
        looks, alive = looks[self._during(life, journal.looks.glimpse[looks])], self._during(life, followed)
        # What has been seen to move is no scenery, though it may merge with some on its way.
        chances = self._chances(looks, followed[:0] if still.moved else followed)
        if chances is None:
            return None
        of_centroids = Constraints.of_places(journal, followed[alive], places[alive], self._dictionary.radius[kind])
        states = self._states(kind, looks, of_centroids, still, life[0])
        return self._history(kind, chances, np.concatenate([journal.looks.glimpse[looks], followed[alive]]), states)

    def without_class(self) -> list[History]:
        """The things that are left."""
        return [self._shapeless(glimpses) for glimpses in shapeless.things(self._journal, self._free)]

    def _chances(self, looks: Array, unclassed: Array) -> Array | None:
        if not len(looks):
            return None
        chances = verdict.class_probabilities(self._journal, looks, unclassed)
        return chances if verdict.is_believed(self._journal, looks, chances) else None

    def _during(self, life: tuple[int, int], glimpses: Array) -> Array:
        slots = self._journal.slots(glimpses)
        return (slots >= life[0]) & (slots <= life[1])

    def _states(self, kind: int, looks: Array, of_centroids: Constraints, still: Stand, first_slot: int) -> States:
        journal, dictionary = self._journal, self._dictionary
        of_looks = Constraints.of_looks(journal, dictionary, looks, kind)
        if still.holds:
            mean, covariance = self._resting(still)
        else:
            mean, covariance = self._travel(body_of(journal, dictionary, looks, kind), of_looks.join(of_centroids))
        turn = of_looks.pose[:, HEADING] - mean[np.minimum(of_looks.slot - first_slot, len(mean) - 1), HEADING]
        agreement = np.average(np.cos(turn), weights=journal.glimpses.count[journal.looks.glimpse[looks]])
        if dictionary.period[kind] <= np.pi:  # Only motion tells its front, and the last look has seen most of that.
            agreement = np.cos(turn[-1])
        return finish(self._config, dictionary, kind, mean, covariance, float(agreement))

    def _shapeless(self, glimpses: Array) -> History:
        journal, dictionary, unknown = self._journal, self._dictionary, self._dictionary.unknown
        looks, blobs = rows_of(journal.looks.glimpse, glimpses), rows_of(journal.blobs.glimpse, glimpses)
        if journal.glimpses.moving[glimpses].any():
            centroids = Constraints.of_places(journal, glimpses, journal.glimpses.centroid[glimpses], 0.0)
            mean, covariance = self._travel(body_of(journal, dictionary, looks, unknown), centroids)
            blobs = shapeless.next_blobs(journal, blobs, int(centroids.slot[0]))
        else:
            blobs = blobs[[journal.glimpses.count[journal.blobs.glimpse[blobs]].argmax()]]
            mean, covariance = self._resting(stand_at(journal, journal.blobs.glimpse[blobs[0]]))
        chances = verdict.class_probabilities(journal, looks, np.setdiff1d(glimpses, journal.looks.glimpse[looks]))
        states = finish(self._config, dictionary, unknown, mean, covariance, 0.0)
        return replace(self._history(unknown, chances, glimpses, states), blobs=blobs)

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

    def _history(self, kind: int, chances: Array, glimpses: Array, states: States) -> History:
        journal = self._journal
        self._free[glimpses] = False
        glimpses = glimpses[np.argsort(journal.slots(glimpses))].astype(np.int32)
        return History(
            kind=kind,
            chances=verdict.led_by(kind, chances),
            existence=float(expit(min(len(glimpses), _SUREST))),
            glimpses=glimpses,
            slots=journal.slots(glimpses).astype(np.int32),
            states=states,
            height=float(np.median(journal.glimpses.height[glimpses].astype(float))),
        )
