"""The ray model's hypotheses in a run, each marked right or wrong by the truth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from floreo_ros.core import Pipeline
from floreo_ros.core.geometry import Array, wrap
from floreo_ros.core.groups import NONE
from floreo_ros.core.models.measurements import Fits, Measurements, Sought
from floreo_ros.core.models.rays.evidence import running_means
from floreo_ros.core.models.rays.model import RayModel
from floreo_ros.core.models.rays.weights import Weights, fitted_weights
from floreo_ros.core.models.state import position
from floreo_ros.core.sensing.scan import Returns
from floreo_ros.core.settings import Config
from floreo_ros.core.shapes.dictionary import Dictionary
from floreo_ros.core.table import Table
from floreo_ros.evaluation.metrics import Json
from floreo_ros.evaluation.scoring import group_of

from .cases import Case

_RIGHT_PLACE = (0.3, 0.4)  # Of the gate, and of the class's radius: the greater is how far off a right one may be.
_RIGHT_HEADING = 0.45  # rad
# Past the model's own limits, so that what the weights now reject is learnt from too.
_LEAST_ODDS, _EFFORT = -12.0, 2
# Near misses, such as a van that is called a car, are left out of the fit. `road` allows for them by a greater
# `unknown_prior`, which the fit must not undo.
_MOST_UNKNOWN_PRIOR = 2.0
_FOUND = -1.5  # Log odds from which a right hypothesis was worth its search.


@dataclass(frozen=True, eq=False)
class Examples(Table):
    """The hypotheses of one choice compete with each other and with `unknown`."""

    choice: Array
    terms: Array  # Their running means.
    walks: Array
    prior: Array  # Log odds against `unknown`.
    right: Array


@dataclass(frozen=True, eq=False)
class Outcomes(Table):
    """Searches, and whether each found a right hypothesis that was new."""

    cues: Array
    found: Array


class Weighted(Pipeline):
    """A pipeline with other weights than the released ones."""

    def __init__(self, config: Config, weights: Weights) -> None:
        super().__init__(config)
        self._ray_models = [model for model in self._models.values() if isinstance(model, RayModel)]
        for model in self._ray_models:
            model.weights = weights


class _Recorder(Weighted):
    def __init__(self, case: Case, weights: Weights) -> None:
        prior = min(case.config().shaper.unknown_prior, _MOST_UNKNOWN_PRIOR)
        super().__init__(case.config({"shaper.unknown_prior": prior}), weights)
        for model in self._ray_models:
            model.least_odds, model.effort = _LEAST_ODDS, _EFFORT
        self.dictionary = self._dictionary
        self.measured: dict[int, Measurements] = {}

    def _measure(self, returns: Returns) -> Measurements:
        self.measured[returns.stamp_ns] = super()._measure(returns)
        return self.measured[returns.stamp_ns]


def collect(case: Case, weights: Weights) -> tuple[Examples, Outcomes]:
    recorder = _Recorder(case, weights)
    case.run(recorder)
    dictionary, parked = recorder.dictionary, _parked(case)
    examples, outcomes = [], []
    for number, scan in enumerate(each for each in case.truth if each["stamp_ns"] in recorder.measured):
        measured = recorder.measured[scan["stamp_ns"]]
        right, near = _marks(dictionary, measured.fits, scan, parked, case.gate)
        examples.append(_examples(dictionary, measured, scan, right, near, number))
        if measured.sought is not None:
            outcomes.append(_outcomes(dictionary, measured.fits, measured.sought, scan, right))
    return examples[0].join(*examples[1:]), outcomes[0].join(*outcomes[1:])


def _parked(case: Case) -> list[Json]:
    """Vehicles that stay in one place. Labels often begin late, so they are taken to be there all the time."""
    first: dict[int, Json] = {}
    last: dict[int, Json] = {}
    for truth in (truth for scan in case.truth for truth in scan["objects"] if group_of(truth) == "vehicle"):
        last[truth["id"]] = truth
        first.setdefault(truth["id"], truth)
    return [
        a for a, b in zip(first.values(), last.values(), strict=True) if np.hypot(a["x"] - b["x"], a["y"] - b["y"]) < 1
    ]


def _marks(dictionary: Dictionary, fits: Fits, scan: Json, parked: list[Json], gate: float) -> tuple[Array, Array]:
    """Which hypotheses are right, and which at least name a true thing's group within the gate."""
    names = np.array(dictionary.names)
    right, near = np.zeros((2, len(fits)), dtype=bool)
    family = np.array([group_of({"label": name}) for name in names])[fits.kind]
    limit = np.maximum(_RIGHT_PLACE[0] * gate, _RIGHT_PLACE[1] * dictionary.radius[fits.kind])
    listed = {truth["id"] for truth in scan["objects"]}
    for truth in scan["objects"] + [each for each in parked if each["id"] not in listed]:
        distance = np.abs(position(fits.pose) - complex(truth["x"], truth["y"]))
        turn = np.abs(wrap(fits.pose[:, 2] - truth["heading"], dictionary.period[fits.kind]))
        aligned = (turn < _RIGHT_HEADING) | dictionary.walks[fits.kind]
        right |= (names[fits.kind] == truth["label"]) & (distance < limit) & aligned & (not truth.get("ignore"))
        near |= (family == group_of(truth)) & (distance < gate)
    return right, near


def _examples(
    dictionary: Dictionary, measured: Measurements, scan: Json, right: Array, near: Array, number: int
) -> Examples:
    """A choice is left out where it has no right answer but a nearly right one.

    Each is posed again on this scan alone. Otherwise the older hypothesis would win by its age, and teach nothing of
    what tells a right pose from a wrong one when both are new.
    """
    fits = measured.fits
    answered, doubtful = (np.isin(fits.sighting, fits.sighting[each]) for each in (right, near))
    choice, prior = (number << 16) + 2 * fits.sighting, _prior(dictionary, fits)
    walks = dictionary.walks[fits.kind]
    so_far = Examples(choice, running_means(fits.memory, fitted_weights()), walks, prior, right)
    at_a_glance = Examples(choice + 1, running_means(fits.glance, fitted_weights()), walks, prior, right)
    usable = _labelled(scan, measured.sightings.centroid[fits.sighting]) & (answered | ~doubtful)
    return so_far.take(usable).join(at_a_glance.take(usable & np.isin(choice, choice[fits.source != NONE])))


def _outcomes(dictionary: Dictionary, fits: Fits, sought: Sought, scan: Json, right: Array) -> Outcomes:
    known = np.isin(fits.sighting, fits.sighting[right & (fits.source != NONE)])
    new = fits.take(right & ~known & (fits.evidence + _prior(dictionary, fits) > _FOUND))
    reached = np.abs(sought.place[:, None] - position(new.pose)) < 1.2 * dictionary.radius[new.kind] + 0.2
    found = (reached & (sought.kind[:, None] == new.kind)).any(axis=1)
    return Outcomes(sought.cues, found).take(_labelled(scan, sought.place))


def _prior(dictionary: Dictionary, fits: Fits) -> Array:
    return dictionary.log_prior[fits.kind] - dictionary.log_prior[-1]


def _labelled(scan: Json, places: Array) -> Array:
    if "region" not in scan:
        return np.ones(len(places), dtype=bool)
    return shapely.contains_xy(shapely.Polygon(scan["region"]), places.real, places.imag)
