"""The likelihood of a whole scan of one object, among clutter, for many hypotheses at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammaln

from ...geometry import Array, as_pairs
from ...settings import Config, SensorSettings
from ...shapes import likelihood
from ...shapes.dictionary import Dictionary
from ...shapes.shape import Shape
from ...shapes.tables import LikelihoodTables
from ...table import Table

_STRAYS_A_SCAN = 0.02  # Returns a scan that no model explains, in the disc of a typical class, even with no clutter.


@dataclass(eq=False)
class Points(Table):
    """Each row's points, thinned and padded to one length."""

    offsets: Array  # (n, m) complex64, from `centre`.
    valid: Array  # (n, m) float32; zero for padding.
    centre: Array
    thinning: Array  # How many returns each point stands for.


class ScatterLikelihood:
    def __init__(self, config: Config, sensor: SensorSettings, dictionary: Dictionary) -> None:
        self._shapes, self.surface = dictionary.shapes, sensor.model == "surface"
        inflation = config.shaper.inflation_std if config.tracker.correction == "centroid" else 0.0
        self._noise = sensor.covariance + inflation**2 * np.eye(2)
        self.sigma = float(np.sqrt(np.trace(self._noise) / 2))
        self.tables = _tables(tuple(entry.vertices for entry in config.dictionary), self.surface, self.sigma)
        size = np.array([shape.area if self.surface else shape.perimeter for shape in self._shapes])
        self._trials = np.maximum(np.rint(size / sensor.resolution), 1)
        self._success = np.maximum([shape.reflectivity * sensor.lighting_power for shape in self._shapes], 1e-6)
        self.expected = self._trials * self._success
        # Where the mean of a class's points lies in its own frame.
        self.centroid = np.array([0j if self.surface else complex(*s.contour_centroid) for s in self._shapes])
        spacing = sensor.resolution / self._success.mean()
        self.spacing = float(np.sqrt(spacing) if self.surface else spacing)
        self.typical_radius = float(np.median(dictionary.radius[:-1]))
        self.clutter = sensor.clutter_density + _STRAYS_A_SCAN / (np.pi * self.typical_radius**2)
        # Added to a log density, this gives the log odds that a point is the object's and not clutter.
        self.log_gain = np.log(self.expected / self.clutter).astype(np.float32)
        isotropic = np.allclose(self._noise, self.sigma**2 * np.eye(2), rtol=1e-3, atol=1e-3 * self.sigma**2)
        self.scores_by_table = config.shaper.likelihood == "table" and isotropic
        self._particles = None
        if config.shaper.likelihood == "monte_carlo":
            rng = np.random.default_rng(config.shaper.seed)
            sample = Shape.sample_surface if self.surface else Shape.sample_contour
            self._particles = [sample(shape, config.shaper.particles, rng) for shape in self._shapes]

    def log_density(self, kind: Array, local: Array) -> Array:
        """(n, m) log densities of points in their classes' frames, as `shaper.likelihood` asks."""
        if self.scores_by_table:
            return self.tables.values(kind, np.zeros_like(kind), local)
        result = np.empty(local.shape)
        exact = likelihood.surface_log_likelihood if self.surface else likelihood.contour_log_likelihood
        for k in np.unique(kind):
            points = as_pairs(local[kind == k].ravel())
            if self._particles is None:
                values = exact(points, self._shapes[k], self._noise)
            else:
                values = likelihood.monte_carlo_log_likelihood(points, self._particles[k], self._noise)
            result[kind == k] = values.reshape(-1, local.shape[1])
        return result

    def score(self, kind: Array, log_density: Array, points: Points) -> Array:
        """The log likelihood of each row's points, against their all being clutter."""
        spatial, own = _against_clutter(log_density + self.log_gain[kind, None], points.valid)
        count = likelihood.count_log_likelihood(np.rint(own * points.thinning), self._trials[kind], self._success[kind])
        # The spatial term takes the count as Poisson. This puts the binomial law in its place.
        return spatial + gammaln(own + 1) - own * np.log(self.expected[kind]) + count

    def score_unknown(self, points: Points) -> Array:
        """The same for an object of no class: a Gaussian fitted to the points, less the price of fitting it."""
        count = points.valid.sum(axis=1)
        offsets = points.offsets
        level = (points.valid * np.abs(offsets) ** 2).sum(axis=1) / count / 2
        deviator = (points.valid * offsets**2).sum(axis=1) / count / 2
        level += self.sigma**2 + (level + self.spacing**2) / count
        determinant = level**2 - np.abs(deviator) ** 2
        squared = level[:, None] * np.abs(offsets) ** 2 - (np.conj(deviator)[:, None] * offsets**2).real
        peak = np.log(count / self.clutter / (2 * np.pi * np.sqrt(determinant)))
        spatial, own = _against_clutter(peak[:, None] - squared / (2 * determinant[:, None]), points.valid)
        any_count = -np.log(4 * count * points.thinning)
        return spatial + gammaln(own + 1) - own * np.log(count) + any_count - 2.5 * np.log(count) - 2


def _against_clutter(log_odds: Array, valid: Array) -> tuple[Array, Array]:
    odds = np.exp(np.minimum(log_odds, 60))
    return (valid * np.log1p(odds)).sum(axis=-1, dtype=float), (valid * odds / (1 + odds)).sum(axis=-1, dtype=float)


@lru_cache(maxsize=2)
def _tables(outlines: tuple[tuple[float, ...], ...], surface: bool, sigma: float) -> LikelihoodTables:
    """Cached, so that changing a gate on a running node does not stall it."""
    return LikelihoodTables([Shape(np.reshape(outline, (-1, 2))) for outline in outlines], surface, sigma)
