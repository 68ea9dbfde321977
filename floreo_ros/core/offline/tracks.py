"""A whole track: its one class, its reported states, and the object that it gives in each scan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..geometry import PARALLEL_COSINE, Array, area_centroid, as_complex, as_pairs, wrap
from ..models.state import (
    ACCELERATION,
    HEADING,
    LENGTH,
    SAME_HEADING,
    SIDEWAYS,
    SPEED,
    SUREST,
    TURN_RATE,
    X,
    Y,
    placed,
    position,
    velocity,
)
from ..objects import HEADING_AXIS_ONLY, HEADING_KNOWN, HEADING_UNKNOWN, TrackedObject
from ..robust import FEWEST_RETURNS
from ..settings import Config
from ..shapes.dictionary import Dictionary
from ..table import Table
from ..tracking import motion
from ..tracking.reporter import with_course_error, without_rates
from ..tracking.rest import SURE_OF_FRONT
from ..tracking.systematic import systematic_error
from .journal import Journal

_KEPT = np.triu_indices(LENGTH)  # Of a covariance: one half, and nothing of the size.
_INFLATION = 2.5  # Times the live error that fits do not remove. The size is fixed here, and adds no doubt of its own.
# The weight of a vote for `unknown` by a scan in which a standing object had no class. In a poor view, the class may
# not have been tried.
_UNCLASSED_WEIGHT = 0.1
_PRIOR_FITS = 4.0  # Fits. A track with so many has half the credit that its classes would give it,
_PRIOR_SHARE = 0.1  # or with this share of the scans of a short recording.
_JUST_BELOW = 0.99


@dataclass(frozen=True, eq=False)
class States(Table):
    """One row for each scan of a life, or a single one for an object that never moved."""

    mean: Array  # (n, 9)
    covariance: Array  # (n, 28): the entries `_KEPT`.
    heading_status: Array
    resting: Array


@dataclass(frozen=True, eq=False)
class Track:
    kind: int
    probabilities: Array  # Of each kind.
    existence: float
    detections: Array  # In the order of time. The first and the last bound its life.
    steps: Array  # Of those.
    states: States
    height: float
    hulls: Array | None = None  # With no class: the row of its outline for each state.

    @classmethod
    def of(cls, journal: Journal, kind: int, probabilities: Array, detections: Array, states: States) -> Track:
        detections = detections[np.argsort(journal.steps(detections))].astype(np.int32)
        return cls(
            kind=kind,
            probabilities=_led_by(kind, probabilities),
            existence=float(expit(min(len(detections), SUREST))),
            detections=detections,
            steps=journal.steps(detections).astype(np.int32),
            states=states,
            height=float(np.median(journal.detections.height[detections].astype(float))),
        )

    def object_at(self, journal: Journal, dictionary: Dictionary, step: int, identity: int) -> TrackedObject:
        states, latest = self.states, int(np.searchsorted(self.steps, step, side="right")) - 1
        row = min(step - int(self.steps[0]), len(states) - 1)
        mean, covariance, detection = states.mean[row], np.empty((LENGTH, LENGTH)), self.detections[latest]
        covariance[_KEPT] = covariance.T[_KEPT] = states.covariance[row]
        if self.hulls is None:
            centre = mean[:2]
            polygon = as_pairs(placed(as_complex(dictionary.shapes[self.kind].vertices), mean[None])[0])
            size = mean[LENGTH:] * (dictionary.length[self.kind], dictionary.width[self.kind])
        else:
            corners = journal.hulls.corners[self.hulls[row]].astype(float)
            centre, polygon = mean[:2] + area_centroid(corners), mean[:2] + corners
            size = np.ptp(as_pairs(as_complex(corners) * np.exp(-1j * mean[HEADING])), axis=0)
        ranking = np.argsort(-self.probabilities, kind="stable").tolist()
        return TrackedObject(
            id=identity,
            label=dictionary.names[self.kind],
            classes={dictionary.names[kind]: float(self.probabilities[kind]) for kind in ranking},
            existence_probability=self.existence,
            x=float(centre[X]),
            y=float(centre[Y]),
            heading=float(wrap(mean[HEADING])),
            speed=float(mean[SPEED]),
            acceleration=float(mean[ACCELERATION]),
            turn_rate=float(mean[TURN_RATE]),
            covariance=covariance[:SIDEWAYS, :SIDEWAYS].ravel(),
            polygon=polygon,
            point_count=int(journal.detections.count[detection]) if self.steps[latest] == step else 0,
            z=float(journal.detections.base[detection]),
            sideways_speed=float(mean[SIDEWAYS]),
            sideways_speed_variance=float(covariance[SIDEWAYS, SIDEWAYS]),
            length=float(size[0]),
            width=float(size[1]),
            height=self.height,
            heading_status=int(states.heading_status[row]),
            is_stationary=bool(states.resting[row]),
            first_seen_ns=int(journal.scans.stamp_ns[self.steps[0]]),
            last_seen_ns=int(journal.scans.stamp_ns[self.steps[latest]]),
        )


def reported(
    config: Config, dictionary: Dictionary, kind: int, mean: Array, covariance: Array, agreement: float
) -> States:
    """agreement: the mean cosine between the fitted headings and those of `mean`."""
    resting = np.abs(velocity(mean)) <= config.tracker.stationary_speed
    if dictionary.walks[kind] or kind == dictionary.unknown:
        mean, covariance = _face_course(mean, covariance, resting)
        status = np.where(resting, HEADING_UNKNOWN, HEADING_KNOWN)
    else:
        backwards, known = _front(dictionary, kind, mean, resting, agreement)
        mean, covariance = motion.turn_to(mean, covariance, mean[:, HEADING] + np.pi * backwards)
        vague = (covariance[:, HEADING, HEADING] > SAME_HEADING**2) | (dictionary.period[kind] < np.pi)
        status = np.where(vague, HEADING_UNKNOWN, HEADING_KNOWN if known else HEADING_AXIS_ONLY)
    if kind == dictionary.unknown:
        covariance = without_rates(covariance)
    else:
        covariance[:, :SPEED, :SPEED] += _INFLATION * systematic_error(
            dictionary, np.full(len(mean), kind), mean[:, HEADING]
        )
    mean[np.flatnonzero(resting)[:, None], [SPEED, ACCELERATION, SIDEWAYS]] = 0.0
    mean[:, TURN_RATE] *= ~(resting & dictionary.aligned[kind])
    return States(mean, covariance[:, _KEPT[0], _KEPT[1]].astype(np.float32), status.astype(np.uint8), resting)


def _front(dictionary: Dictionary, kind: int, mean: Array, resting: Array, agreement: float) -> tuple[bool, bool]:
    """Whether the states face backwards, and whether that is known. An object travels further forwards than back."""
    steps = np.diff(position(mean)) * np.exp(-1j * mean[1:, HEADING])
    travelled = float(steps.real @ ~resting[1:]) * dictionary.aligned[kind]
    lopsided = dictionary.period[kind] > np.pi
    shown = lopsided and abs(agreement) > PARALLEL_COSINE
    if abs(travelled) > SURE_OF_FRONT * dictionary.length[kind] and not (shown and dictionary.reverses[kind]):
        return travelled < 0, True
    return agreement < 0, bool(shown)


def _face_course(mean: Array, covariance: Array, resting: Array) -> tuple[Array, Array]:
    """Turn to the way that it goes. While it rests, it faces as it did or will."""
    heading, going = mean[:, HEADING], np.flatnonzero(~resting)
    if len(going):
        heading = np.interp(np.arange(len(mean)), going, np.unwrap(np.angle(velocity(mean[going]))))
    mean, covariance = motion.turn_to(mean, covariance, heading)
    return mean, with_course_error(mean, covariance)


def likeliest_class(journal: Journal, fits: Array) -> int:
    return int(_votes(journal, fits)[:-1].argmax())


def class_probabilities(journal: Journal, fits: Array, unclassed: Array) -> Array:
    """(kinds,): the mean of the live probabilities. Their product would count the same errors again and again.

    unclassed: the detections that speak for `unknown`.
    """
    votes = _votes(journal, fits)
    votes[-1] += _UNCLASSED_WEIGHT * _worth(journal.detections.count[unclassed]).sum()
    return votes / votes.sum()


def has_class(journal: Journal, fits: Array, unclassed: Array) -> bool:
    """Whether it is likelier than not to have one. A short track needs a clearer case than a long one."""
    if not len(fits):
        return False
    classed = 1 - class_probabilities(journal, fits, unclassed)[-1]
    doubt = min(_PRIOR_FITS, _PRIOR_SHARE * len(journal.scans))
    return bool(classed * len(fits) / (len(fits) + doubt) >= 0.5)


def _led_by(kind: int, probabilities: Array) -> Array:
    """The probabilities once an object is settled to be of this kind: no other comes before it."""
    capped = np.minimum(probabilities, _JUST_BELOW * probabilities[kind])
    capped[kind] = max(probabilities[kind], 1e-9)
    return capped / capped.sum()


def _votes(journal: Journal, fits: Array) -> Array:
    return _worth(journal.fit_returns(fits)) @ journal.fits.probabilities[fits]


def _worth(returns: Array) -> Array:
    """A poor view counts for less. No near one outweighs the rest, since the live probabilities lag behind it."""
    return returns / (returns + FEWEST_RETURNS)
