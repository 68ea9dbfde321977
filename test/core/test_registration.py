"""The columns that a candidate is fitted to, the rays that bound it, and the pose that comes of them."""

from dataclasses import replace

import numpy as np
import pytest
from looks import CRATE, TABLE, candidates_at, context_of, placed
from shapely.geometry import Point
from shapely.geometry import box as box_of

from floreo_ros.core.geometry import as_pairs
from floreo_ros.core.models.rays.registration.fit import fit
from floreo_ros.core.models.rays.registration.gating import Neighbourhood
from floreo_ros.core.models.rays.registration.probes import WITHIN, lay
from floreo_ros.simulation import families
from floreo_ros.simulation.bodies import block, box
from floreo_ros.simulation.trajectories import standing

DECK = replace(families.slab("deck", 1.2, 0.8, 0.14, runners=3), height_spread=0.02)


def fitted(context, pose):
    given = candidates_at(context, [pose], std=0.1)
    nearby = Neighbourhood(context, given)
    return fit(context, nearby.lifted(given), nearby.gated())[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("entry", "sensor"), [(CRATE, "laser"), (TABLE, "laser"), (TABLE, "wide"), (DECK, "camera")])
def test_a_pose_some_centimetres_off_comes_within_two_by_one_scan(entry, sensor, seed):
    true = np.array([2.4, 0.2, 0.6])
    start = true + np.random.default_rng(seed).uniform(-0.05, 0.05, 3)
    result = fitted(context_of(entry, [placed(entry, *true)], sensor), start)
    assert abs(result.position[0] - complex(*true[:2])) < 0.02 and abs(result.pose[0, 2] - true[2]) < 0.03


def test_a_long_face_tells_the_distance_and_not_the_place_along_it():
    wall = block(standing(2.8, 0), box(0.2, 1.2), 1)
    result = fitted(context_of(CRATE, [wall]), (3.04, 0, 0))
    across, along = np.sqrt(np.diag(result.covariance[0])[:2])
    assert result.pose[0, 0] == pytest.approx(3, abs=0.003) and along > 2 * across


def test_probes_pass_where_the_candidate_reaches_past_the_thing():
    context = context_of(CRATE, [placed(CRATE, 3, 0)])
    probes = lay(context, candidates_at(context, [(3, 0.2, 0)]))
    passed, across = probes.passed[WITHIN][0], probes.parts.across()[WITHIN][0].imag
    assert passed.tolist() == (across > 0.4).tolist() and passed.sum() == 3
    assert probes.residuals().depth[WITHIN][0, passed] == pytest.approx(0.6 - across[passed], abs=0.03)


def test_a_neighbour_is_in_the_ring_and_not_covered():
    context = context_of(CRATE, [placed(CRATE, 3, 0), block(standing(2.8, 0.65), box(0.2, 0.2), 1)])
    given = candidates_at(context, [(3, 0, 0)])
    own, ring = (context.cloud.columns.place[each.column].imag for each in Neighbourhood(context, given).split(given))
    assert np.abs(own).max() < 0.41 and len(ring) > 1 and ring.min() > 0.54


def test_rims_lie_on_the_outline_of_a_deck():
    context = context_of(DECK, [placed(DECK, 1.6, 0)], "camera")
    rims = context.rim[~np.isnan(context.rim.real)]
    off = [box_of(1.0, -0.4, 2.2, 0.4).exterior.distance(Point(each)) for each in as_pairs(rims)]
    assert np.count_nonzero(rims.real > 2.1) > 3 and np.quantile(off, 0.9) < 0.04


@pytest.mark.parametrize("distance", [1.0, 1.3, 1.6])
def test_the_floor_does_not_tilt_over_a_near_deck(distance):
    height, *slope = context_of(DECK, [placed(DECK, distance, 0)], "camera").cloud.floor.plane
    assert height == pytest.approx(-0.5, abs=0.01) and np.abs(slope).max() < 0.005
