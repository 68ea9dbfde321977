import numpy as np
import shapely
from models import box, legs, prisms_in, section

from floreo_ros.bags import writer
from floreo_ros.bags.types import constructor
from floreo_ros.config import load_config
from floreo_ros.messages.encoding import as_driver
from floreo_ros.simulation.bodies import Body, Prism
from floreo_ros.simulation.lidar import Lidar, record
from floreo_ros.simulation.trajectories import State, driven, standing


def learned(run, tmp_path, prisms):
    """The parts that a drive round the thing gives."""
    body = Body([Prism(*prism) for prism in prisms], standing(0, 0, 0.5), "thing")
    carrier = driven(State(0, -8, 0), [0, 10], [16, 16], [16 / 8] * 2)
    with writer.mcap(tmp_path / "yard.mcap") as write:
        for frame in record(Lidar(columns=450, height=1.8), carrier, [body], np.random.default_rng(0), 3.1):
            for topic, message in as_driver(constructor, frame.scan, load_config(), lambda values: values):
                write(topic, frame.scan.stamp_ns, message)
    run("dictionary", "learn", "yard.mcap", "--track", 1, "--name", "thing", "-o", "thing.yaml")
    return prisms_in("thing.yaml")


def test_a_step_is_learned(run, tmp_path):
    parts = learned(run, tmp_path, [box(0, 0, 3, 2.4, 0, 0.6), box(1, 0, 1, 2.4, 0.6, 1.4)])
    low, high = section(parts, 0.3), section(parts, 1.0)
    assert abs(low.area / 7.2 - 1) < 0.15 and abs(high.area / 2.4 - 1) < 0.3 and abs(abs(high.centroid.x) - 1) < 0.15
    assert abs(max(top for *_, top in parts) - 1.4) < 0.08 and len(parts) <= 6


def test_the_room_between_legs_is_learned(run, tmp_path):
    parts = learned(run, tmp_path, [box(0, 0, 3, 2.4, 0.7, 1.1), *legs(2.7, 2.1, 0.25, 0.7)])
    under = section(parts, 0.35)
    assert abs(section(parts, 0.9).area / 7.2 - 1) < 0.15 and under.area < 1
    assert all(under.distance(shapely.Point(x, y)) < 0.1 for x in (-1.35, 1.35) for y in (-1.05, 1.05))
