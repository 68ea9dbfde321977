"""A source of one point for each object, alone and beside a sensor that sees shapes."""

import numpy as np
import pytest
from helpers import ELL, SMALL

from floreo_ros.config import ConfigError, load_config
from floreo_ros.core import Pipeline, Scan, Shape

CENTRES = {"model": "centres", "noise_std": 0.1}


def test_two_objects_that_cross_keep_their_ids():
    pipeline, rng = Pipeline(load_config("road", {"sensors.main": CENTRES})), np.random.default_rng(0)
    for k in range(40):
        points = np.array([(k - 20, 10), (0.5, 10 + 0.8 * (k - 20))]) + rng.normal(0, 0.1, (2, 2))
        objects = pipeline.update(Scan(k * 10**8, points))
    assert [(each.id, each.label) for each in objects] == [(1, "unknown"), (2, "unknown")]
    assert sorted(each.speed for each in objects) == pytest.approx([8, 10], abs=0.8)


def test_centres_carry_on_an_object_that_another_sensor_has_named():
    pipeline = Pipeline(load_config(SMALL, {"sensors": {"names": ["main", "list"], "list": CENTRES}}))
    rng = np.random.default_rng(0)
    for k in range(10):
        pipeline.update(Scan(k * 10**8, Shape(ELL).sample_contour(56, rng) + (0.2 * k, 0)))
    for k in range(10, 40):
        centre = 0.2 * k - 0.002 * (k - 10) ** 2, 0
        (seen,) = pipeline.update(Scan(k * 10**8, [centre], "list"))
    assert seen.label == "ell" and (seen.x, seen.y) == pytest.approx(centre, abs=0.15)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"sensors.main": CENTRES, "shaper.unknown_prior": 0}, "only unknown objects"),
        ({"input.doppler_odometry": True}, "needs sensors.main.doppler_field"),
        ({"input": {"doppler_odometry": True, "lidar_odometry": True}}, "together with"),
    ],
)
def test_settings_that_could_give_nothing_are_refused(keys, cause):
    with pytest.raises(ConfigError, match=cause):
        load_config("road", keys)
