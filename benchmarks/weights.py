"""Fits the weights of the ray model's evidence from a fixed start, and writes `weights.json`.

A round tracks through every lesson with the weights of the last, marks the hypotheses by the truth, and fits anew.
Which hypotheses arise depends on the weights, so each fit has the examples of two rounds.
"""

from __future__ import annotations

import argparse
import json
import pickle
import sys
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from floreo_ros.core.geometry import Array
from floreo_ros.core.models.rays.scoring.terms import TERMS
from floreo_ros.core.models.rays.scoring.weights import FAMILIES, WEIGHTS_FILE, Weights
from floreo_ros.files import replacing, write_text

from . import regression
from .common import DATA, on_all_cores
from .examples import Examples, Outcomes, collect
from .lessons import Lesson, lessons

Learnt = Mapping[Lesson, Sequence[tuple[Examples, Outcomes]]]  # What each lesson gave, in one round or several.

# The start. But for the two constants, a term keeps the sign that it has here, or is dropped.
_TERMS = {
    "bias": -4, "look": -8, "detail": 5, "misfit": -8, "relief": 2, "size": -4, "fill": -8, "height": 2,
    "surroundings": -3, "standing": -1, "planes": 2, "edges": 1, "refuted": -1, "askew": -2,
}  # fmt: skip
_CUES = {
    "prior": 1, "returns": 1, "narrow": 1, "free": 1, "partners": 1,
    "narrow_and_free": -2, "too_long": -2, "too_thick": -2, "lone_leg": -2, "too_low": -2, "too_tall": -2,
    "loaded": -2, "no_height": -2, "aloft": -2, "named": -2, "named_walker": -2,
}  # fmt: skip
# These stay near their start. A load bends the fitted size and hides the faces, and few lessons have one.
_HELD, _HELD_RIDGE = {"parts": {"size": -3, "relief": 1.5}}, 1e-2
START = Weights.of({family: _TERMS | _HELD.get(family, {}) for family in FAMILIES} | {"cues": _CUES})

# How much each family of lessons counts. Within a family all count alike, however many things they hold.
_SHARES = {
    "drive": 5.0, "legs": 3.0, "people": 0.6, "rigid": 2.0, "street": 1.0, "warehouse": 3.0, "furnished": 6.0,
    "building": 2.0, "kitchen": 0.35,
}  # fmt: skip
# The log odds by which members are more common in the lessons than among users: all, and those that never moved.
_STOCKED = {
    "parts": -0.25, "plain": 1.3, "walking": -0.55, "planar_parts": 0.3, "planar_plain": -0.1, "planar_walking": -0.5,
}  # fmt: skip
_STANDING = {"walking": 0.9, "planar_walking": 2.0}
_UNLABELLED = 0.05  # The share of a drive's true things that have no label.
_FEWEST_ANSWERS = 150  # A lesson with fewer right answers counts for less.
_FIND_WORTH = 10.0  # Finds are rare, and the ridge would flatten their cues.
# The terms' weights are drawn towards the start. Three drives leave those of varied classes nearly free.
_TERM_RIDGE, _VARIED_RIDGE, _CUE_RIDGE = 1e-5, 8e-5, 1e-4
_LEAST_WEIGHT = 0.1


def fit(learnt: Learnt) -> Weights:
    members = Counter(lesson.family for lesson in learnt)
    taught = [lesson for lesson, rounds in learnt.items() for _ in rounds]
    shares = [_SHARES[lesson.family] / members[lesson.family] for lesson in taught]
    examples, outcomes = zip(*(batch for rounds in learnt.values() for batch in rounds), strict=True)
    worth = [
        share / max(len(np.unique(batch.choice[batch.right])), _FEWEST_ANSWERS)
        for share, batch in zip(shares, examples, strict=True)
    ]
    unlabelled = [_UNLABELLED * (lesson.family == "drive") for lesson in taught]
    evidence = np.array([_fit_terms(family, examples, worth, unlabelled) for family in FAMILIES], dtype=np.float32)
    return Weights(evidence, replace(START.cues, values=_fit_cues(outcomes, shares).round(2)))


def _fit_terms(family: str, batches: Sequence[Examples], worth: Sequence[float], unlabelled: Sequence[float]) -> Array:
    """worth, unlabelled: for the choices of each batch."""
    own = [batch.take(batch.family == FAMILIES.index(family)) for batch in batches]
    pooled, of_batch = own[0].join(*own[1:]), np.repeat(np.arange(len(own)), list(map(len, own)))
    distinct, choice = np.unique(pooled.choice.astype(np.int64) * len(own) + of_batch, return_inverse=True)
    weight, missing = (np.array(each)[distinct % len(own)] for each in (worth, unlabelled))
    offset = (
        pooled.prior + _STOCKED.get(family, 0) + _STANDING.get(family, 0) * pooled.terms[:, TERMS.index("standing")]
    )
    first = START.evidence[FAMILIES.index(family)]
    sign, constant = np.sign(first), np.isin(TERMS, ("bias", "look"))
    values, free = np.zeros(len(TERMS)), pooled.terms.any(axis=0)
    held = np.isin(TERMS, list(_HELD.get(family, ())))
    while True:
        ridge = np.where(held, _HELD_RIDGE, _VARIED_RIDGE if family.endswith("varied") else _TERM_RIDGE)[free]
        design, start = pooled.terms[:, free], first[free]
        values[free] = start + regression.fit(
            design, offset + design @ start, choice, pooled.right, weight, missing, ridge
        )
        wrong = free & ~constant & (values * sign < _LEAST_WEIGHT)
        if not wrong.any():
            return values.round(2)
        values[wrong], free = 0, free & ~wrong


def _fit_cues(batches: Sequence[Outcomes], shares: Sequence[float]) -> Array:
    """Only the order of searches matters, so the constant is fitted and not kept."""
    pooled = batches[0].join(*batches[1:])
    worth = np.repeat(np.sqrt(np.divide(shares, [len(batch) + 1 for batch in batches])), list(map(len, batches)))
    design = np.column_stack([np.ones(len(pooled)), pooled.cues])
    worth = np.where(pooled.found, _FIND_WORTH * worth, worth)
    nothing, ridge = np.zeros(len(pooled)), np.append(0.0, np.full(pooled.cues.shape[1], _CUE_RIDGE))
    return regression.fit(design, nothing, np.arange(len(pooled)), pooled.found, worth, nothing, ridge)[1:]


def write(weights: Weights, path: Path) -> None:
    stored = {
        family: {name: round(value, 2) for name, value in zip(TERMS, values.tolist(), strict=True) if value}
        for family, values in zip(FAMILIES, weights.evidence, strict=True)
    }
    cues = dict(zip(weights.cues.names, weights.cues.values.tolist(), strict=True))
    write_text(path, json.dumps(stored | {"cues": cues}, indent=2) + "\n")


def learn(job: tuple[Lesson, Weights, Path]) -> tuple[Examples, Outcomes]:
    """A lesson's scans take longer to make than to track, so they are kept in that folder."""
    lesson, weights, folder = job
    kept = folder / f"{lesson.name}.pickle"
    if not kept.exists():
        with replacing(kept) as draft:
            draft.write_bytes(pickle.dumps(lesson.make()))
    return collect(pickle.loads(kept.read_bytes()), weights)


def taught(chosen: Sequence[Lesson], rounds: int, folder: Path) -> Learnt:
    """What the lessons give in the last two of so many rounds."""
    weights = START
    learnt: dict[Lesson, list[tuple[Examples, Outcomes]]] = {lesson: [] for lesson in chosen}
    for _ in range(rounds):
        batches = on_all_cores(learn, [(lesson, weights, folder) for lesson in chosen])
        learnt = {lesson: [*learnt[lesson][-1:], batch] for lesson, batch in zip(chosen, batches, strict=True)}
        weights = fit(learnt)
    return learnt


def require_data() -> None:
    if not DATA.is_dir():
        sys.exit(f"The recordings and meshes are not in {DATA} (FLOREO_DATA). Without them it would fit the simulator.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0, help="of the simulated lessons")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the lessons' scans here for the next fit (3 GB)")
    parser.add_argument("-o", "--output", type=Path, default=WEIGHTS_FILE)
    arguments = parser.parse_args()
    require_data()
    with tempfile.TemporaryDirectory() as folder:
        write(fit(taught(lessons(arguments.seed), arguments.rounds, arguments.keep or Path(folder))), arguments.output)
    print(arguments.output.read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
