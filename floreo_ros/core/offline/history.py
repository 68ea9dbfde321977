"""One object over its whole life, and how it is told in each scan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, area_centroid, as_complex, as_pairs, wrap
from ..models.state import ACCELERATION, HEADING, LENGTH, SIDEWAYS, SPEED, TURN_RATE, X, Y, placed
from ..objects import TrackedObject
from ..shapes.dictionary import Dictionary
from ..table import Table
from .journal import Journal

KEPT = np.triu_indices(LENGTH)  # Of a covariance: one half, and nothing of the size.


@dataclass(frozen=True, eq=False)
class States(Table):
    """One row for each scan of a life, or a single one for a thing that never moved."""

    mean: Array  # (n, 9)
    covariance: Array  # (n, 28): the entries `KEPT`.
    heading_status: Array
    resting: Array


@dataclass(frozen=True, eq=False)
class History:
    kind: int
    chances: Array  # Of each kind.
    existence: float
    glimpses: Array  # In the order of time. The first and the last bound its life.
    slots: Array  # Of those.
    states: States
    height: float
    blobs: Array | None = None  # With no class: the row of its outline for each state.


def object_at(journal: Journal, dictionary: Dictionary, history: History, slot: int, identity: int) -> TrackedObject:
    states, latest = history.states, int(np.searchsorted(history.slots, slot, side="right")) - 1
    step = min(slot - int(history.slots[0]), len(states) - 1)
    mean, covariance, glimpse = states.mean[step], np.empty((LENGTH, LENGTH)), history.glimpses[latest]
    covariance[KEPT] = covariance.T[KEPT] = states.covariance[step]
    if history.blobs is None:
        centre = mean[:2]
        polygon = as_pairs(placed(as_complex(dictionary.shapes[history.kind].vertices), mean[None])[0])
        size = mean[LENGTH:] * (dictionary.length[history.kind], dictionary.width[history.kind])
    else:
        corners = journal.blobs.corners[history.blobs[step]].astype(float)
        centre, polygon = mean[:2] + area_centroid(corners), mean[:2] + corners
        size = np.ptp(as_pairs(as_complex(corners) * np.exp(-1j * mean[HEADING])), axis=0)
    ranking = np.argsort(-history.chances, kind="stable").tolist()
    return TrackedObject(
        id=identity,
        label=dictionary.names[history.kind],
        classes={dictionary.names[kind]: float(history.chances[kind]) for kind in ranking},
        existence_probability=history.existence,
        x=float(centre[X]),
        y=float(centre[Y]),
        heading=float(wrap(mean[HEADING])),
        speed=float(mean[SPEED]),
        acceleration=float(mean[ACCELERATION]),
        turn_rate=float(mean[TURN_RATE]),
        covariance=covariance[:SIDEWAYS, :SIDEWAYS].ravel(),
        polygon=polygon,
        point_count=int(journal.glimpses.count[glimpse]) if history.slots[latest] == slot else 0,
        z=float(journal.glimpses.base[glimpse]),
        sideways_speed=float(mean[SIDEWAYS]),
        sideways_speed_variance=float(covariance[SIDEWAYS, SIDEWAYS]),
        length=float(size[0]),
        width=float(size[1]),
        height=history.height,
        heading_status=int(states.heading_status[step]),
        is_stationary=bool(states.resting[step]),
        first_seen_ns=int(journal.scans.stamp_ns[history.slots[0]]),
        last_seen_ns=int(journal.scans.stamp_ns[history.slots[latest]]),
    )
