"""A name is right or withheld: in rows, under loads, close up, and where a pose has near misses."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import nearest, track
from looks import WALLS, placed

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.navigation.targets import Targets
from floreo_ros.core.objects import HEADING_AXIS_ONLY, HEADING_KNOWN
from floreo_ros.core.settings import ClassSettings, PartSettings
from floreo_ros.simulation import bodies, dock, families, warehouse
from floreo_ros.simulation.bodies import Body, Prism, block, box, oval
from floreo_ros.simulation.lidar import Lidar, record
from floreo_ros.simulation.trajectories import State, driven, standing, straight

RNG = np.random.default_rng
TABLE = families.legged("cart", 1.1, 0.8, 0.45, legs=4, thickness=0.05)
HANDLE = PartSettings("handle", tuple(box(0.04, 0.8, x=-0.53).ravel()), 0.45, 1.1)
CART = replace(TABLE, parts=(*TABLE.parts, HANDLE), height=1.1)
PALLET = next(entry for entry in load_config("indoor").dictionary if entry.name == "pallet")
LOW_LASER = replace(warehouse.SENSORS["laser"], height=0.06, noise_std=0.015)
CREEPING = straight(0, 0, 0, 0.2)


def run(entry, things, lidar, duration=2.0, robot=CREEPING, seed=0):
    lidar = warehouse.SENSORS.get(lidar, lidar)
    frames = record(lidar, robot, [*things, *WALLS], RNG(seed), duration, 2.6)
    return track(frames, "indoor", warehouse.parameters(lidar, [entry]))


def named(objects):
    return [each for each in objects if each.label != "unknown"]


def all_are_named(frame, objects):
    found = [nearest(named(objects), truth, 0.04) for truth in frame.truth]
    return (
        [each and each.label for each in found]
        == [truth["label"] for truth in frame.truth]
        == [each.label for each in named(objects)]
    )


@pytest.mark.parametrize("sensor", ["laser", "spinning", "camera"])
def test_carts_a_hand_apart_keep_their_names_and_claim_a_front_only_where_it_shows(sensor):
    frame, objects = run(CART, [placed(CART, 3, y) for y in (-0.9, 0, 0.9)], sensor)[-1]
    assert all_are_named(frame, objects)
    assert {each.heading_status for each in named(objects)} == {
        HEADING_AXIS_ONLY if sensor == "laser" else HEADING_KNOWN
    }
    assert sensor == "laser" or all(abs(each.heading) < 0.05 for each in named(objects))


def test_a_first_fit_is_not_pulled_off_by_the_legs_of_the_next_cart():
    placed_well = 0
    for seed in range(20):
        frames = dock.Docking(RNG(seed), "dome").frames(0.3)
        frame, objects = track(frames, "indoor", dock.parameters("dome"))[-1]
        carts = [truth for truth in frame.truth if truth["label"] == dock.LABEL]
        placed_well += sum(nearest(named(objects), truth, 0.03) is not None for truth in carts)
    assert placed_well >= 0.93 * 60


@pytest.mark.parametrize("seed", range(3))
def test_to_a_laser_the_next_carts_leg_is_not_held_against_a_cart(seed):
    results = run(TABLE, [placed(TABLE, 2.5, y) for y in (-0.87, 0, 0.87)], "laser", 3.0, seed=seed)
    assert all(all_are_named(*each) for each in results[15:])


@pytest.mark.parametrize("sensor", ["spinning", "camera"])
@pytest.mark.parametrize("load", ["carton", "stack"])
def test_a_pallet_keeps_its_name_under_a_load(sensor, load):
    pallet = placed(PALLET, 2.6, 0.3, 0.6)
    stack = [
        replace(each, bottom=each.bottom + up, top=each.top + up) for each in pallet.prisms for up in (0.144, 0.288)
    ]
    above = Body(stack if load == "stack" else [Prism(box(1.1, 0.75), 0.144, 0.9)], pallet.path)
    assert all_are_named(*run(PALLET, [pallet, above], sensor)[-1])


@pytest.mark.parametrize("seed", range(6))
def test_a_pallet_among_posts_is_never_published_a_row_of_blocks_off(seed):
    rng = RNG(seed)
    spots = 2.2 + rng.uniform(1, 2, 12) * np.exp(1j * rng.uniform(-2, 2, 12))
    things = [
        placed(PALLET, 2.2, 0, rng.uniform(-0.7, 0.7)),
        *(block(standing(at.real, at.imag), box(0.12, 0.1), 0.5) for at in spots),
    ]
    results = run(PALLET, things, LOW_LASER, 1.0, standing(0, 0), seed)
    pallets = [[each for each in objects if each.label == "pallet"] for _, objects in results]
    assert len(pallets[-1]) == 1 and all(np.hypot(each.x - 2.2, each.y) < 0.04 for some in pallets for each in some)
    assert all(each.classes["person"] < 0.61 for _, objects in results for each in objects)  # The posts are as legs.


@pytest.mark.parametrize("seed", range(6))
def test_the_target_in_a_row_of_pallets_never_slides_to_a_near_miss(seed):
    """Their blocks lie evenly across the row, so each pallet has rivals on either side."""
    rng = RNG(seed)
    things = [placed(PALLET, 3, y, rng.uniform(-0.05, 0.05)) for y in (0, -1.05, 1.05)]
    pipeline = Pipeline(load_config("indoor", warehouse.parameters(LOW_LASER, [PALLET]), {"output.poses": ["pallet"]}))
    targets, off = Targets(pipeline), []
    targets.aim("pallet", 3.2 - 0.15j)
    for frame in record(LOW_LASER, CREEPING, [*things, *WALLS], rng, 2.0):
        found = targets.update(frame.scan, pipeline.update(frame.scan))
        off += [abs(target.pose.place - 3) for target in found.values()]
        held = pipeline._scene.hypotheses.take(pipeline._scene.hypotheses.kind == 1)
        same = (held.track[:, None] == held.track) & (np.abs(held.mean[:, None, :3] - held.mean[:, :3]).max(2) < 0.02)
        assert same.sum() == len(held)  # No rival is counted twice.
    assert off and max(off) < 0.04


def test_two_poses_that_tie_give_no_sure_name():
    """Four rows of blocks hold a pallet at either end."""
    blocks = [
        Prism(box(0.145, wide) + (0.5275 * row, y), 0, 0.1)
        for row in range(4)
        for y, wide in ((-0.35, 0.1), (0, 0.145), (0.35, 0.1))
    ]
    results = run(PALLET, [Body(blocks, standing(2, -0.8, 1.35))], LOW_LASER, 1.0, standing(0, 0))
    assert max((each.classes["pallet"] for _, objects in results for each in objects), default=0) < 0.9


def test_a_name_stays_as_the_view_closes_in_on_one_corner():
    results = run(CART, [placed(CART, 3.0, 0.3, 0.3)], "camera", 4.2, straight(0, 0, 0, 0.5))
    sure = [max((each.classes["cart"] for each in objects), default=0) for _, objects in results]
    assert sure[10] > 0.9 and min(sure[10:]) > 0.9


@pytest.mark.parametrize(("sensor", "seed"), [*(("laser", seed) for seed in range(3)), ("wide", 0)])
def test_a_face_that_goes_on_past_the_class_is_not_it(sensor, seed):
    crate = ClassSettings("crate", tuple(box(0.9, 0.6).ravel()), height=0.8, length_spread=0.02, width_spread=0.02)
    counter = block(standing(3, 1, 0.7), box(1.25, 0.6), 0.8)
    is_named = [bool(named(objects)) for _, objects in run(crate, [counter], sensor, seed=seed)]
    assert sum(is_named) < 5 and not any(is_named[-5:])  # It takes a few looks to be sure that an end is missing.


def test_pairs_of_furniture_legs_are_no_people_to_a_laser():
    rng = RNG(0)
    spots = rng.uniform(1.5, 5, 14) * np.exp(2j * np.pi * np.arange(14) / 14)
    pairs = [
        [Prism(oval(wide, wide, y=side * apart), 0, 0.7) for side in (1, -1)]
        for wide, apart in rng.uniform((0.02, 0.1), (0.06, 0.22), (14, 2))
    ]
    things = [Body(legs, standing(at.real, at.imag, rng.uniform(0, 3))) for legs, at in zip(pairs, spots, strict=True)]
    assert not any(named(objects) for _, objects in run(CART, things, "laser", 3.0))


@pytest.mark.parametrize("height", [0.35, 0.9])
@pytest.mark.parametrize("seed", range(2))
def test_a_low_thing_that_drives_at_a_walking_pace_is_no_person_to_a_camera(height, seed):
    """The rays over it end past the camera's reach, so only its top tells."""
    rover = block(straight(3, -1.2, np.pi / 2, 1.1), oval(0.6, 0.4), height)
    posts = [block(standing(6, y), box(0.2, 0.2), 4) for y in (-4, 4)]  # They show how high the camera looks.
    frames = record(warehouse.SENSORS["camera"], standing(0, 0), [rover, *posts], RNG(seed), 2.0)
    results = track(frames, "indoor", warehouse.parameters("camera", []), {"output.static_unknown": "all"})
    assert results[-1][1] and sum(bool(named(objects)) for _, objects in results) < 3


def test_walkers_with_18_returns_are_named_within_two_seconds():
    rng, spots = RNG(0), 24 * np.exp(2j * np.pi * np.arange(10) / 10)
    walkers = [bodies.person(straight(at.real, at.imag, rng.uniform(-3, 3), rng.uniform(1, 1.5)), rng) for at in spots]
    frame, objects = track(record(Lidar(columns=1024, beams=32), standing(0, 0), walkers, rng, 2.0), "road")[-1]
    assert np.median([truth["point_count"] for truth in frame.truth]) <= 18
    assert sum(getattr(nearest(objects, truth, 0.5), "label", "") == "pedestrian" for truth in frame.truth) >= 9


@pytest.mark.parametrize("seed", range(3))
def test_a_house_front_does_not_draw_in_the_walker_who_passes_it(seed):
    rng = RNG(seed)
    fronts = [block(standing(x, -5 - 0.25 * (n % 2)), box(3, 1), 5) for n, x in enumerate(range(5, 30, 3))]
    things = [bodies.person(straight(13, -3.95, np.pi, 1.3), rng), *fronts]
    results = track(record(Lidar(columns=1024), straight(0, 0, 0, 2), things, rng, 2.0), "road")
    assert sum(nearest(named(objects), frame.truth[0], 0.2) is not None for frame, objects in results) >= 10


def test_a_table_that_hides_the_floor_does_not_become_it():
    table = families.legged("table", 2.2, 1.4, 0.75, legs=4, thickness=0.08)
    held = replace(warehouse.SENSORS["camera"], height=1.4, pitch=0.9, opening=1.0, elevations=(-20, 20))
    frames = record(held, straight(0, 0, 0, 0.8), [placed(table, 3, 0), *WALLS], RNG(0), 2.2)
    _, objects = track(frames, "indoor", warehouse.parameters(held, [table]), {"output.static_unknown": "all"})[-1]
    assert max(objects, key=lambda each: each.point_count).height == pytest.approx(0.75, abs=0.05)


@pytest.mark.parametrize("sensor", ["laser", "camera"])
def test_a_cart_that_is_jerked_into_motion_is_followed_under_its_name(sensor):
    pushed = driven(State(3, -0.6, np.pi / 2), [0, 1.5, 1.6, 3], [0, 0, 0.8, 0.8], [0] * 4)
    scans = run(TABLE, [replace(placed(TABLE, 0, 0), path=pushed)], sensor, 2.6, standing(0, 0))
    found = [nearest(named(objects), frame.truth[0], 0.05) for frame, objects in scans[20:]]
    assert all(each and each.classes["cart"] > 0.9 for each in found)
