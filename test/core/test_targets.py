"""The choice of a target, and when its pose is given, in ray-cast scenes where docking goes wrong."""

from dataclasses import replace

import numpy as np
import pytest

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.navigation.targets import Targets
from floreo_ros.simulation import bodies, dock, fixtures, lidar
from floreo_ros.simulation.sensors import SENSORS
from floreo_ros.simulation.trajectories import State, driven, standing, straight

CART = replace(dock.CLASSES[0], length_spread=0, width_spread=0)
WALLS = [bodies.block(standing(7 * x, 7 * y), bodies.box(14 * abs(y) + 0.2, 14 * abs(x) + 0.2), 2.5) for x, y in
         ((1, 0), (-1, 0), (0, 1), (0, -1))]  # fmt: skip
HERE = standing(0, 0)


def cart(path):
    return replace(fixtures.member(CART, np.random.default_rng(0)), path=path)


def until(seconds, path):
    """It is then far outside the room."""
    return lambda time: path(time) if time < seconds else State(50, 50, 0)


class Run:
    """poses: for each scan, the target's, or None. causes: its status in words."""

    def __init__(self, things, seconds, robot=HERE, goals=None, rig="laser", keys=None, change=lambda scan, _: scan):
        pipeline, self.said = Pipeline(load_config("indoor", dock.parameters(rig), keys or {})), []
        self.targets, self.poses, self.causes = Targets(pipeline, self.said.append), [], []
        frames = lidar.record(SENSORS[rig], robot, [*things, *WALLS], np.random.default_rng(0), seconds)
        for number, frame in enumerate(frames):
            if number in (goals or {}):
                self.targets.aim("cart", goals[number])
            scan = change(frame.scan, number)
            target = self.targets.update(scan, pipeline.update(scan)).get("cart")
            self.poses.append(target and target.pose)
            self.causes.append(self.targets.status["cart"][1])

    def off(self, path):
        """For each scan, how far the pose lies from a path; NaN with none."""
        places = [complex(path(k / 10).x, path(k / 10).y) for k in range(len(self.poses))]
        return np.array([abs(pose.place - at) if pose else np.nan for pose, at in zip(self.poses, places, strict=True)])


ROW = [standing(3, y) for y in (0.8, -0.8, 0, 1.6)]


@pytest.mark.parametrize("rig", ["laser", "camera"])
def test_with_no_goal_the_nearest_of_a_row_is_chosen_once_the_view_is_searched(rig):
    run = Run(map(cart, ROW), 2, rig=rig)
    assert not any(run.poses[:8]) and (run.off(ROW[2])[14:] < 0.02).all() and np.nanmax(run.off(ROW[2])) < 0.03
    assert len(run.said) == 1 and "is chosen, at (3.0" in run.said[0].replace("2.99", "3.0")


def test_a_goal_names_the_member_and_a_new_goal_another():
    run = Run(map(cart, ROW), 3, goals={0: 3.2 + 0.9j, 15: 2.9 - 0.7j})
    assert (run.off(ROW[0])[10:15] < 0.02).all() and (run.off(ROW[1])[16:] < 0.02).all()


def test_a_goal_with_no_member_near_it_gives_no_pose_and_says_so():
    run = Run([cart(ROW[2])], 1.5, goals={0: 3 + 1.2j})
    assert not any(run.poses) and "no member is within output.goal_radius, 1 m, of the goal at (3.00" in run.causes[-1]


def test_a_goal_on_a_look_alike_gives_no_pose():
    legs = [bodies.block(standing(3 + x, y), bodies.box(0.06, 0.06), 2) for x in (-0.5, 0.5) for y in (-0.21, 0.21)]
    assert not any(Run(legs, 2, goals={0: 3.1 + 0.1j}).poses)


def test_the_neighbour_of_a_hidden_member_is_not_taken_for_it():
    screen = bodies.block(standing(2.2, 0), bodies.box(0.1, 0.8), 1.5)
    run = Run([cart(ROW[2]), cart(standing(3, 1.1)), screen], 2, goals={0: 3 + 0.2j})
    assert not any(run.poses) and "the goal's place is hidden" in run.causes[-1]


def test_the_neighbour_of_a_member_that_has_no_name_is_not_taken_for_it():
    """One leg is bent, so no search finds it. The goal's own place is in plain view."""
    corners = ((-0.47, -0.3), (-0.47, 0.3), (0.47, 0.3), (0.3, -0.12))
    legs = [bodies.block(standing(3 + x, y), bodies.box(0.06, 0.06), 0.85) for x, y in corners]
    run = Run([*legs, cart(standing(3, 0.85))], 3, goals={0: 3 + 0.1j})
    assert not any(run.poses) and "Send a goal within the outline" in run.causes[-1]


@pytest.mark.parametrize("goal", [3 + 0.7j, 3.8 + 0j, 2.2 - 0.4j])
def test_a_goal_beside_a_member_names_it_though_a_wall_or_a_carton_stands_near(goal):
    wall = bodies.block(standing(4, 0), bodies.box(0.1, 8), 2.5)
    carton = bodies.block(standing(3, 1.6), bodies.box(0.3, 0.3), 0.5)
    assert (Run([cart(ROW[2]), wall, carton], 2, goals={0: goal}).off(ROW[2])[14:] < 0.02).all()


@pytest.mark.parametrize(("patience", "last"), [(10, standing(3, 0)), (1.5, standing(3, -3))])
def test_a_hidden_target_has_no_pose_and_stays_the_target_for_as_long_as_the_patience(patience, last):
    crate = bodies.block(lambda time: State(1.5, 0 if 1.5 <= time < 5 else 50, 0), bodies.box(0.4, 1.2), 1.5)
    run = Run([cart(standing(3, 0)), cart(standing(3, -3)), crate], 6.5, keys={"output.target_patience": patience})
    assert run.off(standing(3, 0))[14] < 0.02 and not any(run.poses[19:29]) and "has not been seen" in run.causes[25]
    assert run.off(last)[-1] < 0.02 and any("given up" in line for line in run.said) == (patience < 3)
    assert patience < 3 or np.nanmax(run.off(last)) < 0.03


@pytest.mark.parametrize("rig", ["laser", "camera"])
def test_a_cart_that_is_pushed_behind_a_wall_is_followed_and_does_not_glide_on(rig):
    pushed = driven(State(3, -0.6, np.pi / 2), [0, 1.5, 1.6, 4.8, 4.9, 7], [0, 0, 0.8, 0.8, 0, 0], [0] * 6)
    run = Run([cart(pushed), bodies.block(standing(2, 2.2), bodies.box(0.2, 3), 2.5)], 6, rig=rig)
    assert np.nanmax(run.off(pushed)) < 0.15 and np.nanmedian(run.off(pushed)[20:]) < 0.03 and not any(run.poses[50:])
    assert all(run.poses[12:26])


@pytest.mark.parametrize("rig", ["laser", "dome"])
@pytest.mark.parametrize("speed", [0.7, 0.9])
def test_a_hidden_cart_does_not_settle_on_the_wall_that_hides_it(rig, speed):
    stop = 1.6 + 2.4 / speed
    pushed = driven(State(3, 0, np.pi / 2), [0, 1.5, 1.6, stop, stop + 0.1, 9], [0, 0, speed, speed, 0, 0], [0] * 6)
    run = Run([cart(pushed), bodies.block(standing(2.1, 2.2), bodies.box(0.2, 2.4), 2.5)], 7, rig=rig)
    assert run.poses[20] and np.nanmax(run.off(pushed)) < 0.15


def test_a_new_member_that_moves_is_followed_for_a_while_before_it_is_chosen():
    """A first fit in a row may slide along it, and that looks the same."""
    pushed = straight(3, -0.3, np.pi / 2, 0.5)
    run = Run([cart(pushed)], 1.5, goals={0: 3 + 0j})
    assert not any(run.poses[:9]) and "may only seem to move" in run.causes[7] and (run.off(pushed)[10:] < 0.03).all()


def test_a_blind_laser_gives_no_pose_even_from_close_by():
    def blinded(scan, number):
        return replace(scan, points=np.empty((0, 3)), misses=np.empty((0, 3))) if number >= 15 else scan

    run = Run([cart(standing(1, 0))], 2.5, change=blinded)
    assert run.poses[14] and not any(run.poses[19:])


def test_a_cart_that_is_taken_from_close_by_has_no_pose():
    run = Run([cart(until(1.5, standing(1, 0)))], 2.5)
    assert run.poses[14] and not any(run.poses[16:]) and "rays pass through its place" in run.causes[17]


@pytest.mark.parametrize(("rig", "least_range"), [("camera", 0.3), ("laser", 1.6)])
def test_the_pose_holds_through_the_last_half_metre(rig, least_range):
    """The camera ends before the shelf, and the laser with all four legs within its least range."""
    approach = driven(State(0, 0.1, 0), [0, 3.3, 4.3, 7], [0.6, 0.6, 0, 0], [0] * 4)
    run = Run([cart(standing(3, 0, 0.1))], 6.5, approach, rig=rig, keys={"sensors.main.min_range": least_range})
    assert (run.off(standing(3, 0))[20:] < 0.015).all()
    assert [pose.heading for pose in run.poses[20:]] == pytest.approx([0.1] * 45, abs=np.radians(1))


def test_a_walker_is_followed():
    path = straight(2, -2, np.pi / 2, 1.0)
    walker = bodies.person(path, np.random.default_rng(0), "person")
    pipeline = Pipeline(load_config("indoor", dock.parameters(), {"output.poses": ["person"]}))
    targets, frames = (
        Targets(pipeline),
        lidar.record(SENSORS["laser"], HERE, [walker, *WALLS], np.random.default_rng(0), 4),
    )
    found = [targets.update(frame.scan, pipeline.update(frame.scan)).get("person") for frame in frames][20:]
    assert max(abs(each.pose.place - complex(2, k / 10)) for k, each in enumerate(found)) < 0.2
    assert found[-1].later(0.5).pose.place == pytest.approx(2 + 2.4j, abs=0.3)
