"""Which classes a sensor cannot tell apart."""

from __future__ import annotations

import itertools

import numpy as np

from ..core import geometry
from ..core.geometry import Array, as_complex
from ..core.models.scatter.model import Points, ScatterModel
from ..core.settings import Config, SensorSettings
from ..core.shapes.dictionary import Dictionary
from ..simulation.air import scatter
from ..simulation.trajectories import State

_SURE = np.log(99.0)
_PATIENCE = 10  # Scans. Two classes that take longer to tell apart count as alike.
_APART = 2.0  # Standard deviations by which two classes must differ for a lidar.
_TRIALS, _MOST_POINTS = 40, 160


def alike(config: Config, sensor: SensorSettings) -> list[tuple[str, str, str]]:
    """Pairs of names, each with the reason."""
    dictionary = Dictionary(config)
    pairs = list(itertools.combinations(range(dictionary.unknown), 2))
    if sensor.model == "lidar":
        apart = {pair: _lidar_distance(dictionary, sensor, *pair) for pair in pairs}
        found = {
            pair: f"size, height and outline differ by {d:.1f} standard deviations"
            for pair, d in apart.items()
            if d < _APART
        }
    else:
        gain = _evidence_a_scan(config, sensor, dictionary)
        scans = {(a, b): _SURE / max(min(gain[a, b], gain[b, a]), 1e-9) for a, b in pairs}
        found = {
            pair: f"about {count:.0f} scans to be 99 % sure" if count < 1000 else "no number of scans is enough"
            for pair, count in scans.items()
            if count > _PATIENCE
        }
    return [(dictionary.names[a], dictionary.names[b], reason) for (a, b), reason in found.items()]


def _evidence_a_scan(config: Config, sensor: SensorSettings, dictionary: Dictionary) -> Array:
    """[a, b]: the mean log likelihood ratio of a against b, over simulated scans of a at a known pose."""
    model, rng, kinds = (
        ScatterModel(config, sensor, dictionary),
        np.random.default_rng(0),
        np.arange(dictionary.unknown),
    )
    gain = np.zeros((len(kinds), len(kinds)))
    for kind, shape in enumerate(dictionary.shapes):
        ratios = []
        for _ in range(_TRIALS):
            returns = as_complex(scatter(shape, State(0, 0, 0), sensor, rng)).astype(np.complex64)
            local = np.tile(returns[:_MOST_POINTS], (len(kinds), 1))
            points = Points(
                local,
                np.ones(local.shape),
                np.zeros(len(kinds)),
                np.full(len(kinds), max(len(returns) / _MOST_POINTS, 1)),
            )
            score = model.score(kinds, model.log_density(kinds, local), points)
            ratios.append(score[kind] - score)
        # Half the mean square is the divergence where classes are close, and has far less scatter there than the mean.
        gain[kind] = np.where(
            np.std(ratios, axis=0) < 1, np.mean(np.square(ratios), axis=0) / 2, np.mean(ratios, axis=0)
        )
    return gain


def _lidar_distance(dictionary: Dictionary, sensor: SensorSettings, a: int, b: int) -> float:
    """In standard deviations, at the quarter turn that brings the two closest."""
    both = [a, b]
    heights = dictionary.height[both]
    sees_height = sensor.type == "point_cloud" and heights.all()
    by_height = np.ptp(heights) / np.hypot(*(heights * dictionary.height_spread[both])) if sees_height else 0.0
    tolerance = float(np.hypot(sensor.sigma, dictionary.roughness[both].max()))
    first, distances = dictionary.shapes[a].vertices, []
    for quarter in range(4):
        second = geometry.place(dictionary.shapes[b].vertices, 0, 0, quarter * np.pi / 2)
        sizes = np.array([np.ptp(first, axis=0), np.ptp(second, axis=0)])
        spreads = sizes * [dictionary.size_spread[a], np.roll(dictionary.size_spread[b], quarter)]
        by_size = np.ptp(sizes, axis=0) / np.sqrt((spreads**2).sum(axis=0) + tolerance**2)
        samples = geometry.along_contour(second * sizes[0] / sizes[1], np.arange(64) / 64)[0]
        by_outline = np.mean(geometry.contour_distance(first, samples) ** 2) / tolerance**2
        distances.append(float(np.sqrt(by_height**2 + (by_size**2).sum() + by_outline)))
    return min(distances)
