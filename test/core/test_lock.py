"""When a lock vouches for its place, and when it takes that of its track."""

from dataclasses import fields, replace

import numpy as np
import pytest

from floreo_ros.core.models.rays.inspection import Inspection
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


def locked(first, tolerance=0.0):
    return Lock(first.members[0], first, Facing(dock.CLASSES[0], Symmetry(np.pi), np.pi), np.ones(2), tolerance)


def vouched(stds, tolerance=0.0):
    first, *others = (observed(*each) for each in enumerate(stds))
    lock = locked(first, tolerance)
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


@pytest.mark.parametrize(
    ("refuting", "hidden", "scans", "y"),
    [((0, 0), 20, 5, 0), ((0, 1), 20, 5, 0), ((1, 0), 20, 1, 0.2), ((0, 0), 5, 1, 0.2), ((0, 0), 20, 12, 0.2)],
    ids=["half hidden", "and refuted", "the lock is refuted", "in plain view", "for over a second"],
)
def test_a_half_hidden_track_does_not_draw_the_lock_from_a_place_that_no_ray_refutes(refuting, hidden, scans, y):
    def inspect(poses, covariances, _):
        counts = np.array([(4, 10), refuting, (20, hidden)])
        return Inspection(poses, covariances, *counts[:, : len(poses)])

    lock = locked(observed(0, SHARP))
    for later in (observed(1 + number, SHARP) for number in range(scans)):
        lock.follow(replace(later, members=[replace(later.members[0], y=0.2)], inspect=inspect), None)
    assert lock.pose.place == pytest.approx(complex(5, y))
