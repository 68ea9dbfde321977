"""The ray model's hypotheses in a run, each marked right or wrong by the truth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from floreo_ros.core import Pipeline
from floreo_ros.core.geometry import Array, wrap
from floreo_ros.core.models.measurements import Measurements
from floreo_ros.core.models.rays.evidence import Weights, running_means
from floreo_ros.core.models.rays.model import RayModel
from floreo_ros.core.models.state import position
from floreo_ros.core.sensing.scan import Returns
from floreo_ros.core.shapes.dictionary import Dictionary
from floreo_ros.core.table import Table
from floreo_ros.evaluation.metrics import Json
from floreo_ros.evaluation.scoring import group_of

from .cases import Case

_RIGHT_PLACE = (0.3, 0.4)  # Of the gate, and of the class's radius: the greater is how far off a right one may be.
_RIGHT_HEADING = 0.45  # rad
_LEAST_ODDS = -12.0  # Far below the model's own limit, so that what the weights now reject is learnt from too.


@dataclass(frozen=True, eq=False)
class Examples(Table):
    """The hypotheses of one choice compete with each other and with `unknown`."""

    choice: Array
    terms: Array  # Their running means.
    prior: Array  # Log odds against `unknown`.
    right: Array
    label: Array


class _Recorder(Pipeline):
    def __init__(self, case: Case, weights: Weights) -> None:
        super().__init__(case.config())
        for model in self._models.values():
            if isinstance(model, RayModel):
                model.weights, model.least_odds = weights, _LEAST_ODDS
        self.dictionary = self._dictionary
        self.measured: dict[int, Measurements] = {}

    def _measure(self, returns: Returns) -> Measurements:
        self.measured[returns.stamp_ns] = super()._measure(returns)
        return self.measured[returns.stamp_ns]


def collect(case: Case, weights: Weights) -> Examples:
    recorder = _Recorder(case, weights)
    case.run(recorder)
    parked = _parked(case)
    first, *others = (
        _marked(recorder.dictionary, recorder.measured[scan["stamp_ns"]], scan, parked, case.gate, number)
        for number, scan in enumerate(case.truth)
        if scan["stamp_ns"] in recorder.measured
    )
    return first.join(*others)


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


def _marked(
    dictionary: Dictionary, measured: Measurements, scan: Json, parked: list[Json], gate: float, number: int
) -> Examples:
    """A choice is left out where it lies outside the truth's region, or has no right answer but a nearly right one."""
    fits, names = measured.fits, np.array(dictionary.names)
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
    centroid = measured.sightings.centroid[fits.sighting]
    inside = np.ones(len(fits), dtype=bool)
    if "region" in scan:
        inside = shapely.contains_xy(shapely.Polygon(scan["region"]), centroid.real, centroid.imag)
    answered, doubtful = (np.isin(fits.sighting, fits.sighting[each]) for each in (right, near))
    prior = dictionary.log_prior[fits.kind] - dictionary.log_prior[-1]
    examples = Examples((number << 16) + fits.sighting, running_means(fits.memory), prior, right, names[fits.kind])
    return examples.take(inside & (answered | ~doubtful))
