"""What tests in several folders share. It needs only what the core's tests need."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from shapely.geometry import Polygon

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "test" / "samples"
DATA = Path(os.environ.get("FLOREO_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the recordings are not at ../shared/data or FLOREO_DATA")

ELL = np.array([(0, 0), (4, 0), (4, 1), (1.2, 1), (1.2, 3), (0, 3)], dtype=float)
# A small dictionary and the paper's contour sensor, for tests that are about something else.
SMALL = {
    "tracking_frame": "odom",
    "sensors.main": {"model": "contour", "noise_std": 0.05, "resolution": 0.25},
    "dictionary": {
        "classes": ["ell", "crate"],
        "ell": {"vertices": ELL.ravel().tolist()},
        "crate": {"vertices": [1, 0.6, -1, 0.6, -1, -0.6, 1, -0.6]},
    },
}


@st.composite
def polygons(draw, most=24):
    """Simple polygons in either winding: star-shaped ones, bent so that many no longer are."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    count = draw(st.integers(4, most))
    angles = (np.arange(count) + rng.uniform(0.1, 0.9, count)) * 2 * np.pi / count
    star = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.5, 4, (count, 1))
    bent = star + np.column_stack([np.zeros(count), 0.3 * star[:, 0] ** 2])
    return (bent if Polygon(bent).is_valid else star)[:: draw(st.sampled_from([1, -1]))] + rng.uniform(-50, 50, 2)


def overlap(first, second):
    a, b = Polygon(first), Polygon(second)
    return a.intersection(b).area / a.union(b).area


def nearest(objects, truth, within=2.0):
    distance = [np.hypot(each.x - truth["x"], each.y - truth["y"]) for each in objects]
    return objects[int(np.argmin(distance))] if objects and min(distance) < within else None


def track(frames, *sources):
    """Each frame with the objects that a new pipeline gives for it."""
    pipeline = Pipeline(load_config(*sources))
    return [(frame, pipeline.update(frame.scan)) for frame in frames]


def command(*words):
    return [sys.executable, "-m", "floreo_ros", *map(str, words)]


def floreo(*words, code=0, limits=None, **options):
    """Run the command as a user would. limits: resource limits of its process."""

    def restrict():
        for kind, value in (limits or {}).items():
            resource.setrlimit(kind, (value, value))

    done = subprocess.run(
        command(*words), capture_output=True, text=True, timeout=300, preexec_fn=restrict if limits else None, **options
    )
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done
