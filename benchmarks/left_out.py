"""Each real recording, tracked with weights that were fitted without it and without its variations."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from floreo_ros.core.models.rays.scoring.weights import Weights, fitted_weights

from . import cases, weights
from .accuracy import OTHERS, POOLED, STARTS, Outcome, cell, name_of, pooled
from .common import on_all_cores, table
from .examples import Weighted
from .lessons import lessons

RECORDINGS = (*cases.DRIVES, *cases.PEOPLE, "scale_cars", "small_cylinders", "cones_estoril", "kitchen_table")


def tracked(job: tuple[str, int, Weights]) -> Outcome:
    name, start, fitted = job
    case = cases.recording(name, start)
    return Outcome(case.run(Weighted(case.config(), fitted)), case.gate, case.skip)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    weights.require_data()
    chosen, released = lessons(), fitted_weights()
    with tempfile.TemporaryDirectory() as folder:
        learnt = on_all_cores(weights.learn, [(each, released, Path(folder)) for each in chosen])

    def without(name: str) -> Weights:
        return weights.fit(
            {each: [batch] for each, batch in zip(chosen, learnt, strict=True) if not each.name.startswith(name)}
        )

    fits = {name: without(name) for name in RECORDINGS}
    jobs = [(name, start, fits[name]) for name in RECORDINGS for start in STARTS.get(name, [0])]
    outcomes = list(zip(jobs, on_all_cores(tracked, jobs), strict=True))
    rows = []
    for title, names, floors in [
        ("the three drives", cases.DRIVES, POOLED),
        *((f"`{name}`", [name], OTHERS[name]) for name in RECORDINGS),
    ]:
        figures = pooled([outcome for (name, *_), outcome in outcomes if name in names])
        rows += [[title * (floor == floors[0]), f"`{name_of(floor)}`", cell(figures, floor)] for floor in floors]
    table(["recording", "figure", "left out"], rows)


if __name__ == "__main__":
    main()
