import numpy as np
import pytest
from helpers import ELL, polygons
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from shapely.geometry import LinearRing, Point, Polygon
from shapely.ops import unary_union

from floreo_ros.core import Shape, geometry
from floreo_ros.core.shapes.decimation import decimate


@given(polygons())
def test_shape_agrees_with_shapely(vertices):
    shape, polygon = Shape(vertices), Polygon(vertices)
    centre = np.array(polygon.centroid.coords[0])
    assert (shape.area, shape.perimeter) == pytest.approx((polygon.area, polygon.length))
    assert shape.contour_centroid == pytest.approx(polygon.exterior.centroid.coords[0] - centre, abs=1e-9)
    assert LinearRing(shape.vertices).is_ccw
    assert Polygon(shape.vertices + centre).symmetric_difference(polygon).area < 1e-9


def test_closing_vertex_and_map_coordinates_change_nothing():
    assert Shape(np.vstack([ELL, ELL[:1]]) + 5e6).vertices == pytest.approx(Shape(ELL).vertices, abs=1e-8)


@pytest.mark.parametrize(
    ("vertices", "cause"),
    [
        ([(0, 0), (1, 1), (1, 0), (0, 1)], "crosses itself"),
        ([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)], "crosses itself"),
        ([(0, 0), (1, 1), (2, 2)], "no area"),
        ([(0, 0), (1, 1), (0, 0)], "at least 3"),
        ([(0, 0), (1, np.nan), (0, 1)], "finite"),
        ([0, 1, 2], "shape"),
    ],
)
def test_bad_polygons_are_refused(vertices, cause):
    with pytest.raises(ValueError, match=cause):
        Shape(vertices)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=3, max_size=7, unique=True))
def test_simplicity_agrees_with_shapely_on_a_lattice(vertices):
    assert (geometry.crossing_edges(np.array(vertices, dtype=float)) is None) == LinearRing(vertices).is_simple


@given(polygons())
def test_inside_and_distance_agree_with_shapely(vertices):
    points, polygon = vertices.mean(axis=0) + np.random.default_rng(0).normal(0, 3, (20, 2)), Polygon(vertices)
    assert geometry.contains(vertices, points).tolist() == [polygon.contains(Point(p)) for p in points]
    assert geometry.contour_distance(vertices, points) == pytest.approx(
        [polygon.exterior.distance(Point(p)) for p in points]
    )


@given(polygons())
def test_triangles_partition_the_surface(vertices):
    shape = Shape(vertices)
    triangles = [Polygon(triangle) for triangle in shape.triangles]
    assert len(triangles) == len(vertices) - 2
    assert sum(triangle.area for triangle in triangles) == pytest.approx(shape.area)
    assert unary_union(triangles).symmetric_difference(Polygon(shape.vertices)).area < 1e-9


def test_triangulation_takes_vertices_in_a_line():
    shape = Shape([(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 1)])
    assert sum(Polygon(triangle).area for triangle in shape.triangles) == pytest.approx(3)


def test_samplers_are_uniform():
    shape, rng = Shape(ELL), np.random.default_rng(1)
    polygon = Polygon(shape.vertices)
    along = [polygon.exterior.project(Point(p), normalized=True) for p in shape.sample_contour(3000, rng)]
    assert stats.kstest(along, "uniform").pvalue > 0.01
    candidates = rng.uniform(-3, 3, (12000, 2))
    rejected, drawn = candidates[[polygon.contains(Point(p)) for p in candidates]], shape.sample_surface(3000, rng)
    for direction in ([1, 0], [0, 1], [1, 1]):
        assert stats.ks_2samp(rejected @ direction, drawn @ direction).pvalue > 0.01


@given(polygons(most=60), st.floats(0.01, 5))
def test_decimation_stays_simple_and_close(vertices, tolerance):
    result = Polygon(decimate(vertices, tolerance))
    assert result.is_valid
    assert max(result.exterior.distance(Point(p)) for p in vertices) <= tolerance + 1e-9


def test_decimation_keeps_the_vertex_that_prevents_a_crossing():
    # Cutting off the bulge at (5, -1) would run the bottom edge through the spike that reaches into it.
    spiked = np.array([(0, 0), (5, -1), (10, 0), (10, 5), (6, 5), (5, -0.5), (4, 5), (0, 5), (0, 2.5)])
    result = decimate(spiked, 1.2).tolist()
    assert [5, -1] in result and [0, 2.5] not in result


@given(st.floats(-100, 100), st.sampled_from([np.pi / 2, np.pi, 2 * np.pi]))
def test_a_wrapped_angle_is_the_same_angle_within_half_a_period(angle, period):
    wrapped = geometry.wrap(angle, period)
    assert abs(wrapped) <= period / 2 + 1e-12
    assert np.exp(2j * np.pi * wrapped / period) == pytest.approx(np.exp(2j * np.pi * angle / period))
