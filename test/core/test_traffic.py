"""What the ray model makes of vehicles beside one another, and of what only looks like them."""

import numpy as np
import pytest
from helpers import nearest, track

from floreo_ros.config import load_config
from floreo_ros.core.models.state import LENGTH, SPEED
from floreo_ros.core.shapes.dictionary import Dictionary
from floreo_ros.core.tracking import predictor, rest, sizes
from floreo_ros.core.tracking.scene import Scene
from floreo_ros.simulation import bodies
from floreo_ros.simulation.bodies import Body, Prism, block, box
from floreo_ros.simulation.lidar import Lidar, record
from floreo_ros.simulation.trajectories import standing

RNG = np.random.default_rng


def last_scan(things, duration, lidar=None, *keys):
    return track(record(lidar or Lidar(columns=1024), standing(0, 0), things, RNG(0), duration), "road", *keys)[-1]


def car(x, y, length=4.1, gap=0.22):
    body, cabin = Prism(box(length, 1.75, 0.25), gap, 0.9), Prism(box(0.6 * length, 1.5, 0.2), 0.9, 1.5)
    return Body([body, cabin], standing(x, y), "car")


@pytest.mark.parametrize("side", [-1, 1])
def test_a_half_hidden_van_goes_on_behind_what_hides_it(side):
    screen = block(standing(8, side * 1.5), box(0.3, 3), 3)
    common = {"dictionary.van.prior": 2.0}  # As a car's. With so little in view, a rarer class stays `unknown`.
    frame, objects = last_scan([bodies.van(standing(20, 0, -0.3 * side), RNG(0)), screen], 0.8, None, common)
    each = nearest(objects, frame.truth[0], 0.6)
    assert each is not None and each.label == "van"


def test_a_gap_beneath_speaks_for_a_car():
    def chance(gap):
        frame, objects = last_scan([car(12, 0, gap=gap)], 1.0)
        return nearest(objects, frame.truth[0]).classes["car"]

    clear, skirted = chance(0.22), chance(0.0)
    assert clear / (1 - clear) > 2 * skirted / (1 - skirted)


def test_a_car_whose_far_end_is_unseen_is_as_long_as_the_others_round_it():
    def length_among(length):
        others = [car(x, y, length=length) for x in (-7, 0) for y in (-7, 7)]
        frame, objects = last_scan([car(14, 0), *others], 3.0, Lidar(columns=1024, height=1.4))
        return nearest(objects, frame.truth[0]).length

    assert length_among(4.9) > length_among(3.6) + 0.3


def test_what_is_said_to_stand_does_not_glide_off_while_it_is_hidden():
    scene = Scene(Dictionary(load_config("road")))
    scene.start(np.array([0j]), 0)
    scene.tracks.last_outlined[:], scene.hypotheses.mean[:, SPEED] = 0, 1.5
    for _ in range(20):
        rest.judge_rest(scene, 0.5, 0.1)
        predictor.predict(scene, 0.1, np.zeros(1))
    assert scene.tracks.resting.all() and np.abs(scene.hypotheses.mean[0, :2]).max() < 0.1


def test_a_hard_correction_cannot_turn_an_outline_inside_out():
    scene = Scene(Dictionary(load_config("road", {"dictionary.car": {"length_spread": 0.1, "width_spread": 0.05}})))
    scene.start(np.array([0j, 9j]), 0)
    scene.hypotheses.kind[:] = scene.dictionary.names.index("car")
    scene.hypotheses.mean[:, LENGTH:] = (-0.4, 3.0), (0.9, 1.1)
    sizes.limit(scene)
    assert scene.hypotheses.mean[:, LENGTH:].ravel() == pytest.approx([0.72, 1.14, 0.9, 1.1])
