"""The paper's sensors, through the whole pipeline."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SMALL, nearest, overlap, track

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan, Shape, geometry
from floreo_ros.simulation import air, trajectories
from floreo_ros.simulation.trajectories import State, standing, straight


def flight(*sources, label=None, duration=12, rates=(10,), seed=0):
    return list(air.flight(load_config(*sources), np.random.default_rng(seed), duration, rates, label))


def mean_iou(run):
    found = [(frame.truth[0], nearest(objects, frame.truth[0], 10)) for frame, objects in run[20:]]
    return np.mean([overlap(truth["polygon"], each.polygon) if each else 0 for truth, each in found])


def small(paths, duration=4, **changes):
    return list(air.fly(load_config(SMALL, changes), paths, np.random.default_rng(0), duration, [10]))


@pytest.mark.parametrize(
    ("model", "resolution", "sigma", "floor"),
    [
        ("contour", 1, 0.1, 0.95), ("contour", 10, 0.1, 0.92), ("contour", 1, 1, 0.88), ("contour", 10, 1, 0.74),
        ("surface", 1, 0.1, 0.93), ("surface", 10, 0.1, 0.81), ("surface", 1, 1, 0.87), ("surface", 10, 1, 0.70),
    ],
)  # fmt: skip
def test_holds_a_fighter_through_hard_turns_with_honest_covariance(model, resolution, sigma, floor):
    sources = "aircraft", {"sensors.main": {"model": model, "resolution": resolution, "noise_std": sigma}}
    run = track(flight(*sources, duration=30), *sources)
    assert mean_iou(run) >= floor
    assert {(each.id, each.label) for _, objects in run[20:] for each in objects} == {(1, "flanker")}
    inside = []
    for frame, (each,) in run[20:]:
        error = np.array([getattr(each, name) - frame.truth[0][name] for name in ("x", "y", "heading")])
        error[2] = geometry.wrap(error[2])
        inside.append(error @ np.linalg.solve(each.covariance.reshape(6, 6)[:3, :3], error) < 7.815)
    assert 0.89 <= np.mean(inside) < 1


@pytest.mark.parametrize("label", ["light_aircraft", "jumbo", "typhoon", "rafale", "spirit"])
def test_names_all_sizes_and_near_twins(label):
    assert {
        each.label
        for _, objects in track(flight("aircraft", label=label, duration=5), "aircraft")[20:]
        for each in objects
    } == {label}


@pytest.mark.parametrize("changes", [{}, {"sensors.main.model": "surface", "shaper.likelihood": "monte_carlo"}])
def test_the_papers_method_is_as_rough_as_published(changes):
    frames = flight("paper", changes, duration=6)
    assert 0.5 < mean_iou(track(frames, "paper", changes)) < 0.85


@pytest.mark.parametrize(
    "changes",
    [
        {"shaper.likelihood": "exact"},
        {"shaper.likelihood": "monte_carlo"},
        {"sensors.main.noise_covariance": [0.01, 0.004, 0.004, 0.004]},
    ],
)
def test_other_likelihoods(changes):
    run = track(small([("ell", straight(5, 5, 1, 3))], **changes), SMALL, changes)
    assert run[-1][1][0].label == "ell" and mean_iou(run) > 0.9


def test_two_sensors_correct_one_track():
    sparse = {"resolution": 10, "noise_std": 1.0}
    both = {
        "sensors": {
            "names": ["main", "fill"],
            "main": sparse,
            "fill": {"topic": "fill", "model": "surface", "noise_std": 0.5},
        }
    }
    run = track(flight("aircraft", both, rates=(10, 7)), "aircraft", both)
    assert {each.id for _, objects in run for each in objects} == {1}
    alone = track([frame for frame, _ in run if frame.scan.sensor == "main"], "aircraft", both)
    assert mean_iou(run) > mean_iou(alone) + 0.08


def test_formation_in_clutter():
    sources = (
        "aircraft",
        {"sensors.main": {"model": "surface", "resolution": 2, "noise_std": 0.5, "clutter_density": 4e-4}},
    )
    run = track(air.formation(load_config(*sources), np.random.default_rng(3), 6, [10]), *sources)
    assert len({each.id for _, objects in run for each in objects}) == 5
    assert all(nearest(objects, truth).label == truth["label"] for frame, objects in run[20:] for truth in frame.truth)


def test_recovers_from_a_wrong_class():
    path, config = trajectories.manoeuvres(np.random.default_rng(0), 6), load_config("aircraft")
    first, second = (
        list(air.fly(config, [(name, path)], np.random.default_rng(1), 6, [10])) for name in ("mirage", "tomcat")
    )
    run = track(first[:25] + second[25:], "aircraft")
    assert [[(each.id, each.label) for each in run[i][1]] for i in (24, 35)] == [[(1, "mirage")], [(1, "tomcat")]]


@pytest.mark.parametrize("swap", [30, 31, 32])
def test_a_settled_class_that_stops_fitting_is_dropped_without_waiting_for_a_challenge(swap):
    dense = {"sensors.main.resolution": 0.1}
    first, second = (small([(name, standing(5, 5, 0.4))], **dense) for name in ("ell", "crate"))
    run = track(first[:swap] + second[swap:], SMALL, dense)
    assert [run[number][1][0].label for number in (swap - 1, swap)] == ["ell", "crate"]


def test_recovers_from_a_reversed_heading():
    run = track(small([("ell", lambda time: State(5, 5, 0.4 + np.pi * (time < 1.5)))]), SMALL)
    (each,) = run[25][1]
    assert each.id == 1 and abs(each.heading - 0.4) < 0.05 and each.is_stationary


def test_what_fits_no_class_is_unknown():
    ring, pipeline = Shape(geometry.as_pairs(3 * np.exp(2j * np.pi * np.arange(9) / 9))), Pipeline(load_config(SMALL))
    speeds = []
    for number in range(20):
        points = ring.sample_contour(70, np.random.default_rng(number)) + (0.3 * number, 0)
        speeds += [each.speed for each in pipeline.update(Scan(number * 10**8, points))]
    (each,) = pipeline.objects()
    assert each.label == "unknown" and np.mean(speeds[-10:]) == pytest.approx(3, abs=0.4)
    assert overlap(each.polygon, ring.vertices + (5.7, 0)) > 0.75


def test_coasts_then_ends_and_never_reuses_an_id():
    frames = small([("ell", straight(0, 0, 0, 3))], 9)
    hidden = [
        replace(f, scan=replace(f.scan, points=[])) if 20 <= i < 38 or 50 <= i < 80 else f for i, f in enumerate(frames)
    ]
    run = [objects for _, objects in track(hidden, SMALL)]
    assert (run[35][0].point_count, run[35][0].x) == (0, pytest.approx(10.5, abs=0.7))
    assert run[35][0].existence_probability < run[19][0].existence_probability
    assert [[each.id for each in run[i]] for i in (45, 79, 89)] == [[1], [], [2]]


def test_map_coordinates_lose_nothing():
    frames, far = small([("ell", straight(0, 0, 0.5, 3))]), np.array([6e5, 5.4e6])
    moved = [replace(frame, scan=replace(frame.scan, points=frame.scan.points + far)) for frame in frames]
    assert track(moved, SMALL)[-1][1][0].polygon - far == pytest.approx(
        track(frames, SMALL)[-1][1][0].polygon, abs=1e-4
    )


def test_doppler_gives_the_speed_at_once_from_a_moving_radar():
    radar = {"sensors.main": {"model": "surface", "resolution": 1.0, "noise_std": 0.3}}

    def speed(with_doppler):
        pipeline, rng = Pipeline(load_config("road", radar)), np.random.default_rng(4)
        for number in range(4):
            points = rng.uniform((-2, -0.9), (2, 0.9), (7, 2)) + (30 + 0.6 * number, 0)
            doppler = rng.normal(12 - 5, 0.1, 7) if with_doppler else None
            objects = pipeline.update(Scan(number * 50_000_000, points, origin=(0.25 * number, 0), doppler=doppler))
        return abs(objects[0].speed)

    assert abs(speed(True) - 12) < 0.5 < abs(speed(False) - 12)


def test_limits_on_tracks_and_points():
    frames = small([("crate", standing(10.0 * i, 5)) for i in range(1, 7)], 1)
    assert [round(each.x) for each in track(frames, SMALL, {"limits.max_tracks": 2})[-1][1]] == [10, 20]
    with pytest.raises(ValueError, match="max_points"):
        track(frames, SMALL, {"limits.max_points": 20})
