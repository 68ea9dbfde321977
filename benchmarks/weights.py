"""Fits the weights of the ray model's evidence, and writes `weights.json`.

A round tracks through every run with the weights of the last, marks the hypotheses by the truth, and fits anew.
Which hypotheses arise depends on the weights, so the examples of all rounds are kept.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from floreo_ros.core.geometry import Array
from floreo_ros.core.models.rays.evidence import WEIGHTS_FILE, Weights, fitted_weights
from floreo_ros.files import write_text
from floreo_ros.simulation import warehouse
from floreo_ros.simulation.scenarios import Options

from . import cases, regression
from .common import DATA, on_all_cores, table
from .examples import Examples, collect

# How much each family of runs counts. Within a family all runs count alike, however many things they hold.
_SHARES = {"drive": 3.0, "recording": 1.5, "street": 0.6, "warehouse": 3.0}
_FEWEST_ANSWERS = 150  # A run with fewer right answers counts for less.
_DESCRIBED = ("parts", "loosely", "loosely", "outlines", "loosely", "parts")
_STREETS = ((16, 1.2, 0.03, 10.0), (32, 2.2, -0.04, 10.0), (64, 1.8, 0.0, 5.0))  # Beams, height, slope and rate.


@dataclass(frozen=True)
class Lesson:
    name: str
    family: str
    make: Callable[[], cases.Case]


def lessons() -> list[Lesson]:
    made = [Lesson(name, "drive", partial(cases.recording, name)) for name in cases.DRIVES]
    made += [Lesson(name, "recording", partial(cases.recording, name)) for name in (*cases.PEOPLE, "scale_cars")]
    for seed, (beams, height, slope, rate) in enumerate(_STREETS):
        options = Options(seed, 5.0, (rate,), None, beams, height, slope)
        made.append(Lesson(f"street {seed}", "street", partial(cases.street, options)))
    made.append(Lesson("hall", "warehouse", partial(cases.hall, 0)))
    for sensor in warehouse.SENSORS:
        for seed in range(16 if sensor == "laser" else 6):
            make = partial(cases.random_warehouse, sensor, seed, 3.0, _DESCRIBED[seed % len(_DESCRIBED)])
            made.append(Lesson(f"{sensor} {seed}", "warehouse", make))
    return made


def fit(examples: Mapping[Lesson, Sequence[Examples]], names: tuple[str, ...]) -> tuple[Weights, float]:
    """The weights, and their mean loss. examples: each lesson's, from one round or several."""
    members = Counter(lesson.family for lesson in examples)
    batches = [(lesson, batch) for lesson, rounds in examples.items() for batch in rounds]
    choices: list[Array] = []
    worth: list[Array] = []
    for lesson, batch in batches:
        distinct, choice = np.unique(batch.choice, return_inverse=True)
        answers = max(len(np.unique(choice[batch.right])), _FEWEST_ANSWERS)
        choices.append(choice + sum(map(len, worth)))
        worth.append(np.full(len(distinct), _SHARES[lesson.family] / members[lesson.family] / answers))
    pooled = batches[0][1].join(*(batch for _, batch in batches[1:]))
    design = np.column_stack([np.ones(len(pooled)), pooled.terms])
    values, loss = regression.fit(design, pooled.prior, np.concatenate(choices), pooled.right, np.concatenate(worth))
    return Weights(round(float(values[0]), 2), names, values[1:].round(2)), loss


def by_term(weights: Weights) -> dict[str, list[float]]:
    """Each term's weight in three dimensions, and in a plane."""
    spatial, more = weights.values.reshape(2, -1)
    return dict(zip(weights.names, np.column_stack([spatial, spatial + more]).round(2).tolist(), strict=True))


def write(weights: Weights) -> None:
    terms = ",\n".join(f'    "{name}": {pair}' for name, pair in by_term(weights).items())
    write_text(WEIGHTS_FILE, f'{{\n  "bias": {weights.bias},\n  "terms": {{\n{terms}\n  }}\n}}\n')


def examples_of(job: tuple[Lesson, Weights]) -> Examples:
    lesson, weights = job
    return collect(lesson.make(), weights)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2)
    rounds = parser.parse_args().rounds
    if not DATA.is_dir():
        sys.exit(f"The recordings are not in {DATA} (FLOREO_DATA). Simulated runs alone would fit the simulator.")
    weights = fitted_weights()
    examples: dict[Lesson, list[Examples]] = {lesson: [] for lesson in lessons()}
    for number in range(rounds):
        found = on_all_cores(examples_of, [(lesson, weights) for lesson in examples])
        for so_far, batch in zip(examples.values(), found, strict=True):
            so_far.append(batch)
        weights, loss = fit(examples, weights.names)
        print(f"Round {number + 1}: {sum(map(len, found))} hypotheses, loss {loss:.4f}\n")
    write(weights)
    table(["term", "in three dimensions", "in a plane"], [[name, *pair] for name, pair in by_term(weights).items()])


if __name__ == "__main__":
    main()
