"""The ray model's hypotheses in a run, each marked right or wrong by the truth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from floreo_ros.core import Pipeline, groups
from floreo_ros.core.geometry import Array, wrap
from floreo_ros.core.groups import NONE
from floreo_ros.core.models.measurements import Fits, Measurements, Sought, Terms
from floreo_ros.core.models.rays.model import RayModel
from floreo_ros.core.models.rays.scoring.weights import Weights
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
_CLOSELY = 0.3  # Of those, for a class whose members are alike. Four times as far off is wrong.
# Past the model's own limits, so that what the weights now reject is learnt from too.
_LEAST_ODDS, _EFFORT = -9.0, 2
# Near misses, such as a van that is called a car, are left out of the fit. `road` allows for them by a greater
# `unknown_prior`, which the fit must not undo.
_MOST_UNKNOWN_PRIOR = 2.0
_FOUND = -1.5  # Log odds from which a right hypothesis was worth its search.
_WALKED = 1.0  # m. In a run with no truth, what goes so far may be a person.


@dataclass(frozen=True, eq=False)
class Examples(Table):
    """The hypotheses of one choice compete with each other and with `unknown`."""

    choice: Array
    terms: Array
    family: Array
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


@dataclass(frozen=True, eq=False)
class _Scan:
    fits: Fits
    terms: Terms
    sought: Sought | None
    centroid: Array  # Of each detection,
    serial: Array  # and its track's, or NONE.


class _Recorder(Weighted):
    def __init__(self, case: Case, weights: Weights) -> None:
        prior = min(case.config().shaper.unknown_prior, _MOST_UNKNOWN_PRIOR)
        super().__init__(case.config({"shaper.unknown_prior": prior}), weights)
        for model in self._ray_models:
            model.least_odds, model.effort = _LEAST_ODDS, _EFFORT
        self.scans: dict[int, _Scan] = {}

    def _measure(self, returns: Returns) -> Measurements:
        measured = super()._measure(returns)
        assert measured.terms is not None
        fits, seen = measured.fits.but(memory=np.empty(len(measured.fits))), measured.detections
        serial = groups.lookup(self._scene.tracks.serial, seen.track, NONE)
        self.scans[returns.stamp_ns] = _Scan(fits, measured.terms, measured.sought, seen.centroid, serial)
        return measured


def collect(case: Case, weights: Weights) -> tuple[Examples, Outcomes]:
    """A case with no truth is taken to hold nothing of any class but people who walk."""
    recorder = _Recorder(case, weights)
    case.run(recorder)
    dictionary, parked, walkers = recorder.dictionary, _parked(case), _walkers(recorder)
    truth = case.truth or [{"stamp_ns": stamp, "objects": []} for stamp in recorder.scans]
    examples, outcomes = [], []
    for number, row in enumerate(each for each in truth if each["stamp_ns"] in recorder.scans):
        scan = recorder.scans[row["stamp_ns"]]
        fits, sought = scan.fits, scan.sought
        right, near = _marks(dictionary, fits, row, parked, case.gate, case.exact)
        if not case.truth:
            near = dictionary.walks[fits.kind] & np.isin(scan.serial[fits.detection], walkers)
        examples.append(_examples(dictionary, scan, row, right, near, number))
        if sought is not None:
            outcomes.append(_outcomes(dictionary, fits, sought, row, right))
    return examples[0].join(*examples[1:]), outcomes[0].join(*outcomes[1:])


def _walkers(recorder: _Recorder) -> Array:
    """The serials of the tracks that went a fair way."""
    first: dict[int, complex] = {}
    went = set()
    for scan in recorder.scans.values():
        for serial, place in zip(scan.serial.tolist(), scan.centroid.tolist(), strict=True):
            if serial != NONE and abs(place - first.setdefault(serial, place)) > _WALKED:
                went.add(serial)
    return np.array(sorted(went))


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


def _marks(
    dictionary: Dictionary, fits: Fits, scan: Json, parked: list[Json], gate: float, exact: bool
) -> tuple[Array, Array]:
    """Which hypotheses are right, and which at least name a true thing's group within the gate."""
    names = np.array(dictionary.names)
    right, near = np.zeros((2, len(fits)), dtype=bool)
    family = np.array([group_of({"label": name}) for name in names])[fits.kind]
    limit = np.maximum(_RIGHT_PLACE[0] * gate, _RIGHT_PLACE[1] * dictionary.radius[fits.kind])
    alike = dictionary.alike[fits.kind]
    closely = np.where(alike & exact, _CLOSELY, 1)
    limit, widest = (
        limit * closely,
        _RIGHT_HEADING * closely + np.pi * (dictionary.period[fits.kind] < np.pi) * (not exact),
    )
    listed = {truth["id"] for truth in scan["objects"]}
    for truth in scan["objects"] + [each for each in parked if each["id"] not in listed]:
        distance = np.abs(position(fits.pose) - complex(truth["x"], truth["y"]))
        turn = np.abs(wrap(fits.pose[:, 2] - truth["heading"], dictionary.period[fits.kind]))
        aligned = (turn < widest) | dictionary.walks[fits.kind]
        right |= (names[fits.kind] == truth["label"]) & (distance < limit) & aligned & (not truth.get("ignore"))
        near |= (family == group_of(truth)) & (
            distance < np.where(alike & exact & (not truth.get("ignore")), np.minimum(4 * limit, gate / 2), gate)
        )
    return right, near


def _examples(dictionary: Dictionary, scan: _Scan, row: Json, right: Array, near: Array, number: int) -> Examples:
    """A choice is left out where it has no right answer but a nearly right one.

    Each is posed again on this scan alone. Otherwise the older hypothesis would win by its age, and teach nothing of
    what tells a right pose from a wrong one when both are new.
    """
    fits = scan.fits
    answered, doubtful = (np.isin(fits.detection, fits.detection[each]) for each in (right, near))
    choice, prior = (number << 16) + 2 * fits.detection, _prior(dictionary, fits)
    usable = _labelled(row, scan.centroid[fits.detection]) & (answered | ~doubtful)
    so_far = Examples(choice, scan.terms.so_far, scan.terms.family, prior, right).take(usable)
    of_this_scan = Examples(choice + 1, scan.terms.of_this_scan, scan.terms.family, prior, right)
    return so_far.join(of_this_scan.take(usable & answered & ~np.isnan(scan.terms.of_this_scan[:, 0])))


def _outcomes(dictionary: Dictionary, fits: Fits, sought: Sought, scan: Json, right: Array) -> Outcomes:
    known = np.isin(fits.detection, fits.detection[right & (fits.source != NONE)])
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
