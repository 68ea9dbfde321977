"""The choice and the steadying of poses, and the scenery of ray-cast scenes."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ELL, SMALL

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan, Shape
from floreo_ros.core.geometry import place, wrap
from floreo_ros.core.navigation.sieve import Sieve
from floreo_ros.core.navigation.targets import Targets
from floreo_ros.core.objects import HEADING_AXIS_ONLY, HEADING_KNOWN, HEADING_UNKNOWN
from floreo_ros.simulation import bodies, lidar, warehouse
from floreo_ros.simulation.sensors import SENSORS
from floreo_ros.simulation.trajectories import State, driven, standing, straight

TENTH = 10**8


@pytest.fixture(scope="module")
def member():
    (seen,) = Pipeline(load_config(SMALL)).update(Scan(0, Shape(ELL).sample_contour(56, np.random.default_rng(0))))

    def make(number, x, heading=0.0, label="crate", chance=1.0, **changes):
        usual = {"is_stationary": True, "heading_status": HEADING_AXIS_ONLY, "classes": {label: chance}}
        return replace(seen, id=number, x=x, y=0.0, heading=heading, label=label, **usual | changes)

    return make


def follow(scans, label="crate", sources=(SMALL,)):
    targets = Targets(load_config(*sources, {"output.poses": label}))
    return [targets.update(k * TENTH, objects, (0, 0, 0.15)).get(label) for k, objects in enumerate(scans)]


def test_the_nearest_likely_member_is_kept_while_it_is_tracked(member):
    guess, near, far = member(1, 1, chance=0.6), member(2, 3), member(3, 5)
    scans = [
        [guess],
        [guess, near, far],
        [member(2, 9, chance=0.6), far],
        [far, member(4, 7)],
        [member(5, 1, 0, "ell")],
    ]
    assert [target and target.id for target in follow(scans)] == [1, 1, 3, 3, None]
    strict = follow(scans, sources=(SMALL, {"output.pose_probability": 0.8}))
    assert [target and target.id for target in strict] == [None, 2, 2, 3, None]


def test_a_symmetric_heading_starts_away_from_the_sensor_and_never_flips(member):
    turning = np.arange(40) * 0.2
    scans = [
        [member(1, 4, wrap(angle + np.pi * (k % 3 < 2)), heading_status=1 + (k > 5), is_stationary=False)] * (k != 20)
        for k, angle in enumerate(turning)
    ]
    errors = [wrap(target.heading - angle) for target, angle in zip(follow(scans), turning, strict=True) if target]
    assert errors == pytest.approx([0] * 39)


def test_a_front_turns_round_only_once_it_is_known(member):
    told = [(3.0, HEADING_AXIS_ONLY), (3.0 - np.pi, HEADING_AXIS_ONLY), (3.0 - np.pi, HEADING_KNOWN)]
    scans = [[member(1, 4, heading, "ell", heading_status=status)] for heading, status in told]
    assert [target.heading for target in follow(scans, "ell")] == pytest.approx([3.0, 3.0, 3.0 - np.pi])


def chair(legs, sensor, ahead=0.0):
    """Legs on a circle that lies so far ahead, under a seat with a back."""
    seat, spokes = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * 0.3, np.arange(legs) * 2 * np.pi / legs
    parts = {f"leg_{k}": (place(seat / 15 + (0.25, 0), ahead, 0, spoke), 0.0, 0.4) for k, spoke in enumerate(spokes)}
    parts |= {"seat": (seat, 0.4, 0.45), "back": (seat * (0.1, 1) - (0.27, 0), 0.45, 0.9)}
    keys = {"vertices": seat.ravel().tolist(), "motion": "free", "parts.names": list(parts)}
    for name, (vertices, *heights) in parts.items():
        for key, value in zip(("vertices", "bottom", "top"), (vertices.ravel().tolist(), *heights), strict=True):
            keys[f"parts.{name}.{key}"] = value
    own = {f"dictionary.chair.{key}": value for key, value in keys.items()}
    return "indoor", own | {"dictionary.classes": ["chair"], "sensors.main.type": sensor}


@pytest.mark.parametrize("legs", [2, 3, 4, 5])
def test_a_front_that_the_sensor_cannot_see_flips_no_heading(member, legs):
    told = [(0.1, HEADING_UNKNOWN), (0.1 + 2 * np.pi / legs, HEADING_UNKNOWN), (0.1 - 2 * np.pi / legs, HEADING_KNOWN)]
    scans = [[member(1, 4, heading, "chair", heading_status=status)] for heading, status in told]
    assert [each.heading for each in follow(scans, "chair", chair(legs, "laser_scan"))] == pytest.approx([0.1] * 3)
    assert follow(scans, "chair", chair(legs, "point_cloud"))[-1].heading == pytest.approx(told[-1][0])


def test_a_pose_stays_put_while_the_hidden_front_is_guessed_anew(member):
    scans = [[member(1, 4 - 0.1 * np.cos(heading), heading, "chair")] for heading in (0.0, np.pi, 0.0)]
    assert [each.place for each in follow(scans, "chair", chair(4, "laser_scan", 0.1))] == pytest.approx([3.9] * 3)


def test_a_standing_pose_is_steadied_and_a_push_is_followed_at_once(member):
    noise = np.random.default_rng(0).normal(0, 0.008, 60)
    *stood, pushed = follow([*([member(1, 4 + error)] for error in noise), [member(1, 4.1)]])
    assert np.std([target.place for target in stood[10:]]) < noise.std() / 2 and pushed.place == 4.1


def removed(frames, *sources):
    """For each frame, whether each point is taken out."""
    config = load_config(*sources)
    pipeline, sieve = Pipeline(config), Sieve(config, config.sensors[0])
    return [sieve.moving(frame.scan, pipeline.update(frame.scan)) for frame in frames]


def share(frames, gone, wanted):
    return np.concatenate([out[wanted(frame.owners)] for frame, out in zip(frames, gone, strict=True)]).mean()


def room(sensor, mover, seconds):
    """The mover is body 0."""
    walls = [
        bodies.block(standing(6 * np.cos(a), 6 * np.sin(a), a), bodies.box(0.2, 12), 2.5)
        for a in np.arange(4) * np.pi / 2
    ]
    return list(lidar.record(sensor, straight(-1, 0, 0, 0.1), [mover, *walls], np.random.default_rng(0), seconds))


@pytest.mark.parametrize("kind", ["laser", "spinning"])
def test_a_mover_of_no_class_is_out_until_it_has_settled(kind):
    path = driven(State(2, -2, np.pi / 2), [0, 2.5, 2.7, 7], [0.8, 0.8, 0, 0], [0] * 4)
    frames = room(replace(SENSORS[kind], columns=600, rate=5.0), bodies.block(path, bodies.oval(0.7, 1.3), 1.2), 6.4)
    gone = removed(frames, "indoor", {"dictionary.classes": ["small_robot"], "output.settle_time": 2})
    assert share(frames[5:17], gone[5:17], lambda owner: owner == 0) > 0.9
    assert share(frames[-2:], gone[-2:], lambda owner: owner == 0) == 0
    assert share(frames, gone, lambda owner: owner != 0) < 0.01


def test_a_walker_stays_out_through_a_long_pause():
    path = driven(State(2, -2, np.pi / 2), [0, 2.5, 2.9, 8], [1, 1, 0, 0], [0] * 4)
    frames = room(SENSORS["laser"], bodies.person(path, np.random.default_rng(0), "person"), 7)
    gone = removed(frames, "indoor", {"output.settle_time": 1})
    assert share(frames[30:], gone[30:], lambda owner: owner == 0) > 0.95
    assert share(frames, gone, lambda owner: owner != 0) < 0.01


def test_a_jump_of_the_odometry_does_not_empty_the_scenery():
    frames = room(SENSORS["laser"], bodies.block(standing(2, 2), bodies.box(0.4, 0.4), 1), 3)
    shift = np.array([0.5, 0.4, 0])
    for k, scan in enumerate([frame.scan for frame in frames[15:]], 15):
        frames[k] = replace(frames[k], scan=replace(scan, points=scan.points + shift, origin=scan.origin + shift))
    assert max(out.mean() for out in removed(frames, "indoor")) < 0.05


def test_the_warehouse_by_laser():
    frames = list(warehouse.frames("laser", np.random.default_rng(0), 6))
    gone = removed(frames, "indoor", warehouse.parameters())
    movers = list({each["id"] for frame in frames for each in frame.truth if each["speed"] > 0})
    assert share(frames, gone, lambda owner: np.isin(owner, movers)) > 0.9
    assert share(frames, gone, lambda owner: ~np.isin(owner, movers)) < 0.01
