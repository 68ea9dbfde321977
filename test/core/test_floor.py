"""The floor, on clouds whose true heights are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from transforms3d.euler import euler2mat

from floreo_ros.core.sensing.ground import find_floor, following
from floreo_ros.core.sensing.image import RayImage
from floreo_ros.core.sensing.lattice import spatial_lattice
from floreo_ros.core.sensing.rays import Rays
from floreo_ros.simulation import bodies, warehouse
from floreo_ros.simulation.bodies import block, box
from floreo_ros.simulation.lidar import Lidar, look
from floreo_ros.simulation.trajectories import standing

RNG = np.random.default_rng
HERE = standing(0, 0)
CARS = [bodies.car(standing(x, y, 0.1), RNG(0)) for x in (-30, -12, 9, 21, 33) for y in (-5, 4)]
STREET = look(Lidar(columns=700), HERE, [*CARS, block(standing(0, 12), box(80, 0.3), 3)], RNG(0), 0.0).scan


def image_of(rays):
    return RayImage(rays, spatial_lattice(rays))


def heights(points, origin, noise=0.03, bumps=0.22, scans=1):
    """Each return's height above the floor that is found, and whether it is taken to stand clear of it."""
    rays, floor = Rays.to(points, np.asarray(origin), 0.0), None
    for _ in range(scans):
        floor = find_floor(image_of(rays), noise, bumps, floor)
    height, clear = np.zeros(len(points)), np.zeros(len(points), dtype=bool)
    height[rays.source], clear[rays.source] = floor.above(rays, max(bumps, 3 * noise), rough=True)
    return height, clear


def near(points, reach=40):
    return np.hypot(points[:, 0], points[:, 1]) < reach


@settings(max_examples=12)
@given(st.floats(-0.14, 0.14), st.floats(-0.9, 0.9), st.floats(0, 2 * np.pi), st.floats(0, 2 * np.pi))
def test_hills_and_dips_are_followed(grade, wave, direction, phase):
    points = STREET.points.copy()
    along = points[:, 0] * np.cos(direction) + points[:, 1] * np.sin(direction)
    points[:, 2] += grade * along + wave * (np.sin(along / 11 + phase) - np.sin(phase))
    error = (heights(points, STREET.origin, scans=2)[0] - STREET.points[:, 2])[near(points)]
    assert np.mean(np.abs(error) < 0.2) > 0.95


def test_returns_beneath_a_wet_road_do_not_pull_it_down():
    points, rng = STREET.points - STREET.origin, RNG(1)
    mirrored = (STREET.points[:, 2] < 0.1) & (rng.random(len(points)) < 0.15)
    points[mirrored] *= rng.uniform(1.05, 2.2, (mirrored.sum(), 1))
    height, clear = heights(points, (0, 0, 0))
    real = near(points) & ~mirrored
    assert np.percentile(np.abs(height - STREET.points[:, 2])[real], 98) < 0.08 and clear[mirrored].mean() < 0.01


@pytest.mark.parametrize("sensor", ["spinning", "dome", "wide", "camera"])
def test_a_low_pallet_stands_clear_of_the_floor_under_a_ceiling(sensor):
    walls = [block(standing(x, 0), box(0.2, 12), 2.5) for x in (-7, 7)]
    pallet = block(standing(3.2, 0.4, 0.3), box(1.2, 0.8), 0.14)
    scan = look(warehouse.SENSORS[sensor], HERE, [*walls, pallet], RNG(0), 0.0, 2.5).scan
    clear, z = heights(scan.points, scan.origin, 0.015, 0.02)[1], scan.points[:, 2]
    on_pallet = (z > 0.09) & (z < 0.2) & near(scan.points, 5)
    assert on_pallet.sum() > 20 and clear[on_pallet].mean() > 0.95 and clear[np.abs(z) < 0.01].mean() < 0.01


def test_a_cloud_of_walls_and_roofs_has_no_floor():
    rays = Rays.to(STREET.points[STREET.points[:, 2] > 0.3], np.asarray(STREET.origin), 0.0)
    assert find_floor(image_of(rays), 0.03, 0.22) is None
    assert find_floor(image_of(rays), 0.03, 0.22, assume=True) is not None


def floor_of(points, noise=0.03, bumps=0.22):
    return find_floor(image_of(Rays.to(points, np.zeros(3), 0.0)), noise, bumps)


def test_a_slope_has_no_steps():
    points = STREET.points - STREET.origin
    points[:, 2] -= 0.003 * np.maximum(points[:, 0], 0) ** 2
    ahead = floor_of(points).sites(np.arange(20, 35, 0.1).astype(np.complex64)).base
    assert ahead[0] - ahead[-1] > 2 and np.abs(np.diff(ahead)).max() < 0.15


@pytest.mark.parametrize("tilt", [0.0, 0.015, 0.025])
def test_a_second_floor_shows_how_far_two_lidars_are_askew(tilt):
    scan = look(Lidar(columns=1400), HERE, CARS, RNG(0), 0.0).scan
    points = scan.points - scan.origin
    second = RNG(2).random(len(points)) < 0.5
    points[second] = points[second] @ euler2mat(0, tilt, 0)
    floor = floor_of(points)
    ahead, behind, aside = floor.split_at(floor.sites(np.array([20, -20, 20j], dtype=np.complex64)))
    assert [ahead, behind] == pytest.approx([20 * tilt] * 2, rel=0.25) and aside <= 0.35 * ahead


def test_a_flat_floor_is_followed_until_the_robot_jolts():
    scan = look(warehouse.SENSORS["wide"], HERE, [], RNG(0), 0.0, 2.5).scan
    points = scan.points - scan.origin
    floor = floor_of(points, 0.015, 0.02)

    def followed(pitch):
        return following.followed(floor, Rays.to(points @ euler2mat(0, pitch, 0).T, np.zeros(3), 0.0), 0.015)

    assert following.is_flat(floor) and not following.is_flat(floor_of(STREET.points - STREET.origin))
    assert followed(0.002).plane[1] - floor.plane[1] == pytest.approx(-0.002, abs=0.001)
    assert followed(0.03) is None


def test_an_uneven_floor_stays_where_it_is_as_the_sensor_moves_on():
    def hill(places):
        return 0.03 * places.real + 0.5 * np.sin(places.real / 12)

    shift, ground = np.array([3.0, -1.0, 0.2]), STREET.points[STREET.points[:, 2] < 0.05] - STREET.origin
    ground[:, 2] += hill(ground[:, 0])
    surveyed = floor_of(ground)
    places = (np.arange(5, 25) + 1j).astype(np.complex64)
    truth = hill(places + shift[0]) - STREET.origin[2] - shift[2]
    assert np.abs(following.carried(surveyed, shift).sites(places).base - truth).max() < 0.08
    assert np.abs(surveyed.sites(places).base - truth).max() > 0.15
    assert following.followed(following.carried(surveyed, shift), Rays.to(ground, shift, 0.0), 0.03) is not None


def _behind_a_wall(gap_ends_at):
    """A floor that is seen to 20 m, and a few rays through a gap in the wall there, which end that much lower."""
    scan = look(Lidar(columns=1400), HERE, [block(standing(20, 0), box(0.3, 200), 4)], RNG(0), 0.0).scan
    through = np.column_stack([np.full(8, 40.0), 0.17 * np.arange(-4, 4), np.full(8, gap_ends_at)])
    points = np.vstack([scan.points, through]) - scan.origin
    return floor_of(points).sites(np.array([40], dtype=np.complex64)).base[0] + scan.origin[2]


def test_a_hidden_floor_sinks_to_the_few_returns_that_end_beneath_it():
    assert -0.9 < _behind_a_wall(-0.8) < -0.4


@pytest.mark.parametrize("height", [0.8, -9.0], ids=["above", "too deep"])
def test_a_hidden_floor_stays_for_other_returns(height):
    assert abs(_behind_a_wall(height)) < 0.15
