"""A simulated robot docks in a closed loop on the core, among clutter and look-alikes, with drifting odometry.

Exits 1 where a figure is past its floor.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.navigation.targets import Targets
from floreo_ros.simulation import dock

from .common import finish, on_all_cores, parser, table

_PATIENCE = 20.0  # s
_CLOSE_M, _CLOSE_RAD, _WRONG = 0.01, np.radians(1), 0.2
_DOCKED = 0.98


class Outcome(NamedTuple):
    """was_misled: whether any pose lay further than `_WRONG` from the cart."""

    has_docked: bool
    metres: float
    radians: float
    was_misled: bool


def docked(job: tuple[str, int]) -> Outcome:
    rig, seed = job
    docking, was_misled = dock.Docking(np.random.default_rng(seed), rig), False
    pipeline = Pipeline(load_config("indoor", dock.parameters(rig)))
    targets = Targets(pipeline)
    targets.aim(dock.LABEL, docking.goal)
    for frame in docking.frames(_PATIENCE):
        target = targets.update(frame.scan, pipeline.update(frame.scan)).get(dock.LABEL)
        was_misled |= target is not None and abs(target.pose.place - docking.cart.place) > _WRONG
        docking.steer(target.pose if target else None)
        if docking.has_docked:
            break
    return Outcome(docking.has_docked, *docking.error, was_misled)


def main() -> None:
    made = parser(__doc__)
    made.add_argument("--rig", choices=dock.RIGS, action="append", help="default: all")
    arguments, rows, failures = made.parse_args(), [], []
    runs = 1 if arguments.quick else 100
    for rig in arguments.rig or dock.RIGS:
        outcomes = on_all_cores(docked, [(rig, seed) for seed in range(100, 100 + runs)])
        ended, metres, radians, misled = map(np.array, zip(*outcomes, strict=True))
        close = int((ended & (metres <= _CLOSE_M) & (radians <= _CLOSE_RAD)).sum())
        errors = [np.percentile(each, (50, 100)) for each in (1e3 * metres, np.degrees(radians))]
        rows.append(
            [
                rig,
                runs,
                close,
                f"{errors[0][0]:.1f}, {errors[0][1]:.1f}",
                f"{errors[1][0]:.2f}, {errors[1][1]:.2f}",
                misled.sum(),
            ]
        )
        failures += [f"{rig}: {close} of {runs} docked"] * (close < _DOCKED * runs)
        failures += [f"{rig}: {misled.sum()} were given a wrong pose"] * bool(misled.any())
    table(["rig", "runs", "within 1 cm and 1°", "median and worst, mm", "the same, °", "ever a wrong pose"], rows)
    finish(failures)


if __name__ == "__main__":
    main()
