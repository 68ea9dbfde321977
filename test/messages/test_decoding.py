import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recordings import XYZ, cloud, laser, make

from floreo_ros.core.settings import SensorSettings
from floreo_ros.messages.decoding import MessageError, decode

POINTS = np.arange(1.0, 37).reshape(12, 3)


def read(message, **sensor):
    return decode(message, SensorSettings(**sensor), 1000)


def layout(names, formats, offsets, itemsize):
    return np.dtype({"names": names.split(), "formats": formats.split(), "offsets": offsets, "itemsize": itemsize})


@pytest.mark.parametrize(
    "dtype",
    [
        *(
            np.dtype([(name, order + kind) for name in "xyz"])
            for order in "<>"
            for kind in ("f4", "f8", "i2", "u2", "i4", "u4")
        ),
        layout("x y z", "i1 u1 i1", [0, 1, 2], 3),
        layout("ring z x y", "<u2 <f4 <f8 <f4", [0, 3, 7, 17], 26),
        layout("x y z intensity", "<f4 <f4 <f4 <f4", [0, 4, 8, 16], 48),
    ],
    ids=str,
)
@pytest.mark.parametrize(("rows", "row_padding"), [(1, 0), (3, 0), (3, 5)])
def test_every_layout_gives_the_same_points(dtype, rows, row_padding):
    assert read(cloud(POINTS, dtype=dtype, rows=rows, row_padding=row_padding)).points.T.tolist() == POINTS.tolist()


def test_without_z_and_with_doppler():
    flat = read(cloud(POINTS, dtype=np.dtype([("y", "<f4"), ("x", "<f4")])))
    assert flat.flat and flat.points[:2].T.tolist() == POINTS[:, :2].tolist()
    radar = cloud([(1, 2, 3, 4), (0, 0, 0, 5), (1, 1, 1, 6)], dtype=np.dtype([*XYZ.descr, ("velocity", "<f4")]))
    assert read(radar, doppler_field="velocity", doppler_scale=-1).doppler.tolist() == [-4, -6]
    with pytest.raises(MessageError, match="no field 'speed'; it has x, y, z, velocity"):
        read(radar, doppler_field="speed")


def test_filler_is_dropped_whatever_is_dense_says():
    points = [(np.nan, 1, 1), (1, np.inf, 1), (0, 0, 0), (1, 1, -np.inf), (0, 0, 2)]
    assert read(cloud(points, is_dense=True)).points.T.tolist() == [[0, 0, 2]]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": np.zeros(100, np.uint8)}, "truncated"),
        ({"data": np.zeros(200, np.uint8)}, "inconsistent"),
        ({"row_step": 100}, "row_step"),
        ({"point_step": 10}, "past point_step"),
        ({"width": 0}, "0 points but has"),
        ({"width": 2**31, "height": 2**31}, "max_points"),
        ({"fields": []}, "no field 'x'"),
        ({"fields": [make("sensor_msgs/PointField", name, 0, 7, 1) for name in "xyz"]}, "overlap"),
        ({"fields": [make("sensor_msgs/PointField", name, 0, 77, 1) for name in "xyz"]}, "datatype"),
    ],
)
def test_inconsistent_clouds_are_refused(changes, cause):
    with pytest.raises(MessageError, match=cause):
        read(cloud(POINTS, **changes))


SIZES = st.integers(0, 40) | st.sampled_from([144, 2**31, 2**32 - 1])
FIELDS = st.builds(
    lambda *parts: make("sensor_msgs/PointField", *parts), st.sampled_from("xyzi"), SIZES, st.integers(0, 11), SIZES
)
FAULTS = dict.fromkeys(("height", "width", "point_step", "row_step"), SIZES) | {
    "fields": st.lists(FIELDS, max_size=4),
    "is_bigendian": st.booleans(),
}


@settings(max_examples=400)
@given(st.fixed_dictionaries({}, optional=FAULTS), st.binary(min_size=144, max_size=144))
def test_fuzzed_clouds_give_finite_points_or_are_refused(changes, data):
    with contextlib.suppress(MessageError):
        assert np.isfinite(read(cloud(POINTS, data=np.frombuffer(data, np.uint8), **changes)).points).all()


def test_scan_ranges_out_of_bounds():
    reading = read(laser([1, np.inf, np.nan, 0.05, 11, -np.inf, 2, 0], 0, np.pi / 4))
    assert pytest.approx(np.array([(1, 0), (0, -2)]), abs=1e-6) == reading.points[:2].T
    assert pytest.approx(np.array([(50**0.5, 50**0.5), (-10, 0)]), abs=1e-5) == reading.misses[:2].T


@pytest.mark.parametrize("limits", [{}, {"angle_min": 0.0, "angle_max": 1.0}])
def test_scan_with_a_negative_step(limits):
    assert read(laser([3, 2, 1], 1, -0.5, **limits)).points[:, ::-1] == pytest.approx(
        read(laser([1, 2, 3], 0, 0.5)).points
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"angle_max": 3.0}, "10 ranges, but"),
        ({"angle_increment": 0.0}, "unusable"),
        ({"range_max": 0.0}, "range_max"),
        ({"angle_max": -0.9}, "fall"),
    ],
)
def test_inconsistent_scans_are_refused(changes, cause):
    assert read(laser([1] * 10, 0, 0.1, angle_max=1.0)).points.shape == (
        3,
        10,
    )  # One ray short is common, and no fault.
    with pytest.raises(MessageError, match=cause):
        read(laser([1] * 10, 0, 0.1, **changes))
