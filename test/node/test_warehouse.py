import pytest
from helpers import floreo

from floreo_ros.bags import jsonl
from floreo_ros.evaluation import scoring

SECONDS, GATE = 12, 0.5


@pytest.mark.parametrize("sensor", ["laser", "camera"])
def test_the_demo_names_the_things_of_a_warehouse_through_the_node(rclpy, tmp_path, sensor):
    done = floreo("demo", "--scenario", "warehouse", "--sensor", sensor, "-o", tmp_path)
    truth, live = (jsonl.read(tmp_path / f"{name}.jsonl") for name in ("truth", "tracks"))
    assert "real ROS 2 node" in done.stderr and len(live) == len(truth) == 10 * SECONDS
    figures = scoring.score([(truth, live)], GATE)["all"]
    assert figures["mota"] > 0.6 and figures["label_right"] > 0.95
