import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from models import box, legs, prisms_in, section

from floreo_ros.bags import writer
from floreo_ros.bags.types import constructor
from floreo_ros.config import load_config
from floreo_ros.messages.encoding import as_driver
from floreo_ros.simulation.bodies import Body, Prism
from floreo_ros.simulation.lidar import record
from floreo_ros.simulation.sensors import SENSORS
from floreo_ros.simulation.trajectories import State, driven, standing, straight

CART = [Prism(*prism) for prism in (box(0, 0, 1.0, 0.6, 0.6, 0.66), *legs(0.9, 0.5, 0.05, 0.6))]
WALL = Body([Prism(*box(0, 0, 0.1, 8, 0, 2))], standing(4.5, 1))
PASSER = Body([Prism(*box(0, 0, 0.3, 0.3, 0, 1.7))], straight(-4, 1.7, 0, 5))
SCENE = Body(CART, standing(2, 1, 0.4)), WALL, PASSER
LASER = replace(SENSORS["laser"], columns=720)
ROUND = driven(State(2, -1, 0), [0, 4], [np.pi] * 2, [np.pi / 2] * 2)
LEARN = "dictionary", "learn", "a.mcap", "--params", "indoor", "--name", "cart", "--add-to", "indoor", "-o", "mine.yaml"


def recorded(lidar, robot, seconds, bodies=SCENE):
    with writer.mcap(Path("a.mcap")) as write:
        for frame in record(lidar, robot, bodies, np.random.default_rng(0), seconds, ceiling=2.0):
            for topic, message in as_driver(constructor, frame.scan, load_config("indoor"), lambda values: values):
                write(topic, frame.scan.stamp_ns, message)


def test_a_lasers_four_legs_are_one_class_which_is_then_found_elsewhere(run):
    recorded(LASER, ROUND, 4)
    assert "All sides were seen" in run(*LEARN, "--region", 2, 1, 1).err
    found = section(prisms_in("mine.yaml"), LASER.height)
    assert len(found.geoms) == 4 and found.bounds == pytest.approx((-0.475, -0.275, 0.475, 0.275), abs=0.012)

    recorded(LASER, straight(0, 0, 0, 0.5), 1.2, [Body(CART, standing(2.5, -1, 2)), WALL])
    (cart,) = json.loads(run("track", "a.mcap", "--params", "mine.yaml").out.splitlines()[-1])["objects"]
    assert cart["label"] == "cart" and (cart["x"], cart["y"]) == pytest.approx((2.5, -1), abs=0.02)


def test_a_cloud_gives_the_top_and_the_legs_but_not_the_ceiling(run):
    recorded(replace(SENSORS["wide"], columns=240, height=0.9, rate=5), ROUND, 4)
    run(*LEARN, "--region", 2, 1, 1)
    parts = prisms_in("mine.yaml")
    assert section(parts, 0.63).area == pytest.approx(0.6, rel=0.1) and section(parts, 0.3).area < 0.03
    assert all(section(parts, 0.3).distance(shapely.Point(x, y)) < 0.02 for x in (-0.45, 0.45) for y in (-0.25, 0.25))
    assert max(top for *_, top in parts) == pytest.approx(0.66, abs=0.02)


def test_the_backs_of_legs_are_not_claimed_and_a_wrong_region_is_refused(run):
    recorded(LASER, straight(2.6, -1.2, 0.4, 0.5), 0.8)
    said = run(*LEARN, "--region", 2, 1, 1).err
    assert "left (100%)" in said and "right" not in said
    before = Path("mine.yaml").read_text()
    assert "reaches the region's rim" in run(*LEARN, "--region", 3.1, 1, 1.9, "--force", "-o", "other.yaml").err
    for region, cause in (((9, 1, 1), "has returns in 0 scans"), ((4.5, 0, 1), "its rim"), ((2, 1, 0), "RADIUS must")):
        assert cause in run(*LEARN, "--region", *region, code=2).err
    assert "`lidar`" in run(*LEARN, "--region", 2, 1, 1, "--set", "sensors.main.model=surface", code=2).err
    assert Path("mine.yaml").read_text() == before
