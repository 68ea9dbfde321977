"""The paper's sensors, and flights seen by them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..core import Scan, Shape
from ..core.geometry import Array, place
from ..core.settings import Config, SensorSettings
from ..files import InputError
from . import trajectories
from .frames import Frame, stamp, truth_of
from .trajectories import Path, State

_CLUTTER_SQUARE = 500.0  # m. False returns fill a square this wide about the first aircraft.
_MOST_POINTS = 1_000_000


def scatter(shape: Shape, state: State, sensor: SensorSettings, rng: np.random.Generator) -> Array:
    """(m, 2): a binomial number of uniform draws from the contour or the surface, with noise."""
    surface = sensor.model == "surface"
    trials = round((shape.area if surface else shape.perimeter) / sensor.resolution)
    if trials > _MOST_POINTS:
        raise InputError(f"sensors.{sensor.name}.resolution: gives {trials} points an object, past {_MOST_POINTS}")
    count = int(rng.binomial(trials, shape.reflectivity * sensor.lighting_power))
    sources = shape.sample_surface(count, rng) if surface else shape.sample_contour(count, rng)
    noise = rng.standard_normal((count, 2)) @ np.linalg.cholesky(sensor.covariance).T
    return place(sources, state.x, state.y, state.heading) + noise


def flight(
    config: Config, rng: np.random.Generator, duration: float, rates: Sequence[float], label: str | None = None
) -> Iterator[Frame]:
    """One aircraft, by default of the dictionary's first class, in hard manoeuvres."""
    return fly(
        config, [(label or config.dictionary[0].name, trajectories.manoeuvres(rng, duration))], rng, duration, rates
    )


def formation(config: Config, rng: np.random.Generator, duration: float, rates: Sequence[float]) -> Iterator[Frame]:
    """Five aircraft of the first classes, in a cross."""
    lead = trajectories.manoeuvres(rng, duration, hardest=5.0)
    labels = [config.dictionary[i % len(config.dictionary)].name for i in range(5)]
    spacing = max(60.0, 4 * max(shape_of(config, label).radius for label in labels))
    places = spacing * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
    paths = [trajectories.shifted(lead, dx, dy) for dx, dy in places]
    return fly(config, list(zip(labels, paths, strict=True)), rng, duration, rates)


def fly(
    config: Config,
    aircraft: Sequence[tuple[str, Path]],
    rng: np.random.Generator,
    duration: float,
    rates: Sequence[float],
) -> Iterator[Frame]:
    """Every sensor scans at its own rate, in Hz, and out of step with the others."""
    for sensor in config.sensors:
        if sensor.model not in ("contour", "surface"):
            raise InputError(f"sensors.{sensor.name}.model: a flight needs contour or surface; use --params aircraft")
        if sensor.clutter_density * _CLUTTER_SQUARE**2 > _MOST_POINTS:
            raise InputError(f"sensors.{sensor.name}.clutter_density: gives more than {_MOST_POINTS} points a scan")
    shapes = [shape_of(config, label) for label, _ in aircraft]
    rates = [rates[min(i, len(rates) - 1)] for i in range(len(config.sensors))]
    schedule = sorted(
        ((k + i / len(rates)) / rate, i) for i, rate in enumerate(rates) for k in range(round(duration * rate))
    )
    for time, index in schedule:
        sensor, states = config.sensors[index], [path(time) for _, path in aircraft]
        returns = [scatter(shape, state, sensor, rng) for shape, state in zip(shapes, states, strict=True)]
        clutter = rng.uniform(-0.5, 0.5, (rng.poisson(sensor.clutter_density * _CLUTTER_SQUARE**2), 2))
        points = rng.permutation(np.vstack([*returns, _CLUTTER_SQUARE * clutter + (states[0].x, states[0].y)]))
        truth = [truth_of(i, label, shapes[i].vertices, states[i]) for i, (label, _) in enumerate(aircraft)]
        yield Frame(Scan(stamp(time), points, sensor.name), truth)


def shape_of(config: Config, label: str) -> Shape:
    entry = next((entry for entry in config.dictionary if entry.name == label), None)
    if entry is None:
        raise InputError(f"dictionary.classes: has no class '{label}'")
    return Shape(np.reshape(entry.vertices, (-1, 2)), entry.reflectivity)
