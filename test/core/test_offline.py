"""Whole tracks, settled after the run."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SMALL, nearest, overlap
from scipy.linalg import block_diag

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan, geometry
from floreo_ros.core.offline.recorder import Recorder
from floreo_ros.core.offline.smoother import Smoother
from floreo_ros.core.offline.trajectory import LinearSystem, rts_smooth
from floreo_ros.simulation import air
from floreo_ros.simulation.scenarios import SCENARIOS, Options
from floreo_ros.simulation.trajectories import State, driven, standing, straight


def both(frames, *sources):
    """The live objects of each frame, and the smoothed ones."""
    recorder = Recorder(load_config(*sources))
    live = [recorder.update(frame.scan) for frame in frames]
    smoother = Smoother(recorder.journal(), recorder.config)
    return live, [smoother.objects(scan) for scan in range(len(frames))]


def small(paths, duration=4, rates=(10,), **changes):
    return list(air.fly(load_config(SMALL, changes), paths, np.random.default_rng(0), duration, rates))


def hidden(frames, scans):
    return [
        replace(frame, scan=replace(frame.scan, points=[])) if number in scans else frame
        for number, frame in enumerate(frames)
    ]


def ids(run):
    return {each.id for objects in run for each in objects}


def errors(frames, run, within=2.0):
    """(n, 4): of x, y, heading and speed, wherever the first true object is found."""
    pairs = [
        (frame.truth[0], nearest(objects, frame.truth[0], within)) for frame, objects in zip(frames, run, strict=True)
    ]
    names = "x", "y", "heading", "speed"
    found = np.array([[getattr(each, name) - truth[name] for name in names] for truth, each in pairs if each])
    found[:, 2] = geometry.wrap(found[:, 2])
    return found


def test_the_linear_smoother_gives_the_batch_least_squares_solution():
    rng, steps, size = np.random.default_rng(0), 7, 3
    transition, shift = rng.normal(size=(steps - 1, size, size)), rng.normal(size=(steps - 1, size))
    roots = rng.normal(size=(steps, size, size))
    prior, *noise = roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(size)
    sensing, measured = rng.normal(size=(steps, 2, size)), rng.normal(size=(steps, 2, 1))
    sensing[3] = 0.0
    information, pull = sensing.transpose(0, 2, 1) @ sensing, (sensing.transpose(0, 2, 1) @ measured)[:, :, 0]
    mean, covariance = rts_smooth(LinearSystem(prior, transition, shift, np.array(noise), information, pull))

    differences = np.eye(steps * size)
    differences[size:, :-size] -= block_diag(*transition)
    design = np.vstack([differences, block_diag(*sensing)])
    weight = np.linalg.inv(block_diag(prior, *noise, np.eye(2 * steps)))
    joint = np.linalg.inv(design.T @ weight @ design)
    wanted = np.concatenate([np.zeros(size), shift.ravel(), measured.ravel()])
    np.testing.assert_allclose(mean.ravel(), joint @ design.T @ weight @ wanted, atol=1e-8)
    blocks = np.einsum("kikj->kij", joint.reshape(steps, size, steps, size))
    np.testing.assert_allclose(covariance, blocks, atol=1e-8)


def test_recording_changes_no_live_object():
    frames, pipeline = small([("ell", straight(0, 0, 0.3, 2))], 1), Pipeline(load_config(SMALL))
    plain = [[(each.id, each.x, each.classes) for each in pipeline.update(frame.scan)] for frame in frames]
    assert plain[-1] and plain == [[(each.id, each.x, each.classes) for each in run] for run in both(frames, SMALL)[0]]


@pytest.mark.parametrize("model", ["contour", "surface"])
def test_a_flight_is_nearer_the_truth_than_live_with_honest_covariance(model):
    sources = "aircraft", {"sensors.main.model": model}
    frames = list(air.flight(load_config(*sources), np.random.default_rng(1), 12, (10,), None))
    live, smoothed = both(frames, *sources)
    assert [[each.label for each in objects] for objects in smoothed] == [["flanker"]] * len(frames)
    error = errors(frames, smoothed, 10)
    assert (np.abs(error).mean(axis=0) < 0.8 * np.abs(errors(frames[20:], live[20:], 10)).mean(axis=0)).all()
    information = np.linalg.inv([each.covariance.reshape(6, 6)[:3, :3] for (each,) in smoothed])
    assert 1.5 < np.einsum("ni,nij,nj->n", error[:, :3], information, error[:, :3]).mean() < 4.5


def test_a_standing_thing_has_one_pose_and_is_no_surer_than_its_roughness():
    frames = small([("ell", standing(5, 3, 2.0))])
    smoothed = both(frames, SMALL)[1]
    assert len({(each.x, each.y, each.heading, each.speed, each.is_stationary) for (each,) in smoothed}) == 1
    assert np.abs(errors(frames, smoothed)).max() < 0.02 and smoothed[0][0].is_stationary
    assert np.linalg.eigvalsh(smoothed[0][0].covariance.reshape(6, 6)[:2, :2]).min() >= 0.03**2


def test_the_front_is_known_before_the_thing_pulls_away():
    for heading in (0.4, 0.4 - np.pi):
        frames = small([("crate", driven(State(0, 0, heading), [0, 1.5, 3, 4], [0, 0, 3, 3], [0, 0, 0, 0]))])
        smoothed = both(frames, SMALL)[1]
        assert np.abs(errors(frames, smoothed)[:, 2]).max() < 0.1
        assert smoothed[0][0].is_stationary and smoothed[0][0].heading_status == 2 and smoothed[-1][0].speed > 2.5


def test_a_gap_is_bridged_and_the_coasting_tail_is_cut():
    frames = hidden(small([("ell", straight(0, 0, 0, 3))], 6), {*range(20, 30), *range(50, 60)})
    live, smoothed = both(frames, SMALL)
    assert live[52] and [len(objects) for objects in smoothed] == [1] * 50 + [0] * 10
    assert smoothed[25][0].point_count == 0 and smoothed[25][0].last_seen_ns == frames[19].scan.stamp_ns
    assert np.abs(errors(frames, smoothed)[:, :2]).max() < 0.1


def test_the_pieces_of_a_broken_track_are_joined_and_a_neighbour_is_not():
    here, beside = (small([("crate", standing(5, y))], 8) for y in (0, 2))
    live, smoothed = both(hidden(here, range(20, 60)), SMALL)
    assert len(ids(live)) == 2 and len(ids(smoothed)) == 1 and all(smoothed)
    smoothed = both(hidden(here[:60] + beside[60:], range(20, 60)), SMALL)[1]
    assert len(ids(smoothed)) == 2 and not smoothed[40]


def test_a_few_near_looks_before_the_name_came_do_not_outvote_a_whole_track():
    recorder = Recorder(load_config(SMALL))
    for frame in small([("crate", standing(5, 0))]):
        recorder.update(frame.scan)
    journal = recorder.journal()
    journal.detections.count[:5], journal.fits.probabilities[:5] = 3000, (0.0, 0.2, 0.8)
    assert [each.label for each in Smoother(journal, recorder.config).objects(2)] == ["crate"]


def test_a_flash_is_dropped():
    live, smoothed = both(hidden(small([("crate", standing(5, 0))]), set(range(40)) - {10, 11}), SMALL)
    assert ids(live) and not ids(smoothed)


def test_a_thing_of_no_class_is_told_as_unknown_with_its_outline():
    other = {"dictionary.ell.vertices": [3, 0.3, -3, 0.3, -3, -0.3, 3, -0.3]}
    frames = small([("ell", straight(0, 0, 0, 3))], **other)
    smoothed = both(
        frames, SMALL, {"dictionary.classes": ["crate"], "dictionary.crate.vertices": [3, 3, -3, 3, 0, -3]}
    )[1]
    assert {(each.id, each.label, next(iter(each.classes))) for (each,) in smoothed} == {(1, "unknown", "unknown")}
    assert np.abs(errors(frames, smoothed)[:, 3]).mean() < 0.3
    assert (
        np.mean([overlap(f.truth[0]["polygon"], each.polygon) for f, (each,) in zip(frames, smoothed, strict=True)])
        > 0.5
    )


def test_two_sensors_whose_scans_overtake_each_other():
    second = {"sensors.names": ["main", "top"], "sensors.top": {"model": "surface", "resolution": 0.1, "topic": "top"}}
    frames = small([("ell", straight(0, 0, 1.0, 5))], 2, (10, 10), **second)
    frames[10:30] = [frames[number ^ 1] for number in range(10, 30)]
    smoothed = both(frames, SMALL, second)[1]
    error = errors(frames, smoothed)
    assert len(ids(smoothed)) == 1 and len(error) == len(frames) and np.abs(error[:, :2]).max() < 0.08


def test_nothing_is_joined_across_a_restart_of_the_clock():
    smoothed = both(2 * small([("crate", standing(5, 0))], 2), SMALL)[1]
    assert [[each.id for each in objects] for objects in smoothed] == [[1]] * 20 + [[2]] * 20


def test_runs_with_little_or_nothing_in_them():
    recorder = Recorder(load_config("road"))
    with pytest.raises(ValueError, match="no scan"):
        recorder.journal()
    recorder.update(Scan(0, []))
    assert Smoother(recorder.journal(), recorder.config).objects(0) == []
    assert [each.label for each in both(small([("ell", standing(5, 0))])[:1], SMALL)[1][0]] == ["ell"]


def test_on_a_street_each_vehicle_has_one_class_and_size_and_is_found_sooner():
    frames = list(SCENARIOS["street"].frames(load_config("road"), Options(seed=101, duration=3, beams=32)))

    def overlaps(run):
        return np.array(
            [
                overlap(truth["polygon"], each.polygon) if (each := nearest(objects, truth)) else 0.0
                for frame, objects in zip(frames, run, strict=True)
                for truth in frame.truth
                if truth["label"] in ("car", "van") and not truth.get("ignore")
            ]
        )

    live, smoothed = ([[o for o in objects if o.label != "unknown"] for objects in run] for run in both(frames, "road"))
    before, after = overlaps(live), overlaps(smoothed)
    found = (before > 0) & (after > 0)
    assert after[found].mean() > max(before[found].mean(), 0.88)
    assert np.mean(after > 0) > np.mean(before > 0) - 0.05  # Short, doubtful tracks are dropped.
    assert len(smoothed[0]) > len(live[0])
    kinds = {(each.id, each.label, round(each.length, 2)) for objects in smoothed for each in objects}
    assert len(kinds) == len(ids(smoothed))
