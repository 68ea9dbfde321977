"""The published covariance holds the errors that the filter cannot see."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import nearest, track

from floreo_ros.simulation import bodies
from floreo_ros.simulation.bodies import Body, Prism, box
from floreo_ros.simulation.lidar import Lidar, record
from floreo_ros.simulation.trajectories import standing, straight

RNG = np.random.default_rng
LIDAR = Lidar(columns=700)


def spread(each):
    return np.reshape(each.covariance, (6, 6))[:2, :2]


@pytest.mark.parametrize("length", [3.5, 4.7])
def test_a_car_seen_only_from_behind_stays_unsure_along_its_length(length):
    car = Body([Prism(box(length, 1.7, 0.2), 0.2, 1.5)], standing(14, 0), "car")
    frame, objects = track(record(replace(LIDAR, height=1.2), standing(0, 0), [car], RNG(0), 4.0), "road")[-1]
    each = nearest(objects, frame.truth[0])
    error = np.array([each.x - 14, each.y])
    assert error @ np.linalg.solve(spread(each), error) < 5.99
    assert spread(each)[0, 0] > 4 * spread(each)[1, 1] and spread(each)[0, 0] < 0.5**2


def test_a_hidden_thing_grows_unsure_as_far_as_the_robot_drives():
    def variance_after(speed):
        seen = list(record(LIDAR, standing(0, 0), [bodies.car(standing(12, 5, 0.4), RNG(0))], RNG(0), 1.0))
        blind = [
            replace(seen[-1].scan, stamp_ns=seen[-1].scan.stamp_ns + n * 10**8, points=[], origin=(speed * n / 10, 0))
            for n in range(1, 11)
        ]
        (each,) = track(seen + [replace(seen[-1], scan=scan) for scan in blind], "road")[-1][1]
        return spread(each)[1, 1]

    assert variance_after(20) - variance_after(0) == pytest.approx(20 * 1e-4, rel=0.3)


def test_a_walker_is_never_placed_more_surely_than_their_limbs_allow():
    frames = record(LIDAR, standing(0, 0), [bodies.person(straight(5, -1, 1.5, 1.2), RNG(0))], RNG(0), 2.0)
    frame, objects = track(frames, "road")[-1]
    assert 0.06 < np.sqrt(np.linalg.eigvalsh(spread(nearest(objects, frame.truth[0])))).min() < 0.15
