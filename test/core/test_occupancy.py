import numpy as np
import pytest
from shapely import affinity
from shapely.geometry import Point, box
from shapely.ops import unary_union

from floreo_ros.core import OccupancyMap, PlacedMap
from floreo_ros.core.sensing.occupancy import are_covered, are_mapped


def test_a_turned_map_in_a_turned_frame_agrees_with_its_cells_as_polygons():
    rng = np.random.default_rng(0)
    cells = np.kron(rng.random((5, 7)) < 0.25, np.ones((4, 4))) > 0
    area = unary_union([box(0.1 * x, 0.1 * y, 0.1 * (x + 1), 0.1 * (y + 1)) for y, x in np.argwhere(cells)])
    area = affinity.translate(affinity.rotate(area, 0.4, (0, 0), use_radians=True), 2, -1)
    area = affinity.rotate(affinity.translate(area, -3, 0.5), 1.1, (0, 0), use_radians=True)
    maps = [PlacedMap(OccupancyMap(cells, 0.1, (2, -1, 0.4)), (3, -0.5, -1.1))]
    places = rng.uniform(-3, 3, (1500, 2)) @ (1, 1j)
    distance = np.array([area.distance(Point(each.real, each.imag)) for each in places])
    np.testing.assert_array_equal(are_covered(maps, places), distance == 0)
    mapped = are_mapped(maps, places - 1j, 1j, 0.15)
    assert mapped[distance < 0.12].all() and not mapped[distance > 0.16].any() and (distance == 0).sum() > 20


def test_far_returns_may_lie_further_off():
    maps = [PlacedMap(OccupancyMap(np.ones((1, 1000)), 0.05))]
    assert are_mapped(maps, np.array([2, 30]) - 0.2j, 0j, 0.08).tolist() == [False, True]


@pytest.mark.parametrize("shape", [(0, 0), (3, 4)])
def test_an_empty_map_holds_nothing(shape):
    assert not are_mapped([PlacedMap(OccupancyMap(np.zeros(shape), 0.05))], np.array([0, 0.1, 1e9j]), 0j, 1.0).any()
