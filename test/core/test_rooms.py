"""Classes with parts, in ray-cast rooms, for each kind of sensor."""

import copy
import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import nearest, track

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.geometry import wrap
from floreo_ros.core.models.rays import model
from floreo_ros.core.models.rays.proposal import priority
from floreo_ros.core.models.rays.scoring.terms import TERMS
from floreo_ros.core.models.rays.scoring.weights import FAMILIES, WEIGHTS_FILE, fitted_weights
from floreo_ros.core.sensing.scan import Returns
from floreo_ros.core.sensing.thinning import thinned
from floreo_ros.core.settings import ClassSettings
from floreo_ros.simulation import families, warehouse
from floreo_ros.simulation.bodies import Body, Prism, block, box
from floreo_ros.simulation.fixtures import member, person
from floreo_ros.simulation.lidar import record
from floreo_ros.simulation.trajectories import standing, straight

RNG = np.random.default_rng
TABLE = families.legged("table", 1.4, 0.75, 0.74, legs=4, thickness=0.05)
TRESTLE = families.legged("trestle", 0.9, 0.55, 1.1, legs=4, thickness=0.04)
DESK = families.lopsided("desk", 1.3, 0.7, 0.8, share=0.4)
SKID = families.slab("skid", 1.2, 0.8, 0.14, runners=3)
CLASSES = (TABLE, TRESTLE, DESK, SKID)
WALLS = [block(standing(x, 0), box(0.2, 10), 2.6) for x in (-5, 6)]
WALLS += [block(standing(0.5, y), box(11, 0.2), 2.6) for y in (-4, 4)]
ROBOT = straight(0, -0.3, 0.3, 0.4)


def placed(entry, x, y, heading=0.0):
    return replace(member(entry, RNG(0)), path=standing(x, y, heading))


def frames_of(things, sensor="laser", duration=1.5, robot=ROBOT):
    return list(record(warehouse.SENSORS[sensor], robot, [*things, *WALLS], RNG(0), duration, 2.6))


def run(frames, sensor="laser"):
    return track(frames, "indoor", warehouse.parameters(sensor, CLASSES))


def named(objects):
    return sorted(each.label for each in objects if each.label != "unknown")


@pytest.mark.parametrize("sensor", warehouse.SENSORS)
def test_each_sensor_names_and_places_legged_lopsided_and_low_things(sensor):
    things = [placed(TABLE, 3.2, 1.5, 0.5), placed(DESK, 3.6, -0.3, 2.2), placed(SKID, 3.3, -1.7, 1.0)]
    settled = run(frames_of(things, sensor, robot=straight(0, 0, 0, 0.4)), sensor)[-7:]
    assert all(named(objects) == ["desk", "skid", "table"] for _, objects in settled)
    for truth in settled[0][0].truth:
        found = [nearest(objects, truth, 0.15) for _, objects in settled]
        assert {each and each.label for each in found} == {truth["label"]}
        period = 2 * np.pi if truth["label"] == "desk" else np.pi
        assert np.median([np.hypot(each.x - truth["x"], each.y - truth["y"]) for each in found]) < 0.03
        assert np.median([abs(wrap(each.heading - truth["heading"], period)) for each in found]) < 0.03


def test_eight_legs_side_by_side_are_two_things_and_no_return_counts_twice():
    frame, objects = run(frames_of([placed(TABLE, 3, 0.9), placed(TRESTLE, 3, 0.1)]))[-1]
    assert named(objects) == ["table", "trestle"]
    for truth in frame.truth:
        assert 0.8 * truth["point_count"] <= nearest(objects, truth, 0.03).point_count <= truth["point_count"]


@pytest.mark.parametrize("sensor", ["laser", "wide"])
def test_a_thing_that_stands_against_a_wall_from_the_first_scan(sensor):
    frame, objects = run(frames_of([placed(DESK, 2.5, 3.53, np.pi)], sensor), sensor)[-1]
    assert named(objects) == ["desk"] and nearest(objects, frame.truth[0], 0.04)


@pytest.mark.parametrize("sensor", ["laser", "spinning"])
def test_rack_posts_are_no_table_and_wall_ends_no_people(sensor):
    posts = [block(standing(x, y), box(0.07, 0.07), 2.4) for x in (0.5, 2.3, 4.1) for y in (1.6, 2.5)]
    ends = [block(standing(x, -2.9), box(0.15, 2.2), 2.6) for x in (1.5, 3.5)]
    assert [named(objects) for _, objects in run(frames_of([*posts, *ends], sensor, 2.5), sensor)] == [[]] * 25


@pytest.mark.parametrize("sensor", ["dome", "wide"])
def test_a_shelf_overhead_hides_nothing_beneath_it(sensor):
    shelf = Body([Prism(box(2.4, 1.6), 1.3, 1.36)], standing(3, 1))
    frame, objects = run(frames_of([placed(TABLE, 3, 1, 0.2), shelf], sensor), sensor)[-1]
    assert named(objects) == ["table"] and nearest(objects, frame.truth[0]).height == pytest.approx(0.74, abs=0.06)


@pytest.mark.parametrize("sensor", ["laser", "spinning"])
def test_two_who_walk_abreast_are_two(sensor):
    pair = [replace(person(RNG(n)), path=straight(2.2 + 0.7 * n, -2, np.pi / 2, 1.2)) for n in (0, 1)]
    results = run(frames_of(pair, sensor, 3), sensor)[12:]
    found = [nearest(objects, truth, 0.25) for frame, objects in results for truth in frame.truth]
    assert np.mean([each is not None and each.label == "person" for each in found]) > 0.8


def test_a_jump_of_the_odometry_is_forgotten():
    frames, jump = frames_of([placed(TABLE, 3, 1, 0.4)], duration=6), np.array([0.9, -1.4, 0])
    for number in range(20, len(frames)):
        scan = frames[number].scan
        moved = replace(scan, points=scan.points + jump, misses=scan.misses + jump, origin=scan.origin + jump)
        frames[number] = replace(frames[number], scan=moved)
    results = run(frames)
    assert all(each.speed == 0 for _, objects in results for each in objects if each.label == "table")
    (table,) = [each for each in results[-1][1] if each.label != "unknown"]
    assert (table.x, table.y) == pytest.approx((3.9, -0.4), abs=0.03)


def test_a_model_changes_nothing():
    pipeline = Pipeline(load_config("indoor", warehouse.parameters("laser", CLASSES)))
    model, checked = pipeline._models["main"], []
    measure = model.measure

    def arrays(scene):
        views = [view for memory in scene.hypotheses.memory if memory for view in memory.views.values()]
        numbers = [each for each in vars(scene.hypotheses).values() if each.dtype != object]
        return [
            scene.searches,
            *vars(scene.tracks).values(),
            *numbers,
            *(view.patches.looks for view in views),
            *(view.sums for view in views),
        ]

    def watched(context):
        scene = context.belief
        before, measured = copy.deepcopy(arrays(scene)), measure(context)
        checked.append(len(scene.hypotheses) - len(scene))
        assert all(np.array_equal(a, b) for a, b in zip(before, arrays(scene), strict=True))
        return measured

    model.measure = watched
    for frame in frames_of([placed(TABLE, 3, 1), replace(person(RNG(0)), path=straight(2, -2, 1, 1.2))]):
        pipeline.update(frame.scan)
    assert min(checked[1:]) > 0


def test_every_term_and_cue_has_a_fitted_weight(monkeypatch):
    cues, stored = set(), json.loads(WEIGHTS_FILE.read_text())

    def noting(function, names):
        def noted(*arguments):
            names.update(result := function(*arguments))
            return result

        return noted

    monkeypatch.setattr(priority, "all_cues", noting(priority.all_cues, cues))
    run(frames_of([placed(TABLE, 3, 1)], duration=0.2))
    assert cues == set(fitted_weights().cues.names)
    assert {name for family in FAMILIES for name in stored[family]} == set(TERMS)


def test_a_small_class_gets_its_turn_among_hundreds_of_legs():
    crate = ClassSettings("crate", tuple(box(0.6, 0.4).ravel()), height=0.35)
    rng = RNG(3)
    legs = [block(standing(*rng.uniform((-4.8, -3.8), (0, 3.8))), box(0.04, 0.04), 1) for _ in range(120)]
    frames = frames_of([placed(crate, 4.5, -2.5, 0.9), *legs], duration=2.0, robot=straight(1, 0, 0, 0.2))
    frame, objects = track(frames, "indoor", warehouse.parameters("laser", (*CLASSES, crate)))[-1]
    assert nearest(objects, frame.truth[0], 0.03).label == "crate"


@pytest.mark.parametrize("rate", [5, 10, 40])
def test_searches_fall_due_by_the_clock_and_not_with_every_scan(monkeypatch, rate):
    times, choose = [], model.choose_searches

    def noted(context, *arguments):
        times.append(context.cloud.tick.time)
        return choose(context, *arguments)

    monkeypatch.setattr(model, "choose_searches", noted)
    run(record(replace(warehouse.SENSORS["laser"], rate=rate), ROBOT, WALLS, RNG(0), 2.0))
    assert len(times) <= 9 and np.diff([*times, 2.0]).max() < 0.41


def test_a_dense_depth_image_is_thinned_and_still_placed_and_counted():
    camera = replace(warehouse.SENSORS["camera"], columns=480, beams=360)
    frames = list(record(camera, ROBOT, [placed(DESK, 3.0, 0.2, 2.2), *WALLS], RNG(0), 0.5, 2.6))
    returns = Returns.of(frames[0].scan, load_config("indoor").sensors[0], 10**6)
    assert len(thinned(returns, 0.15).points) < len(returns.points) / 2
    assert thinned(returns, 0.02) is returns
    frame, objects = run(frames, camera)[-1]
    found = nearest(objects, frame.truth[0], 0.02)
    assert found.label == "desk" and found.point_count == pytest.approx(frame.truth[0]["point_count"], rel=0.2)
