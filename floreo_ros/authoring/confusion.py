"""Which classes a sensor cannot tell apart."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ..core.geometry import Array, as_complex
from ..core.models.scatter.likelihood import Points, ScatterLikelihood
from ..core.settings import Config, SensorSettings
from ..core.shapes.dictionary import Dictionary
from ..simulation.air import scatter
from ..simulation.trajectories import State
from . import likeness
from .sight import blind_spots, plane_of

_SURE = np.log(99.0)
_PATIENCE = 10  # Scans. Two classes that take longer to tell apart count as alike.
_TRIALS, _MOST_POINTS = 40, 160


def alike(config: Config, sensor: SensorSettings) -> list[tuple[str, str, str]]:
    """Pairs of names, each with the reason. A class that the sensor does not see is in no pair."""
    return list(_alike_to_rays(config, sensor) if sensor.model == "lidar" else _alike_in_scatter(config, sensor))


def _alike_to_rays(config: Config, sensor: SensorSettings) -> Iterator[tuple[str, str, str]]:
    plane, unseen = plane_of(config, sensor), blind_spots(config, sensor)
    looks = {entry.name: likeness.look_of(entry, plane) for entry in config.dictionary if entry.name not in unseen}
    compared = f"size and shape at {plane.height:g} m" if plane else "size, height and shape"
    for first, second in itertools.combinations(looks, 2):
        distance = likeness.distance(looks[first], looks[second], sensor.sigma)
        if distance < likeness.APART:
            yield first, second, f"{compared} differ by {distance:.1f} standard deviations"


def _alike_in_scatter(config: Config, sensor: SensorSettings) -> Iterator[tuple[str, str, str]]:
    dictionary = Dictionary(config)
    gain = _evidence_a_scan(config, sensor, dictionary)
    for a, b in itertools.combinations(range(len(gain)), 2):
        scans = _SURE / max(min(gain[a, b], gain[b, a]), 1e-9)
        if scans > _PATIENCE:
            reason = f"about {scans:.0f} scans to be 99 % sure" if scans < 1000 else "no number of scans is enough"
            yield dictionary.names[a], dictionary.names[b], reason


def _evidence_a_scan(config: Config, sensor: SensorSettings, dictionary: Dictionary) -> Array:
    """[a, b]: the mean log likelihood ratio of a against b, over simulated scans of a at a known pose."""
    model, rng, kinds = (
        ScatterLikelihood(config, sensor, dictionary),
        np.random.default_rng(0),
        np.arange(len(dictionary.shapes)),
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
