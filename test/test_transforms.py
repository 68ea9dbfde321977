import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation, Slerp

from floreo_ros.transforms import TransformBuffer, TransformError

STILL = (0, 0, 0, 1)


@given(st.integers(0, 10**6), st.integers(0, 1000))
def test_interpolates_through_a_tree_like_scipy(seed, time):
    turns, shifts = Rotation.random(4, random_state=seed), np.random.default_rng(seed).normal(0, 5, (4, 3))
    buffer, quaternions = TransformBuffer(), turns.as_quat()
    buffer.add("odom", "base", 1000, shifts[1], -quaternions[1])
    buffer.add("/odom", "base", 0, shifts[0], quaternions[0])
    buffer.add("base", "/lidar", 0, shifts[2], quaternions[2], static=True)
    buffer.add("odom", "dock", 0, shifts[3], quaternions[3], static=True)
    point = np.array([1.0, 2.0, 3.0])
    in_odom = (
        Slerp([0, 1000], turns[:2])(time).apply(turns[2].apply(point) + shifts[2])
        + shifts[0]
        + time / 1000 * (shifts[1] - shifts[0])
    )
    assert (buffer.lookup("dock", "lidar", time) @ [*point, 1])[:3] == pytest.approx(
        turns[3].inv().apply(in_odom - shifts[3])
    )


def test_names_both_frames_and_extrapolates_only_when_allowed():
    buffer = TransformBuffer()
    for stamp in (0, 100):
        buffer.add("odom", "base", stamp, (stamp, 0, 0), STILL)
    with pytest.raises(TransformError, match=r"'lidar' to 'odom'.*not connected"):
        buffer.lookup("odom", "lidar", 0)
    with pytest.raises(TransformError, match="'base' to 'odom' at"):
        buffer.lookup("odom", "base", 150)
    assert buffer.lookup("odom", "base", 150, tolerance_ns=50)[0, 3] == pytest.approx(150)


def test_forgets_the_old_and_survives_loops_and_nan():
    buffer = TransformBuffer()
    for second in range(100):
        buffer.add("a", "b", second * 10**9, (0, 0, 0), STILL)
    with pytest.raises(TransformError):
        buffer.lookup("a", "b", 10**9)
    buffer.add("b", "a", 0, (0, 0, 0), STILL, static=True)
    with pytest.raises(TransformError):
        buffer.lookup("c", "a", 0)
    with pytest.raises(ValueError, match="not finite"):
        buffer.add("a", "d", 0, (np.nan, 0, 0), STILL)
