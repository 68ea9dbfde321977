"""How likely a point is, and a count of points, given a shape.

A point is a uniform draw from the contour or the surface, plus Gaussian noise. All results are logarithms.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..geometry import Array, as_complex, edge_coordinates
from .shape import Shape

_LOG_TWO_PI = float(np.log(2 * np.pi))
# Owen's T cancels to rounding noise some six standard deviations outside. Both forms are exact at four.
_TAIL_FROM = 4.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_PAIRS_AT_ONCE = 50_000
# The share of scans whose count the binomial law does not describe.
_COUNT_TAIL = 0.02


def contour_log_likelihood(points: ArrayLike, shape: Shape, noise_covariance: ArrayLike) -> Array:
    """(m,) log densities of points (m, 2), metres, in the shape's frame, scattered from its contour.

    With everything whitened, an edge at distance d that runs from a to b adds φ(d) (Φ(b) - Φ(a)).
    """
    seen, vertices, log_scale = _whiten(points, shape.vertices, noise_covariance)
    ends = np.roll(vertices, -1)
    log_weights = np.log(shape.edge_lengths / shape.perimeter / np.abs(ends - vertices))

    def evaluate(chunk: Array) -> Array:
        across, first, last = edge_coordinates(chunk[:, None], vertices, ends)
        terms = log_weights - (across**2 + _LOG_TWO_PI) / 2 + _log_normal_mass(first, last)
        return special.logsumexp(terms, axis=1)

    return _in_chunks(evaluate, seen, len(vertices)) + log_scale


def surface_log_likelihood(points: ArrayLike, shape: Shape, noise_covariance: ArrayLike) -> Array:
    """(m,) log densities of points (m, 2), metres, in the shape's frame, scattered from its surface.

    The density is the mass of the noise inside the polygon, over the area. That mass is a signed sum over
    the triangles (point, edge), each an angle less the mass beyond the edge.
    """
    seen, vertices, _ = _whiten(points, shape.vertices, noise_covariance)

    def evaluate(chunk: Array) -> Array:
        across, first, last = edge_coordinates(chunk[:, None], vertices, np.roll(vertices, -1))
        height = np.abs(across)
        turns = (np.sign(across) * (np.arctan2(last, height) - np.arctan2(first, height))).sum(axis=1) / (2 * np.pi)
        distance = np.hypot(across, np.clip(0.0, first, last)).min(axis=1)
        far = (distance > _TAIL_FROM) & (turns < 0.5)
        result = np.empty(len(chunk))
        mass = turns[~far] - mass_beyond(across[~far], first[~far], last[~far]).sum(axis=1)
        result[~far] = np.log(np.maximum(mass, 1e-300))
        result[far] = _log_tail_mass(across[far], first[far], last[far], distance[far])
        return result

    return _in_chunks(evaluate, seen, len(vertices)) - np.log(shape.area)


def monte_carlo_log_likelihood(points: ArrayLike, particles: Array, noise_covariance: ArrayLike) -> Array:
    """The paper's estimate of either density, from particles (N, 2) drawn uniformly on the shape."""
    seen, sources, log_scale = _whiten(points, particles, noise_covariance)

    def evaluate(chunk: Array) -> Array:
        offset = chunk[:, None] - sources
        return special.logsumexp(-(offset.real**2 + offset.imag**2) / 2, axis=1)

    return _in_chunks(evaluate, seen, len(sources)) + log_scale - _LOG_TWO_PI - np.log(len(sources))


def count_log_likelihood(count: ArrayLike, trials: ArrayLike, success: ArrayLike) -> Array:
    """The binomial law of the number of points, with a wide tail so that no count is impossible.

    The tail is negative binomial, with the same mean and a shape of two.
    """
    hits, cells, chance = np.asarray(count), np.asarray(trials), np.asarray(success)
    misses = np.maximum(cells - hits, 0)
    ways = special.gammaln(cells + 1) - special.gammaln(hits + 1) - special.gammaln(misses + 1)
    binomial = np.where(hits <= cells, ways + special.xlogy(hits, chance) + special.xlog1py(misses, -chance), -np.inf)
    mean = np.maximum(cells * chance, 1e-3)
    tail = np.log1p(hits) + 2 * np.log(2 / (2 + mean)) + hits * np.log(mean / (2 + mean))
    return np.logaddexp(binomial + np.log1p(-_COUNT_TAIL), tail + np.log(_COUNT_TAIL))


def mass_beyond(across: Array, first: Array, last: Array) -> Array:
    """The standard Gaussian's mass in an edge's shadow, signed like `across`."""
    height = np.maximum(np.abs(across), 1e-150)
    return np.sign(across) * (special.owens_t(height, last / height) - special.owens_t(height, first / height))


def _log_tail_mass(across: Array, first: Array, last: Array, distance: Array) -> Array:
    """The mass in a polygon far from the point: the same shadows, by quadrature, scaled by exp(distance² / 2)."""
    total = np.zeros(len(across))
    for start, end in ((first, last), (-last, -first)):
        start, end = np.maximum(start, 0), np.maximum(end, 0)
        # The integrand has fallen by exp(-25) where the square of the position has grown by 50.
        span = np.minimum(end - start, 50 / (np.sqrt(start**2 + 50) + start))
        squared = across[..., None] ** 2 + (start[..., None] + span[..., None] * (_NODES + 1) / 2) ** 2
        excess = np.maximum(squared - distance[:, None, None] ** 2, 0)
        total -= (across * span / 2 * ((np.exp(-excess / 2) / (squared + 1e-300)) @ _WEIGHTS)).sum(axis=1)
    return np.log(np.maximum(total, 1e-300)) - _LOG_TWO_PI - distance**2 / 2


def _log_normal_mass(first: Array, last: Array) -> Array:
    """log(Φ(last) - Φ(first)), mirrored into the left tail, where it does not cancel."""
    mirror = first + last > 0
    upper = special.log_ndtr(np.where(mirror, -first, last))
    lower = special.log_ndtr(np.where(mirror, -last, first))
    return upper + np.log(np.maximum(-np.expm1(lower - upper), 1e-300))


def _whiten(points: ArrayLike, sources: Array, noise_covariance: ArrayLike) -> tuple[Array, Array, float]:
    seen, covariance = np.asarray(points, dtype=float), np.asarray(noise_covariance, dtype=float)
    if seen.size == 0:
        seen = seen.reshape(0, 2)
    if seen.ndim != 2 or seen.shape[1] != 2:
        raise ValueError(f"points must have the shape (m, 2), not {seen.shape}")
    if covariance.size != 4 or not is_covariance(covariance.reshape(2, 2)):
        raise ValueError(f"noise_covariance must be 2 x 2, symmetric and positive definite: {covariance.tolist()}")
    whitener = np.linalg.inv(np.linalg.cholesky(covariance.reshape(2, 2))).T
    return as_complex(seen @ whitener), as_complex(sources @ whitener), float(np.log(np.diag(whitener)).sum())


def is_covariance(matrix: Array) -> bool:
    """Whether a 2 x 2 matrix is finite, symmetric and positive definite."""
    (xx, xy), (yx, yy) = matrix.tolist()
    return bool(0 < xx < np.inf and 0 < yy < np.inf and abs(xy - yx) <= 1e-6 * (xx + yy) and xx * yy > xy * yx)


def _in_chunks(evaluate: Callable[[Array], Array], points: Array, partners: int) -> Array:
    size = max(1, _PAIRS_AT_ONCE // partners)
    return np.concatenate([np.empty(0), *(evaluate(points[i : i + size]) for i in range(0, len(points), size))])
