import numpy as np
import pytest
from helpers import floreo, track

from floreo_ros.bags import jsonl
from floreo_ros.evaluation import scoring
from floreo_ros.simulation import warehouse

SECONDS, GATE = 12, 0.5


@pytest.mark.parametrize("sensor", ["laser", "camera"])
def test_the_demo_gives_through_the_node_what_the_core_gives(rclpy, tmp_path, sensor):
    done = floreo("demo", "--scenario", "warehouse", "--sensor", sensor, "-o", tmp_path)
    truth, live = (jsonl.read(tmp_path / f"{name}.jsonl") for name in ("truth", "tracks"))
    assert "real ROS 2 node" in done.stderr and len(live) == len(truth) == 10 * SECONDS

    frames = warehouse.frames(sensor, np.random.default_rng(0), SECONDS)
    direct = [
        {"stamp_ns": frame.scan.stamp_ns, "objects": [jsonl.as_json(each) for each in objects]}
        for frame, objects in track(frames, "indoor", warehouse.parameters(sensor))
    ]
    of_node, of_core = (scoring.score([(truth, tracks)], GATE)["all"] for tracks in (live, direct))
    assert of_node["mota"] > 0.6
    assert of_node["mota"] == pytest.approx(of_core["mota"], abs=0.05)
    assert of_node["recall"] == pytest.approx(of_core["recall"], abs=0.05)
