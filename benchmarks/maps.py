"""What a map of the scenery is worth in simulated warehouses, under a localisation that errs and jumps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from floreo_ros.config import load_config
from floreo_ros.core import OccupancyMap, Pipeline, PlacedMap
from floreo_ros.core.geometry import along_contour, place
from floreo_ros.evaluation import scoring
from floreo_ros.simulation import lidar, warehouse
from floreo_ros.simulation.bodies import Body
from floreo_ros.simulation.frames import Frame

from .common import on_all_cores, parser, table

SECONDS, GATE, SKIP = 8.0, 0.5, 10
CELL, REACH, MAPPED_AT = 0.05, 15.0, 0.13  # m. A laser at that height has made the map.
SCANS_A_JUMP = 10
ERRORS = {  # m and degrees, at the robot. Each jump gives them another direction.
    "no map": None,
    "none": (0.0, 0.0),
    "5 cm, 0.3°": (0.05, 0.3),
    "10 cm, 0.6°": (0.1, 0.6),
    "25 cm, 1.5°": (0.25, 1.5),
}
SCENES = {"laser": 6, "spinning": 2}


def map_of(bodies: Sequence[Body]) -> OccupancyMap:
    """The outlines of all that has no class."""
    occupied = np.zeros((round(2 * REACH / CELL),) * 2, dtype=bool)
    for body in (each for each in bodies if each.label is None):
        at = body.path(0.0)
        for prism in (each for each in body.prisms if each.bottom <= MAPPED_AT < each.top and each.fill):
            points = place(along_contour(prism.outline, np.arange(4000) / 4000)[0], at.x, at.y, at.heading)
            occupied[tuple(((points[:, ::-1] + REACH) / CELL).astype(int).T)] = True
    return OccupancyMap(occupied, CELL, (-REACH, -REACH, 0.0))


def counts_of(job: tuple[str, int]) -> dict[str, Counter[str]]:
    """For each error. The things are those of `indoor`."""
    sensor, seed = job
    rng, classes = np.random.default_rng(seed), load_config("indoor").dictionary[1:]
    scene = warehouse.scene(rng, classes)
    frames = list(lidar.record(warehouse.SENSORS[sensor], scene.robot, scene.bodies, rng, SECONDS, warehouse.CEILING))
    config, stored = load_config("indoor", warehouse.parameters(sensor, classes)), map_of(scene.bodies)
    return {name: _count(Pipeline(config), frames, stored, error) for name, error in ERRORS.items()}


def _count(
    pipeline: Pipeline, frames: Sequence[Frame], stored: OccupancyMap, error: tuple[float, float] | None
) -> Counter[str]:
    rng, maps, tracks = np.random.default_rng(0), [], []
    for number, frame in enumerate(frames):
        if error is not None and number % SCANS_A_JUMP == 0:
            robot, yaw = complex(*frame.scan.origin[:2]), np.radians(error[1]) * rng.choice([-1, 1])
            shift = robot * (1 - np.exp(1j * yaw)) + error[0] * np.exp(2j * np.pi * rng.random())
            maps = [PlacedMap(stored, (shift.real, shift.imag, yaw))]
        objects = pipeline.update(replace(frame.scan, maps=maps))
        tracks.append({"stamp_ns": frame.scan.stamp_ns, "objects": list(map(vars, objects))})
    counts = Counter[str]()
    run = [frame.as_json() for frame in frames], tracks
    for verdict in scoring.judge(run, scoring.is_classed, scoring.is_classed, GATE, SKIP):
        counts.update({kind: len(getattr(verdict, kind)) for kind in ("pairs", "missed", "false", "switched")})
    return counts


def main() -> None:
    scenes = {"laser": 1} if parser(__doc__).parse_args().quick else SCENES
    jobs = [(sensor, seed) for sensor, count in scenes.items() for seed in range(count)]
    results, rows = on_all_cores(counts_of, jobs), []
    for sensor in scenes:
        for name in ERRORS:
            total = sum((each[name] for job, each in zip(jobs, results, strict=True) if job[0] == sensor), Counter())
            recall = total["pairs"] / (total["pairs"] + total["missed"])
            rows.append([sensor, name, recall, total["false"], total["switched"]])
    table(["sensor", "localisation's error", "recall", "false names", "id switches"], rows)


if __name__ == "__main__":
    main()
