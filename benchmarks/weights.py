"""Fits the weights of the ray model's evidence, and writes `weights.json`.

A round tracks through every run with the weights of the last, marks the hypotheses by the truth, and fits anew.
Which hypotheses arise depends on the weights, so the examples of all rounds are kept.
"""

from __future__ import annotations

import argparse
import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from floreo_ros.config import schema
from floreo_ros.core.geometry import Array
from floreo_ros.core.models.rays.weights import WEIGHTS_FILE, Weighting, Weights, fitted_weights
from floreo_ros.files import write_text
from floreo_ros.simulation import warehouse
from floreo_ros.simulation.scenarios import Options

from . import cases, regression
from .common import DATA, on_all_cores
from .examples import Examples, Outcomes, collect
from .variations import VARIATIONS

# How much each family of runs counts. Within a family all runs count alike, however many things they hold.
_SHARES = {"drive": 5.0, "legs": 3.0, "people": 0.6, "rigid": 1.5, "street": 1.0, "warehouse": 4.5}
_UNLABELLED = 0.05  # The share of a drive's true things that have no label.
_FEWEST_ANSWERS = 150  # A run with fewer right answers counts for less.
_FIND_WORTH = 10.0  # Finds are rare, and the ridge would flatten their cues.
# Simulated runs are nearly separable, and finds are few.
_TERM_RIDGE = (2e-5, 5e-5)  # For the terms, and for what walkers add.
_CUE_RIDGE = 1e-4
_DESCRIBED = ("parts", "loosely", "outlines", "loosely", "parts", "outlines", "loosely", "parts")
_STREETS = 2 * ((16, 1.2, 0.03, 10.0), (32, 2.2, -0.04, 10.0), (64, 1.8, 0.0, 5.0))  # Beams, height, slope and rate.


@dataclass(frozen=True)
class Lesson:
    name: str
    family: str
    make: Callable[[], cases.Case]


def lessons() -> list[Lesson]:
    made = [Lesson(name, "drive", partial(cases.recording, name)) for name in cases.DRIVES]
    made += [
        Lesson(f"{name} {how}", "drive", partial(_varied, name, how)) for name in cases.DRIVES for how in VARIATIONS
    ]
    made += [
        Lesson(name, "legs" if name.startswith("legs") else "people", partial(cases.recording, name))
        for name in cases.PEOPLE
    ]
    made.append(Lesson("scale_cars", "rigid", partial(cases.recording, "scale_cars")))
    for seed, (beams, height, slope, rate) in enumerate(_STREETS):
        options = Options(seed, 5.0, (rate,), None, beams, height, slope)
        made.append(Lesson(f"street {seed}", "street", partial(cases.street, options)))
    made.append(Lesson("pavement", "street", partial(cases.pavement, 0)))
    made.append(Lesson("hall", "warehouse", partial(cases.hall, 0)))
    for sensor in warehouse.SENSORS:
        for seed in range(40 if sensor == "laser" else 8):
            make = partial(cases.random_warehouse, sensor, seed, 3.0, _DESCRIBED[seed % len(_DESCRIBED)])
            made.append(Lesson(f"{sensor} {seed}", "warehouse", make))
            if seed < (16 if sensor == "laser" else 2):
                made.append(Lesson(f"{sensor} {seed}, small", "warehouse", partial(make, small=True)))
            elif seed % 3 == 0:
                made.append(Lesson(f"{sensor} {seed}, stranger", "warehouse", partial(_with_stranger, make)))
    return made


def _varied(name: str, how: str) -> cases.Case:
    return VARIATIONS[how](cases.recording(name))


def _with_stranger(make: Callable[[], cases.Case]) -> cases.Case:
    """The dictionary lacks the class that is driven, so not all that travels has a name."""
    case = make()
    preset, keys = case.sources
    person, stranger, *others = keys[schema.CLASS_NAMES]
    kept = {key: value for key, value in keys.items() if not key.startswith(f"dictionary.{stranger}.")}
    return replace(case, sources=(preset, kept | {schema.CLASS_NAMES: (person, *others)}))


def fit(
    learnt: Mapping[Lesson, Sequence[tuple[Examples, Outcomes]]], last: Weights, only: Sequence[str] = ()
) -> Weights:
    """learnt: what each lesson gave, in one round or several. last: names the terms and the cues.

    only: the terms to fit, where all other weights are to stay as they are.
    """
    members = Counter(lesson.family for lesson in learnt)
    shares = [_SHARES[lesson.family] / members[lesson.family] for lesson, rounds in learnt.items() for _ in rounds]
    unlabelled = [_UNLABELLED * (lesson.family == "drive") for lesson, rounds in learnt.items() for _ in rounds]
    examples, outcomes = zip(*(batch for rounds in learnt.values() for batch in rounds), strict=True)
    of_evidence = _fit_terms(examples, shares, unlabelled, last, only).round(2)
    bias, terms, walkers = np.split(of_evidence, [1, 1 + len(last.terms.values)])
    return Weights(
        float(bias[0]),
        replace(last.terms, values=terms),
        replace(last.walkers, values=walkers),
        last.cues if only else replace(last.cues, values=_fit_cues(outcomes, shares).round(2)),
    )


def _fit_terms(
    batches: Sequence[Examples],
    shares: Sequence[float],
    unlabelled: Sequence[float],
    last: Weights,
    only: Sequence[str],
) -> Array:
    """The bias, the terms' values and the walkers'."""
    choices: list[Array] = []
    worth: list[Array] = []
    for batch, share in zip(batches, shares, strict=True):
        distinct, choice = np.unique(batch.choice, return_inverse=True)
        choices.append(choice + sum(map(len, worth)))
        worth.append(np.full(len(distinct), share / max(len(np.unique(choice[batch.right])), _FEWEST_ANSWERS)))
    pooled, of_walkers = batches[0].join(*batches[1:]), last.of_walkers
    design = np.column_stack([np.ones(len(pooled)), pooled.terms, pooled.terms[:, of_walkers] * pooled.walks[:, None]])
    missing = np.repeat(unlabelled, list(map(len, worth)))
    choice, ridge = np.concatenate(choices), np.repeat([0.0, *_TERM_RIDGE], [1, pooled.terms.shape[1], len(of_walkers)])
    values = np.concatenate([[last.bias], last.terms.values, last.walkers.values])
    free = np.isin(["bias", *2 * last.terms.names, *2 * last.walkers.names], only) | (not only)
    offset = pooled.prior + design[:, ~free] @ values[~free]
    values[free] = regression.fit(
        design[:, free], offset, choice, pooled.right, np.concatenate(worth), missing, ridge[free]
    )
    return values


def _fit_cues(batches: Sequence[Outcomes], shares: Sequence[float]) -> Array:
    """Only the order of searches matters, so the constant is fitted and not kept."""
    pooled = batches[0].join(*batches[1:])
    worth = np.repeat(np.sqrt(np.divide(shares, [len(batch) + 1 for batch in batches])), list(map(len, batches)))
    design = np.column_stack([np.ones(len(pooled)), pooled.cues])
    worth = np.where(pooled.found, _FIND_WORTH * worth, worth)
    nothing, ridge = np.zeros(len(pooled)), np.append(0.0, np.full(pooled.cues.shape[1], _CUE_RIDGE))
    return regression.fit(design, nothing, np.arange(len(pooled)), pooled.found, worth, nothing, ridge)[1:]


def pairs(weights: Weighting) -> dict[str, list[float]]:
    """Each weight in three dimensions, and in a plane."""
    spatial, more = weights.values.reshape(2, -1)
    return dict(zip(weights.names, np.column_stack([spatial, spatial + more]).round(2).tolist(), strict=True))


def write(weights: Weights) -> None:
    cues = dict(zip(weights.cues.names, weights.cues.values.tolist(), strict=True))
    stored = {"bias": weights.bias, "terms": pairs(weights.terms), "walkers": pairs(weights.walkers), "cues": cues}
    text = re.sub(r"\[\s+(\S+)\s+(\S+)\s+\]", r"[\1 \2]", json.dumps(stored, indent=2))  # A pair a line.
    write_text(WEIGHTS_FILE, text + "\n")


def learn(job: tuple[Lesson, Weights]) -> tuple[Examples, Outcomes]:
    lesson, weights = job
    return collect(lesson.make(), weights)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument(
        "--only", nargs="+", default=(), choices=fitted_weights().terms.names, metavar="TERM", help="keep all others"
    )
    arguments = parser.parse_args()
    if not DATA.is_dir():
        sys.exit(f"The recordings are not in {DATA} (FLOREO_DATA). Simulated runs alone would fit the simulator.")
    weights = fitted_weights()
    learnt: dict[Lesson, list[tuple[Examples, Outcomes]]] = {lesson: [] for lesson in lessons()}
    for _ in range(arguments.rounds):
        batches = on_all_cores(learn, [(lesson, weights) for lesson in learnt])
        for so_far, batch in zip(learnt.values(), batches, strict=True):
            so_far.append(batch)
        weights = fit(learnt, weights, arguments.only)
    write(weights)
    print(WEIGHTS_FILE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
