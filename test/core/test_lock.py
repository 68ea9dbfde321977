"""When a lock vouches for its place, given only how certain its track is."""

from dataclasses import fields

import numpy as np
import pytest

from floreo_ros.core.navigation.facing import Facing, Pose
from floreo_ros.core.navigation.lock import Lock, Observation
from floreo_ros.core.objects import TrackedObject
from floreo_ros.core.shapes.symmetry import Symmetry
from floreo_ros.simulation import dock

SHARP, VAGUE, LOST = 0.01, 0.05, 0.1


def observed(number, std):
    stamp = number * 100_000_000
    known = {"x": 5, "length": 1, "width": 1, "point_count": 30, "is_stationary": True, "last_seen_ns": stamp}
    blank = dict.fromkeys((each.name for each in fields(TrackedObject)), 0)
    member = TrackedObject(**blank | known | {"covariance": std**2 * np.eye(6).ravel()})
    return Observation(stamp, Pose(0j, 0), [member], lambda *_: None, False)


def vouched(stds, tolerance=0.0):
    first, *others = (observed(*each) for each in enumerate(stds))
    lock = Lock(first.members[0], first, Facing(dock.CLASSES[0], Symmetry(np.pi), np.pi), np.ones(2), tolerance)
    answers = [lock.doubt(10)]
    for each in others:
        lock.follow(each, None)
        answers.append(lock.doubt(10))
    return "".join("-" if answer else "+" for answer in answers)


@pytest.mark.parametrize(
    ("stds", "expected"),
    [
        ([SHARP] * 3, "+++"),
        ([VAGUE] * 8, "------++"),
        ([VAGUE, VAGUE, SHARP, VAGUE, VAGUE], "--+++"),
        ([VAGUE, LOST, *[VAGUE] * 7], "-------++"),
        ([SHARP, LOST, VAGUE], "+-+"),
        ([LOST] * 9, "---------"),
    ],
)
def test_a_sharp_place_is_given_at_once_and_a_vague_one_after_it_has_lasted(stds, expected):
    assert vouched(stds) == expected


def test_the_tolerance_of_a_class_is_no_vagueness_of_the_fit():
    assert vouched([VAGUE] * 3, tolerance=0.045) == "+++"


def test_a_member_of_a_varied_class_is_not_asked_to_be_placed_so_well():
    assert vouched([LOST] * 3, tolerance=None) == "+++"
