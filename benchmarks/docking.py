"""A simulated robot docks in a closed loop on the core, among clutter and look-alikes, with drifting odometry.

Exits 1 where a figure is past its floor.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.navigation.facing import Pose
from floreo_ros.core.navigation.targets import Targets
from floreo_ros.simulation import dock

from .common import finish, on_all_cores, parser, table

_PATIENCE = 20.0  # s
_CLOSE_M, _CLOSE_RAD, _WRONG = 0.01, np.radians(1), 0.2
_DOCKED = 0.98
_CHOICES = {
    "laser": 2000,
    "camera": 300,
    "dome": 300,
    "three": 300,
}  # Runs. To a laser, a row is hardest to tell apart.


class Outcome(NamedTuple):
    """was_misled: whether any pose lay further than `_WRONG` from the cart."""

    has_docked: bool
    metres: float
    radians: float
    was_misled: bool


def _steered(docking: dock.Docking, rig: str) -> Iterator[tuple[float, Pose | None]]:
    """Each scan's time since the first, and the pose that the robot is then steered by."""
    pipeline = Pipeline(load_config("indoor", dock.parameters(rig)))
    targets, first_ns = Targets(pipeline), None
    targets.aim(dock.LABEL, docking.goal)
    for frame in docking.frames(_PATIENCE):
        first_ns = frame.scan.stamp_ns if first_ns is None else first_ns
        target = targets.update(frame.scan, pipeline.update(frame.scan)).get(dock.LABEL)
        pose = target.pose if target else None
        yield (frame.scan.stamp_ns - first_ns) / 1e9, pose
        docking.steer(pose)
        if docking.has_docked:
            return


def _is_wrong(pose: Pose | None, docking: dock.Docking) -> bool:
    return pose is not None and abs(pose.place - docking.cart.place) > _WRONG


def docked(job: tuple[str, int]) -> Outcome:
    rig, seed = job
    docking = dock.Docking(np.random.default_rng(seed), rig)
    wrong = sum(_is_wrong(pose, docking) for _, pose in _steered(docking, rig))
    return Outcome(docking.has_docked, *docking.error, wrong > 0)


def first_pose(job: tuple[str, int]) -> tuple[float, bool]:
    """After how many seconds it comes, and whether it is wrong."""
    rig, seed = job
    docking = dock.Docking(np.random.default_rng(seed), rig)
    poses = ((time, _is_wrong(pose, docking)) for time, pose in _steered(docking, rig) if pose)
    return next(poses, (_PATIENCE, False))


def dockings(rig: str, runs: int, failures: list[str]) -> list[object]:
    outcomes = on_all_cores(docked, [(rig, seed) for seed in range(100, 100 + runs)])
    ended, metres, radians, misled = map(np.array, zip(*outcomes, strict=True))
    close = int((ended & (metres <= _CLOSE_M) & (radians <= _CLOSE_RAD)).sum())
    failures += [f"{rig}: {close} of {runs} docked"] * (close < _DOCKED * runs)
    failures += [f"{rig}: {misled.sum()} were given a wrong pose"] * bool(misled.any())
    millimetres = "{:.1f}, {:.1f}".format(*np.percentile(1e3 * metres, (50, 100)))
    degrees = "{:.2f}, {:.2f}".format(*np.percentile(np.degrees(radians), (50, 100)))
    return [rig, runs, close, millimetres, degrees, misled.sum()]


def choices(rig: str, runs: int, failures: list[str]) -> list[object]:
    """A wrong choice is too rare for whole dockings to show it, so these runs end at the first pose."""
    seconds, wrong = np.transpose(on_all_cores(first_pose, [(rig, seed) for seed in range(200, 200 + runs)]))
    failures += [f"{rig}: {wrong.sum():.0f} first poses were wrong"] * bool(wrong.any())
    return [rig, runs, "{:.1f}, {:.1f}, {:.1f}".format(*np.percentile(seconds, (50, 99, 100))), int(wrong.sum())]


def main() -> None:
    made = parser(__doc__)
    made.add_argument("--rig", choices=dock.RIGS, action="append", help="default: all")
    arguments, failures = made.parse_args(), list[str]()
    rigs, quick = arguments.rig or dock.RIGS, arguments.quick
    table(
        ["rig", "runs", "within 1 cm and 1°", "median and worst, mm", "the same, °", "ever a wrong pose"],
        [dockings(rig, 1 if quick else 100, failures) for rig in rigs],
    )
    table(
        ["rig", "runs", "first pose: median, 99 % and worst, s", "wrong"],
        [choices(rig, 2 if quick else _CHOICES[rig], failures) for rig in rigs],
    )
    finish(failures)


if __name__ == "__main__":
    main()
