"""The lidar model, on ray-cast scenes."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ELL, nearest, overlap, track
from shapely.geometry import Polygon

from floreo_ros.core import Scan, Shape
from floreo_ros.core.geometry import wrap
from floreo_ros.core.objects import HEADING_AXIS_ONLY, HEADING_KNOWN, HEADING_UNKNOWN
from floreo_ros.simulation import bodies, ground
from floreo_ros.simulation.bodies import block, box, oval
from floreo_ros.simulation.lidar import Lidar, look, record
from floreo_ros.simulation.trajectories import State, driven, standing, straight

RNG = np.random.default_rng
LIDAR = Lidar(columns=1024)
HERE = standing(0, 0)


def scene(things, duration=2.0, carrier=HERE, lidar=LIDAR, seed=0):
    return list(record(lidar, carrier, things, RNG(seed), duration))


def follow(run, number=0, within=2.0):
    return [nearest(objects, frame.truth[number], within) for frame, objects in run]


def car(path, length=4.3, width=1.78):
    return block(path, box(length, width, 0.25), 1.5, "car")


def test_an_empty_yard_has_no_object():
    assert track(scene([], 0.6), "road", {"output.static_unknown": "all"})[-1][1] == []


@pytest.mark.parametrize(
    "strip", [lambda p: p[p[:, 2] > 0.3], lambda p: p[p[:, 2] > 0.3] * (1, 1, 0), lambda p: p[p[:, 2] > 0.3, :2]]
)
def test_ground_free_and_flat_clouds(strip):
    frames = [
        replace(f, scan=replace(f.scan, points=strip(f.scan.points))) for f in scene([car(straight(10, 5, 0.3, 4))])
    ]
    frame, (each,) = track(frames, "road")[-1]
    assert each.label == "car" and overlap(each.polygon, frame.truth[0]["polygon"]) > 0.85


def test_a_parked_car_stays_parked_while_the_sensor_drives_past():
    run = track(scene([bodies.car(standing(12, 4, 0.2), RNG(1))], 4, straight(0, 0, 0, 7)), "road")
    seen = follow(run)[5:]
    assert {(each.id, each.label, each.speed, each.is_stationary, each.heading_status) for each in seen} == {
        (1, "car", 0, True, HEADING_AXIS_ONLY)
    }
    assert np.ptp([each.heading for each in seen]) < 0.05
    assert overlap(seen[-1].polygon, run[-1][0].truth[0]["polygon"]) > 0.88


def test_scenery_is_no_road_user_and_is_published_on_request():
    things = [
        block(standing(10, -9), box(25, 0.3), 1.6),
        block(standing(5, 5), oval(0.15, 0.15), 1.7),
        bodies.tree(standing(-8, 6)),
        block(standing(0, 8), box(30, 0.3), 0.15),
        bodies.bush(standing(-12, -5), 12, 1.2, 1.5),
        bodies.bush(standing(14, 6), 2, 2, 1.0),
    ]
    frames = scene(things, 2, straight(0, 0, 0, 3))
    counts = []
    for choice in ("none", "compact", "all"):
        run = track(frames, "road", {"output.static_unknown": choice})
        assert {each.label for _, objects in run for each in objects} <= {"unknown"}
        assert all(Polygon(each.polygon).is_valid and Polygon(each.polygon).exterior.is_ccw for each in run[-1][1])
        counts.append(len(run[-1][1]))
    assert 0 == counts[0] < counts[1] < counts[2]


@pytest.mark.parametrize("seed", range(4))
def test_a_post_of_a_persons_height_is_too_slim_to_be_one(seed):
    frames = scene([block(standing(5, 5), oval(0.15, 0.15), 1.7)], 2, straight(0, 0, 0, 3), seed=seed)
    run = track(frames, "road", {"output.static_unknown": "all"})
    assert {each.label for _, objects in run for each in objects} == {"unknown"}


def test_a_moving_thing_of_no_class_is_tracked_with_its_own_outline():
    run = track(
        scene([block(straight(8, -5, 1.4, 3), oval(2.4, 2.4), 0.7, "blob")], 3),
        "road",
        {"output.static_unknown": "none"},
    )
    each = follow(run)[-1]
    assert (each.label, each.heading_status) == ("unknown", HEADING_KNOWN) and each.speed == pytest.approx(3, abs=0.5)
    assert overlap(each.polygon, run[-1][0].truth[0]["polygon"]) > 0.7


def test_size_is_refined_and_kept_when_only_the_tail_shows():
    path = driven(State(7, -9, np.pi / 2), [0, 1.6, 2, 3.5, 3.9, 7], [5] * 6, [0, 0, -0.55, -0.55, 0, 0])
    each = follow(track(scene([car(path, 4.8, 1.92)], 7), "road"))[-1]
    # The preset's outline lies 6 cm outside the body that rays meet.
    assert (each.length, each.width) == pytest.approx((4.8 + 0.12, 1.92 + 0.12), abs=0.2)


def test_height_tells_car_from_van():
    hulls = [(bodies.Prism(box(4.8, 1.85, 0.2), 0.25, height), y) for y, height in ((5, 1.5), (-5, 2.1))]
    run = track(scene([bodies.Body([hull], standing(14, y, 0.8), "x") for hull, y in hulls]), "road")
    assert [(each.label, round(each.height, 1)) for each in (follow(run, i)[-1] for i in (0, 1))] == [
        ("car", 1.5),
        ("van", 2.1),
    ]


def test_a_car_that_reverses_keeps_its_front():
    seen = follow(track(scene([car(driven(State(12, 6, np.pi), [0, 2, 4, 6], [4, 4, -2, -2], [0] * 4))], 5.5), "road"))
    assert seen[-1].speed == pytest.approx(-2, abs=0.3) and seen[-1].heading_status == HEADING_KNOWN
    assert max(abs(wrap(each.heading - np.pi)) for each in seen[3:]) < 0.1


def test_a_person_stops_and_sets_off_sideways():
    def path(time):
        return State(8 + 1.4 * min(time, 2), 2 + 1.2 * max(time - 3.5, 0), 0, 1.3 * (not 2 < time < 3.5))

    seen = follow(track(scene([bodies.person(path, RNG(0))], 5.5), "road"), within=0.4)
    assert {(each.id, each.label) for each in seen[5:]} == {(1, "pedestrian")}
    assert (seen[34].is_stationary, seen[34].heading_status) == (True, HEADING_UNKNOWN)
    assert (seen[-1].heading, seen[-1].speed) == pytest.approx((np.pi / 2, 1.2), abs=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_the_outline_joins_a_van_behind_a_pillar_and_parts_a_person_from_it(seed):
    things = [
        bodies.van(driven(State(14, -8, np.pi / 2), [0, 1.5, 2.5, 9], [4, 4, 0, 0], [0] * 4), RNG(0)),
        bodies.person(straight(12.62, 6, -np.pi / 2, 1.1), RNG(0)), block(standing(7, 0), box(0.6, 0.6), 4),
    ]  # fmt: skip
    run = track(scene(things, 4.5, seed=seed), "road")
    for number, label in enumerate(["van", "pedestrian"]):
        assert len({each.id for each in follow(run, number, 0.5)[8:]}) == 1 and follow(run, number)[-1].label == label
    assert sum(each.label != "unknown" for each in run[-1][1]) == 2
    assert follow(run)[-1].classes["van"] > 0.65  # And no truck that has shrunk to its length.


@pytest.mark.parametrize(("make", "speed", "screen"), [(bodies.car, 6, 8.2), (bodies.person, 1.4, 1.7)])
def test_the_id_lasts_through_two_seconds_of_occlusion(make, speed, screen):
    run = track(
        scene(
            [make(straight(16, -3.5 * speed, np.pi / 2, speed), RNG(0)), block(standing(8, 0), box(0.2, screen), 4)],
            6.5,
        ),
        "road",
    )
    assert sum(frame.truth[0]["point_count"] == 0 for frame, _ in run) >= 19
    assert len({each.id for each in follow(run)[8:]}) == 1


@pytest.mark.parametrize(("seen", "coasts"), [(0.5, False), (2.0, True)])
def test_a_mover_coasts_for_long_only_if_it_was_followed_for_long(seen, coasts):
    screen = block(standing(8, 15), box(0.2, 30), 4)
    run = track(scene([bodies.car(straight(16, 2 - 6 * seen, np.pi / 2, 6), RNG(0)), screen], seen + 2.0), "road")
    (mover,) = (each for each in run[round(10 * seen) - 1][1] if each.speed > 3)
    assert any(each.id == mover.id for each in run[-1][1]) == coasts


def test_a_lone_walker_in_an_empty_yard_is_named_from_a_mast():
    walker = bodies.person(straight(12, 6, 2, 1.3), RNG(0))
    seen = follow(track(scene([walker], 2.5, lidar=Lidar(beams=32, height=3)), "road"), within=0.4)
    assert {each.label for each in seen[12:]} == {"pedestrian"}


def test_free_space_ends_a_track_at_once():
    frames = scene([car(standing(10, 4))], 1.5) + scene([], 2.5)[15:]
    run = track(frames, "road")
    assert len(run[14][1]) == 1 and run[18][1] == []


def test_a_shape_that_hides_parts_of_itself():
    dictionary = {
        "dictionary": {
            "classes": ["car", "ell"],
            "ell": {"vertices": ELL.ravel().tolist(), "height": 1.4, "motion": "free"},
        }
    }
    for heading in (0.3, 2.0, 3.6, 5.2):
        frame, (each,) = track(
            scene([block(standing(10, 2, heading), Shape(ELL).vertices, 1.4, "ell")], 1.5), "road", dictionary
        )[-1]
        assert each.label == "ell" and overlap(each.polygon, frame.truth[0]["polygon"]) > 0.85


def test_two_lidars_at_other_places_and_rates_give_one_track():
    things, rng = [bodies.car(straight(5, 5, 0, 5), RNG(0)), bodies.person(straight(14, -3, 2, 1.3), RNG(0))], RNG(0)
    frames = [look(replace(LIDAR, name="main"), HERE, things, rng, k / 10) for k in range(30)]
    frames += [
        look(Lidar(beams=32, height=3, name="mast"), standing(25, 12), things, rng, 0.013 + k / 7) for k in range(21)
    ]
    run = track(sorted(frames, key=lambda frame: frame.scan.stamp_ns), "road", {"sensors.names": ["main", "mast"]})
    ids, labels = zip(*{(each.id, each.label) for _, objects in run[10:] for each in objects}, strict=True)
    assert sorted(ids) == [1, 2] and sorted(labels) == ["car", "pedestrian"]
    assert overlap(follow(run)[-1].polygon, run[-1][0].truth[0]["polygon"]) > 0.85


def test_a_laser_names_the_things_of_a_hall_and_takes_two_legs_for_one_person():
    run = track(ground.hall(ground.SCANNER, RNG(0), 6), "indoor")
    pairs = [
        (truth, nearest(objects, truth, 0.4))
        for frame, objects in run[10:]
        for truth in frame.truth
        if not truth["ignore"]
    ]
    assert np.mean([each is not None and each.label == truth["label"] for truth, each in pairs]) > 0.8
    assert len({each.id for truth, each in pairs if truth["label"] == "person" and each}) == 2


def test_rays_with_no_return_are_free_space():
    there = scene([bodies.pallet(standing(3, 0, 0.6))], 1.5, lidar=ground.SCANNER)
    gone = scene([], 2, lidar=ground.SCANNER)[15:]
    unsaid = [replace(frame, scan=replace(frame.scan, misses=np.empty((0, 3)))) for frame in gone]
    assert track(there + gone, "indoor")[-1][1] == []
    assert [each.label for each in track(there + unsaid, "indoor")[-1][1]] == ["pallet"]


def test_map_coordinates_lose_nothing():
    """Single precision would be half a metre off. The order of searches goes by place, and moves a fit a little."""
    frames, far = scene([car(straight(9, 4, 0.4, 3))], 1), np.array([6e5, 5.4e6, 300])
    moved = [replace(f, scan=replace(f.scan, points=f.scan.points + far, origin=f.scan.origin + far)) for f in frames]
    assert track(moved, "road")[-1][1][0].polygon - far[:2] == pytest.approx(
        track(frames, "road")[-1][1][0].polygon, abs=0.02
    )


def test_a_merged_cloud_with_ground_behind_the_object():
    bare = scene([], 1.5, standing(3, -4))
    frames = [
        replace(frame, scan=replace(frame.scan, points=np.vstack([frame.scan.points, other.scan.points])))
        for frame, other in zip(scene([car(standing(12, 4, 0.5))], 1.5), bare, strict=True)
    ]
    assert follow(track(frames, "road"))[-1].label == "car"


def test_a_detector_that_misses_an_object_for_a_second_keeps_its_id():
    frames = scene([car(straight(10, 5, 0.3, 4))], 3)
    kept = [f.scan.points[(f.scan.points[:, 2] > 0.3) & (not 15 <= i < 25)] for i, f in enumerate(frames)]
    run = track([replace(f, scan=replace(f.scan, points=p)) for f, p in zip(frames, kept, strict=True)], "road")
    assert {each.id for _, objects in run[1:] for each in objects} == {1} and run[24][1][0].point_count == 0


def test_a_radar_beside_a_lidar_corrects_its_track_and_carries_it_on():
    radar = {
        "sensors.names": ["main", "radar"],
        "sensors.radar": {"model": "surface", "noise_std": 0.3, "resolution": 2},
    }
    frames, rng = [], RNG(0)
    for number, frame in enumerate(scene([car(straight(10, 5, 0, 6))], 5)):
        points = rng.uniform((-2, -0.9), (2, 0.9), (3, 2)) + (10.3 + 0.6 * number, 5) + rng.normal(0, 0.3, (3, 2))
        echo = Scan(frame.scan.stamp_ns + 50_000_000, points, "radar", doppler=6 * points[:, 0] / np.hypot(*points.T))
        frames += [frame] * (number < 20) + [replace(frame, scan=echo)]
    run = track(frames, "road", radar)
    assert {(each.id, each.label) for _, objects in run[6:] for each in objects} == {(1, "car")}
    assert (run[-1][1][0].x, run[-1][1][0].speed) == pytest.approx((39.7, 6), abs=0.5)


def test_a_cloud_given_in_the_frame_of_the_robots_base():
    frames = [
        replace(f, scan=replace(f.scan, origin=(0, 0, 0))) for f in scene([bodies.car(straight(12, 4, 0.5, 3), RNG(0))])
    ]
    frame, (each,) = track(frames, "road")[-1]
    assert each.label == "car" and overlap(each.polygon, frame.truth[0]["polygon"]) > 0.8


@pytest.mark.parametrize("course", np.arange(0.3, 6.2, 1.1))
def test_a_new_car_faces_the_sensors_way_whatever_the_frames_axes(course):
    ahead = 12 * np.exp(1j * (course + 0.3))
    things = [bodies.car(standing(ahead.real, ahead.imag, course + 0.2), RNG(0))]
    found = follow(track(scene(things, 0.1, standing(0, 0, course)), "road"))[0]
    assert abs(wrap(found.heading - course - 0.2)) < 0.3 and found.heading_status == HEADING_AXIS_ONLY
