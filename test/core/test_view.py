"""What a sensor can and cannot tell from where it stands."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import nearest, track
from transforms3d.euler import euler2mat

from floreo_ros.config import load_config
from floreo_ros.core.sensing.field import FieldOfView
from floreo_ros.core.sensing.preparation import CloudMaker
from floreo_ros.core.sensing.rays import Rays, elevation
from floreo_ros.core.sensing.scan import Returns
from floreo_ros.simulation import bodies, warehouse
from floreo_ros.simulation.bodies import Body, Prism, block, box
from floreo_ros.simulation.lidar import Lidar, look, record
from floreo_ros.simulation.trajectories import standing, straight

RNG = np.random.default_rng
SIXTEEN = warehouse.SENSORS["spinning"]


def fan(lowest, highest, pitch):
    bearing, up = np.meshgrid(np.linspace(-np.pi, np.pi, 360), np.radians(np.linspace(lowest, highest, 8)))
    directions = np.stack([np.cos(up) * np.cos(bearing), np.cos(up) * np.sin(bearing), np.sin(up)], axis=-1)
    return Rays.to(10 * directions.reshape(-1, 3) @ euler2mat(0, np.radians(pitch), 0).T, np.zeros(3), 0.0)


@pytest.mark.parametrize("sky", [False, True])
def test_the_field_of_view_tilts_with_the_robot(sky):
    field = FieldOfView()
    for pitch in (0, -3, -6, -3, 0, 3):
        field.update(fan(-20, 10, pitch))
    field.update(fan(-20, -5 if sky else 10, 6))
    ahead_and_behind = np.radians([10 - 6, 10 + 6])
    expected = elevation(np.sin(ahead_and_behind), np.cos(ahead_and_behind))
    assert field.limits(np.array([0.01, 3.13]))[1] == pytest.approx(expected, abs=0.01)


def arrivals(things):
    config = load_config("indoor", warehouse.parameters(SIXTEEN))
    maker, room = CloudMaker(config, config.sensors[0]), block(standing(11, 0), box(0.2, 20), 6)
    frames = record(SIXTEEN, straight(0, 0, 0, 1.0), [*things, room], RNG(0), 2.0)
    clouds = [maker.prepare(Returns.of(frame.scan, config.sensors[0], 10**6)) for frame in frames]
    return sum(np.count_nonzero(cloud.history.arrived) for cloud in clouds)


def test_a_shelf_that_beams_sweep_over_does_not_seem_to_move_and_a_walker_does():
    shelf = Body([Prism(box(3, 4), 1.4, 1.43)], standing(7, 0))
    assert arrivals([shelf]) < 10
    assert arrivals([bodies.person(straight(6, -1, np.pi / 2, 1.0), RNG(0))]) > 100


def _glossy(scan):
    """The wall at y = 0.8 sends nothing back square on, nor from beyond 3.5 m."""
    sight = scan.points - scan.origin
    distance = np.hypot(sight[:, 0], sight[:, 1])
    lost = (sight[:, 1] > 0.7) & ((np.abs(sight[:, 0]) < 0.2) | (distance > 3.5))
    misses = np.vstack([scan.misses, scan.origin + sight[lost] * 20 / distance[lost, None]])
    return replace(scan, points=scan.points[~lost], misses=misses)


def test_a_glossy_wall_does_not_arrive_as_its_blind_patches_move_on_and_a_walker_in_the_open_does():
    laser, wall = warehouse.SENSORS["laser"], block(standing(0, 0.9), box(30, 0.2), 2)
    config = load_config("indoor", warehouse.parameters(laser))

    def arrived(things):
        maker, frames = (
            CloudMaker(config, config.sensors[0]),
            record(laser, straight(0, 0, 0, 1.0), things, RNG(0), 2.0),
        )
        clouds = [maker.prepare(Returns.of(_glossy(frame.scan), config.sensors[0], 10**6)) for frame in frames]
        return sum(np.count_nonzero(cloud.history.arrived) for cloud in clouds)

    assert arrived([wall]) == 0
    assert arrived([wall, bodies.person(straight(3, -3, np.pi, 1.0), RNG(0))]) > 30


def test_a_car_is_surer_in_a_row_of_cars_than_behind_one_that_stands_askew():
    def doubt(neighbour):
        things = [bodies.car(standing(24, 8), RNG(0)), bodies.car(neighbour, RNG(1))]
        frame, objects = track(record(Lidar(), standing(0, 0), things, RNG(0), 1.5), "road")[-1]
        return nearest(objects, frame.truth[0], 0.5).classes["unknown"]

    assert doubt(standing(17, 8)) < doubt(standing(17, 8, 0.8)) / 10


def test_a_walker_who_stops_with_one_leg_behind_the_other_stays_a_person():
    laser, frames = warehouse.SENSORS["laser"], []
    for number in range(80):
        path = straight(3, -3, np.pi / 2, 1.0) if number < 30 else standing(3, 0, np.pi / 2)
        frames.append(look(laser, standing(0, 0), [bodies.person(path, RNG(4), "person")], RNG(number), number / 10))
    run = track(frames, "indoor", warehouse.parameters(laser))
    walking, stopped = (nearest(objects, frame.truth[0], 0.3) for frame, objects in (run[28], run[-1]))
    assert (stopped.id, stopped.label, stopped.is_stationary) == (walking.id, "person", True)
    assert stopped.classes["person"] > 0.9
