"""What holds for every sensor model."""

import gc
import pickle

import numpy as np
import pytest
from helpers import SMALL
from hypothesis import given, settings
from hypothesis import strategies as st

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.simulation import air, ground
from floreo_ros.simulation.trajectories import straight

CONFIG = load_config(SMALL)
SCANS = [frame.scan for frame in air.fly(CONFIG, [("ell", straight(0, 0, 0, 3))], np.random.default_rng(0), 3, [10])]
VARIANTS = [
    {"sensors.main.model": model, "tracker.correction": correction, "output.static_unknown": "all"}
    for model in ("contour", "surface", "lidar")
    for correction in ("shape", "centroid")
]


def started(count=15):
    pipeline = Pipeline(CONFIG)
    for scan in SCANS[:count]:
        pipeline.update(scan)
    return pipeline


def test_late_repeated_and_malformed_scans_change_nothing():
    pipeline = started()
    pipeline.update(SCANS[14])
    pipeline.update(SCANS[12])
    for bad in ({"points": np.zeros((3, 4))}, {"points": [], "sensor": "other"}, {"points": [], "origin": (np.nan, 0)}):
        with pytest.raises(ValueError):
            pipeline.update(Scan(SCANS[15].stamp_ns, **bad))
    assert pickle.dumps(pipeline.update(SCANS[15])) == pickle.dumps(started().update(SCANS[15]))


@pytest.mark.parametrize("jump", [-1.4, 60])
def test_a_clock_that_jumps_starts_afresh(jump):
    objects = started().update(Scan(SCANS[14].stamp_ns + int(jump * 1e9), SCANS[14].points))
    assert [each.id for each in objects] == [2]


def test_prediction_changes_no_track():
    pipeline = started()
    assert pipeline.objects(SCANS[19].stamp_ns)[0].x == pytest.approx(5.7, abs=0.2)
    assert pipeline.objects()[0].x == pytest.approx(4.2, abs=0.05)


def test_reconfiguring_keeps_the_track():
    pipeline = started()
    pipeline.reconfigure(
        load_config(SMALL, {"dictionary.classes": ["bracket"], "dictionary.bracket": SMALL["dictionary"]["ell"]})
    )
    objects = [pipeline.update(scan) for scan in SCANS[15:]][-1]
    assert [(each.id, each.label) for each in objects] == [(1, "bracket")]


@pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: "-".join(list(variant.values())[:2]))
@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_no_scan_poisons_a_track(variant, seed):
    pipeline, rng, stamp = Pipeline(load_config(SMALL, variant)), np.random.default_rng(seed), 0
    for _ in range(10):
        count, columns = rng.choice([0, 1, 2, 5, 60, 400]), rng.choice([2, 3])
        points = rng.normal(size=(count, columns)) * rng.choice([0, 1e-6, 0.3, 3, 1e3], columns) + rng.choice([0, 5])
        points[rng.random(points.shape) < 0.03] = rng.choice([np.nan, np.inf, -1e30, 1e300])
        stamp += rng.choice([1, 10**8, 10**8, 2 * 10**9])
        doppler = rng.choice([np.nan, 0, 5, 1e300], count) if rng.random() < 0.3 else None
        for each in pipeline.update(Scan(stamp, points, doppler=doppler)):
            numbers = [value for value in vars(each).values() if isinstance(value, float)]
            assert np.isfinite([*numbers, *each.covariance, *each.polygon.ravel()]).all()
            assert sum(each.classes.values()) == pytest.approx(1) and next(iter(each.classes)) == each.label
            assert np.linalg.eigvalsh(each.covariance.reshape(6, 6)).min() > -1e-6


def test_state_stays_bounded_as_tracks_come_and_go():
    """The short form of benchmarks/soak.py."""
    scans = [frame.scan for frame in ground.hall(ground.SCANNER, np.random.default_rng(0), 4)]
    pipeline, sizes = Pipeline(load_config("indoor")), []
    for lap in range(8):
        for number, scan in enumerate(scans):
            pipeline.update(Scan((40 * lap + number) * 10**8, scan.points, None, scan.origin, scan.yaw, scan.misses))
        gc.collect()
        sizes.append(
            len(
                pickle.dumps(
                    [pipeline._scene.tracks, pipeline._scene.hypotheses, pipeline._scene.trails, pipeline._makers]
                )
            )
        )
    assert max(sizes[4:]) < 1.2 * max(sizes[:4])
