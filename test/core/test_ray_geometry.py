"""The ray model's tables and derivatives, against shapely and finite differences."""

import numpy as np
import pytest
from helpers import polygons
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.geometry import LinearRing, LineString, Point, Polygon

from floreo_ros.core import geometry, groups
from floreo_ros.core.models.rays.candidates import Candidates, frames_of
from floreo_ros.core.models.rays.registration.residuals import slopes_along
from floreo_ros.core.settings import ClassSettings, PartSettings
from floreo_ros.core.shapes.parts import parts_of
from floreo_ros.core.shapes.solid import ScanPlane
from floreo_ros.core.shapes.solids import Solids
from floreo_ros.simulation import families
from floreo_ros.simulation.bodies import box

RNG = np.random.default_rng
SEEDS = st.integers(0, 2**32 - 1)
FIRST = np.zeros((1, 1), dtype=int)
TABLE = families.legged("table", 1.6, 0.8, 0.75, legs=4, thickness=0.06)


def scattered(rng, radius, count=300):
    return (rng.uniform(-radius, radius, (1, count, 2)) @ [1, 1j]).astype(np.complex64)


def nearest(solids, points, height, direction, rising=False):
    like = np.ones(points.shape, dtype=np.float32)
    pages = solids.faces.pages(FIRST, solids.faces.levels(FIRST, height * like, rising), direction * like)
    return solids.faces.nearest(FIRST, grids(solids, points), pages, points)


def grids(solids, points):
    return solids.faces.grids.wide(points.shape[1])


@settings(max_examples=15)
@given(polygons(12), SEEDS)
def test_the_footprint_is_the_signed_distance_to_the_outline(vertices, seed):
    entry = ClassSettings("thing", tuple(vertices.ravel()), height=1.0)
    solids, outline = Solids([entry], 0.02, None), Polygon(parts_of(entry)[0].vertices)
    points = scattered(RNG(seed), 0.7 * solids.radius[0])
    spots = [Point(each.real, each.imag) for each in points[0]]
    expected = np.array([outline.exterior.distance(each) * (-1 if outline.contains(each) else 1) for each in spots])
    close = expected < 0.05 * solids.radius[0]
    outside = solids.faces.outside(FIRST, grids(solids, points), points)[0]
    assert (np.abs(outside - expected)[close] < 0.03 * solids.radius[0]).all()


@settings(max_examples=15)
@given(polygons(12), SEEDS)
def test_where_a_ray_first_meets_an_outline_it_lies_on_a_face(vertices, seed):
    entry, rng = ClassSettings("thing", tuple(vertices.ravel()), height=1.0), RNG(seed)
    solids, ring = Solids([entry], 0.02, ScanPlane(0.3, False, False)), LinearRing(parts_of(entry)[0].vertices)
    direction = rng.uniform(-np.pi, np.pi)
    starts = np.exp(1j * direction) * (-30 + 1j * np.linspace(-6, 6, 200))
    met = []
    for start in starts:
        line = LineString(geometry.as_pairs(start + np.array([0, 60]) * np.exp(1j * direction)))
        if line.intersects(ring):
            met.append(start + Point(line.coords[0]).distance(line.intersection(ring)) * np.exp(1j * direction))
    points = np.array([met], dtype=np.complex64)
    assert np.mean(np.abs(nearest(solids, points, 0.3, direction).foot - points) < 1e-3) > 0.8


def test_only_faces_that_look_at_the_sensor_return():
    crate = ClassSettings("crate", (1, 0.5, -1, 0.5, -1, -0.5, 1, -0.5), height=1.0)
    far_side = np.array([[0.99 + 0j]], dtype=np.complex64)
    solids = Solids([crate], 0.01, ScanPlane(0.3, False, False))
    assert abs(nearest(solids, far_side, 0.3, 0.1).foot - far_side) > 0.49
    assert abs(nearest(solids, far_side, 0.3, np.pi).foot - far_side) < 0.011


def test_a_table_is_legs_below_and_a_top_above():
    solids, middle = Solids([TABLE], 0.01, None), np.zeros((1, 1), dtype=np.complex64)
    low, top = nearest(solids, middle, 0.3, 0.1), nearest(solids, middle, 0.75, 0.1)
    assert abs(low.foot) == pytest.approx(np.hypot(0.74, 0.34), abs=0.05) and not low.filled and top.filled
    assert abs(nearest(solids, middle, 1.2, 0.1).foot) > 100
    spacings = Solids([TABLE], 0.01, ScanPlane(0.15, False, False)).spacings[0]
    assert spacings == pytest.approx([0.68, 1.48, np.hypot(0.68, 1.48)], abs=1e-3)


@given(SEEDS)
def test_the_jacobian_of_a_residual_is_its_finite_difference(seed):
    rng, half = RNG(seed), np.array([1.5 + 0.6j], dtype=np.complex64)
    pose = np.array([[*rng.uniform(-3, 3, 3), *rng.uniform(0.8, 1.2, 2)]])
    corners = np.array([[1.5 + 0.6j, -1.5 + 0.6j, -1.5 - 0.6j, 1.5 - 0.6j]], dtype=np.complex64)
    normal = geometry.unit(rng.uniform(-3, 3, (1, 4)))

    def frames(pose):
        return frames_of(Candidates(*[FIRST[0]] * 3, pose, np.zeros((1, 5, 5)), np.ones(1), np.zeros(1), half)).wide(4)

    def outwards(moved):
        x, y, heading, length, width = moved[0]
        places = complex(x, y) + np.exp(1j * heading) * (length * corners.real + 1j * width * corners.imag)
        assert frames(moved).to_sensor(corners) == pytest.approx(places, abs=1e-5)
        assert frames(moved).to_class(places.astype(np.complex64)) == pytest.approx(corners, abs=1e-5)
        return (places * np.conj(normal * np.exp(1j * pose[0, 2]))).real

    differences = [(outwards(pose + step) - outwards(pose - step)) / 0.02 for step in 0.01 * np.eye(5)]
    slopes = slopes_along(normal, corners, frames(pose), np.full((1, 4), half))
    assert np.array(slopes) == pytest.approx(np.array(differences), abs=2e-3)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 4)), min_size=1), st.sampled_from([1, 50_000]))
def test_tallies_and_majorities_count_as_a_loop_does(pairs, spacing):
    pairs = [(group, choice * spacing) for group, choice in pairs]
    first, second = np.array(pairs).T
    assert {(a, b): n for a, b, n in zip(*groups.tally(first, second), strict=True)} == {
        pair: pairs.count(pair) for pair in pairs
    }
    for group, choice in enumerate(groups.majority(first, second, 6)):
        most = max(pairs.count((group, each * spacing)) for each in range(5))
        assert pairs.count((group, choice)) == most and (choice == groups.NONE) == (most == 0)


def test_a_return_on_a_top_is_not_drawn_to_the_rim_of_a_part_that_reaches_into_it():
    back, front = (
        PartSettings(name, tuple((box(1, 1) + (x, 0)).ravel()), 0.0, 0.4) for name, x in (("a", -0.2), ("b", 0.2))
    )
    solids = Solids([ClassSettings("rover", tuple(box(1.4, 1).ravel()), height=0.4, parts=(back, front))], 0.01, None)
    on_top = nearest(solids, np.linspace(-0.6, 0.6, 50, dtype=np.complex64)[None], 0.4, 0.1)
    assert on_top.filled.all() and on_top.bounding.all()


@settings(max_examples=15)
@given(polygons(12), SEEDS)
def test_a_search_is_drawn_to_faces_and_to_nothing_far_from_them(vertices, seed):
    solids = Solids([ClassSettings("thing", tuple(vertices.ravel()), height=1.0)], 0.02, ScanPlane(0.3, False, False))
    points = scattered(RNG(seed), 2 * solids.radius[0], 3000)
    one, shift = np.ones((1, 1), dtype=np.float32), np.complex64(0.3 - 0.7j)
    pages = solids.field.pages(solids.field.starts(solids.faces.levels(FIRST, one, False), False), one)
    field = solids.field.sums(FIRST[0], pages, one * shift, np.zeros(3000, dtype=int), shift - points[0])
    off = np.abs(nearest(solids, points, 1.0, 1.0).gap[0])
    assert (field[off < 0.01 * solids.radius[0]] > 0.7).all() and (field[off > 0.5 * solids.radius[0]] < 0.05).all()
