import numpy as np
import pytest
from helpers import ELL, polygons
from hypothesis import given
from scipy import integrate, special, stats

from floreo_ros.config import load_config
from floreo_ros.core import Shape, contour_log_likelihood, surface_log_likelihood
from floreo_ros.core.geometry import as_complex
from floreo_ros.core.shapes.likelihood import count_log_likelihood, monte_carlo_log_likelihood
from floreo_ros.core.shapes.tables import LikelihoodTables

SHAPE = Shape(ELL)
NOISES = [0.09 * np.eye(2), np.array([[0.3, 0.2], [0.2, 0.25]])]
CORNER = SHAPE.vertices[0]
POINTS = CORNER + np.array([(0, 0), (2, 0), (1.2, 1), (0.5, 0.5), (2.5, 2.2), (-1, -0.7), (6, 0), (3, 4.5), (-2.5, 1)])
BOTH = [contour_log_likelihood, surface_log_likelihood]


@pytest.mark.parametrize("noise", NOISES)
def test_contour_against_quadrature(noise):
    def density(point):
        total, gaussian = 0.0, stats.multivariate_normal(point, noise)
        for a, b in zip(SHAPE.vertices, np.roll(SHAPE.vertices, -1, axis=0), strict=True):
            mean = integrate.fixed_quad(lambda t, a=a, b=b: gaussian.pdf(a + t[:, None] * (b - a)), 0, 1, n=200)[0]
            total += mean * np.linalg.norm(b - a)
        return total / SHAPE.perimeter

    assert contour_log_likelihood(POINTS, SHAPE, noise) == pytest.approx(np.log([density(p) for p in POINTS]), abs=1e-7)


@pytest.mark.parametrize("noise", NOISES)
def test_surface_against_quadrature_over_two_rectangles(noise):
    nodes, weights = special.roots_legendre(150)
    unit = np.stack(np.meshgrid(nodes, nodes), axis=-1) / 2 + 0.5

    def density(point):
        gaussian = stats.multivariate_normal(point - CORNER, noise)
        parts = [((0, 0), (4, 1)), ((0, 1), (1.2, 2))]
        return sum(weights @ gaussian.pdf(low + unit * size) @ weights * np.prod(size) / 4 for low, size in parts) / 6.4

    assert surface_log_likelihood(POINTS, SHAPE, noise) == pytest.approx(np.log([density(p) for p in POINTS]), abs=1e-7)


@pytest.mark.parametrize("function", BOTH)
@pytest.mark.parametrize("noise", [*NOISES, 1e-4 * np.eye(2), 2500 * np.eye(2)])
@pytest.mark.parametrize("angle", [0, 0.8, np.pi / 2, 3.9])
def test_finite_and_falling_out_to_five_kilometres(function, noise, angle):
    values = function(np.geomspace(6, 5000, 300)[:, None] * [np.cos(angle), np.sin(angle)], SHAPE, noise)
    assert np.isfinite(values).all() and (np.diff(values) < 0).all()


@pytest.mark.parametrize("function", BOTH)
@given(vertices=polygons(most=8))
def test_is_a_density(function, vertices):
    shape, axis = Shape(vertices), np.arange(-11, 11, 0.7)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    assert np.exp(function(grid, shape, 0.6 * np.eye(2))).sum() * 0.7**2 == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("function", BOTH)
def test_odd_arguments(function):
    assert function(np.empty((0, 2)), SHAPE, np.eye(2)).shape == (0,)
    with pytest.raises(ValueError, match="positive definite"):
        function(POINTS, SHAPE, [[1, 2], [2, 1]])


@pytest.mark.parametrize(
    ("function", "sampler"), list(zip(BOTH, [SHAPE.sample_contour, SHAPE.sample_surface], strict=True))
)
def test_monte_carlo_converges_as_one_over_the_root(function, sampler):
    exact, rng = np.exp(function(POINTS[:5], SHAPE, NOISES[1])), np.random.default_rng(0)

    def error(count):
        estimates = [np.exp(monte_carlo_log_likelihood(POINTS[:5], sampler(count, rng), NOISES[1])) for _ in range(30)]
        return np.sqrt(np.mean((estimates - exact) ** 2))

    assert error(100) / error(10_000) == pytest.approx(10, rel=0.3)


def test_count_is_binomial_with_a_tail():
    counts = np.arange(2000)
    law = np.exp(count_log_likelihood(counts, 40, 0.9))
    assert law[32:40] == pytest.approx(stats.binom.pmf(counts[32:40], 40, 0.9), rel=0.03)
    assert law.sum() == pytest.approx(1) and (law > 0).all()


@pytest.mark.parametrize("surface", [False, True])
@pytest.mark.parametrize("sigma", [0.1, 1.0])
def test_tables_agree_with_the_closed_form(surface, sigma):
    shapes = [SHAPE, Shape(np.reshape(load_config("aircraft").dictionary[0].vertices, (-1, 2)))]
    rng, noise = np.random.default_rng(2), sigma**2 * np.eye(2)
    points = shapes[1].sample_contour(1500, rng) + rng.normal(0, sigma, (1500, 2))
    tables, where = LikelihoodTables(shapes, surface, sigma), (np.array([1]), np.array([0]), as_complex(points)[None])
    exact = BOTH[surface](points, shapes[1], noise)
    error = np.abs(tables.values(*where)[0] - exact)
    assert np.median(error) < 0.005 and np.percentile(error, 99) < 0.06
    slope = (BOTH[surface](points + (1e-6, 0), shapes[1], noise) - exact) / 1e-6
    assert np.median(np.abs(tables.derivatives(*where)[1][0, 0] - slope)) * sigma < 0.02
