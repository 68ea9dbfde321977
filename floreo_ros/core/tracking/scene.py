"""The table of tracks and of their hypotheses: all that the pipeline remembers of objects."""

from __future__ import annotations

import numpy as np

from ..geometry import DIRECTIONS, Array
from ..models.state import LENGTH, SEARCH_SLOTS, SIDEWAYS, SIZE, SPEED, Belief, Hypotheses, Tracks, X, Y
from ..shapes.dictionary import Dictionary


class Scene(Belief):
    """A belief whose rows can come and go."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary, self.trails, self._births = dictionary, {}, 0
        self.usual_size = np.ones((len(dictionary.names), 2))
        self.attention, self.goals = np.full((2, len(dictionary.names)), np.nan, dtype=complex)
        self.searches = np.zeros(SEARCH_SLOTS, dtype=np.float32)
        nowhere = np.empty(0, dtype=complex)
        self.tracks, self.hypotheses = self._new_tracks(0, 0), self._new_hypotheses(nowhere, 0)

    def start(self, places: Array, stamp_ns: int) -> None:
        """Append a track at each place, with no knowledge of its velocity. The rows of class hypotheses move up."""
        if len(places):
            count = len(self)
            self.hypotheses = self.hypotheses.with_inserted(self._new_hypotheses(places, count), count)
            self.tracks = self.tracks.join(self._new_tracks(len(places), stamp_ns))
            self._births += len(places)

    def keep(self, alive: Array) -> None:
        """End the tracks whose entry is false."""
        if np.count_nonzero(alive) < len(alive):
            hypotheses = self.hypotheses.take(alive[self.hypotheses.track])
            self.tracks = self.tracks.take(alive)
            self.hypotheses = hypotheses.but(track=(alive.cumsum() - 1)[hypotheses.track])

    def drop(self, rows: Array) -> None:
        """Remove the class hypotheses whose entry is true."""
        rows[: len(self)] = False
        if rows.any():
            self.hypotheses = self.hypotheses.take(~rows)

    def adopt(self, dictionary: Dictionary, renumbered: Array) -> None:
        """Go on with another dictionary. renumbered: each old kind's number in it, or NONE."""
        self.dictionary, self.hypotheses.kind = dictionary, renumbered[self.hypotheses.kind]
        self.usual_size = np.ones((len(dictionary.names), 2))
        self.attention, self.goals = np.full((2, len(dictionary.names)), np.nan, dtype=complex)
        self.drop(self.hypotheses.kind < 0)

    def _new_tracks(self, count: int, stamp_ns: int) -> Tracks:
        def full(value: float, dtype: type) -> Array:
            return np.full(count, value, dtype)

        return Tracks(
            serial=self._births + np.arange(count),
            id=full(0, np.int64),
            existence=full(0, float),
            first_seen=full(stamp_ns, np.int64),
            last_seen=full(stamp_ns, np.int64),
            last_outlined=full(-1, np.int64),
            hits=full(0, int),
            point_count=full(0, int),
            base=full(0, float),
            height=full(0, float),
            change=full(0, float),
            compact=full(0, float),
            resting=full(True, bool),
            moved=full(0, float),
            extent=np.zeros((count, len(DIRECTIONS)), dtype=complex),
        )

    def _new_hypotheses(self, places: Array, first_track: int) -> Hypotheses:
        count, dictionary = len(places), self.dictionary
        mean, covariance = np.zeros((count, SIZE)), np.zeros((count, SIZE, SIZE))
        mean[:, X], mean[:, Y], mean[:, LENGTH:] = places.real, places.imag, 1.0
        covariance[:, X, X] = covariance[:, Y, Y] = (10 * dictionary.radius.max()) ** 2
        covariance[:, SPEED, SPEED] = covariance[:, SIDEWAYS, SIDEWAYS] = (dictionary.max_speed[-1] / 3) ** 2
        return Hypotheses(
            track=first_track + np.arange(count),
            kind=np.full(count, dictionary.unknown, int),
            mean=mean,
            covariance=covariance,
            evidence=np.zeros(count),
            memory=np.empty(count, dtype=object),
            travel=np.zeros(count),
            previous=places.copy(),
        )
