"""`dictionary check` and `show`, for classes with parts."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import ROOT, SAMPLES
from PIL import Image

from floreo_ros.authoring import confusion, sight
from floreo_ros.config import load_config
from floreo_ros.core.geometry import place
from floreo_ros.simulation import fixtures, warehouse
from floreo_ros.simulation.bodies import box
from floreo_ros.simulation.casting import RayBundle, cast

PARTS = SAMPLES / "parts.yaml"
LASER = {"model": "lidar", "type": "laser_scan", "noise_std": 0.015, "height": 0.3}
CLOUD = {"model": "lidar", "type": "point_cloud", "noise_std": 0.015}
CORNERS = [(0.6, 0.3), (-0.6, 0.3), (-0.6, -0.3), (0.6, -0.3)]
TOP = box(1.4, 0.8)


def part(outline, bottom, top, opacity=1.0):
    return {"vertices": outline.ravel().tolist(), "bottom": bottom, "top": top, "opacity": opacity}


def thing(outline, **parts):
    spreads = {"length_spread": 0.02, "width_spread": 0.02, "roughness": 0.01}
    return {"vertices": outline.ravel().tolist(), **spreads, "parts": {"names": list(parts), **parts}}


def table(top=TOP, feet=CORNERS, height=0.75):
    legs = {f"leg_{n}": part(box(0.05, 0.05) + foot, 0.0, height - 0.04) for n, foot in enumerate(feet)}
    return thing(top, top=part(top, height - 0.04, height), **legs)


def keys(sensor, **classes):
    return {"sensors": {"names": ["main"], "main": sensor}, "dictionary": {"classes": list(classes), **classes}}


@pytest.fixture
def check(run, tmp_path):
    def call(sensor, *words, **classes):
        (tmp_path / "mine.yaml").write_text(json.dumps({"/**": {"ros__parameters": keys(sensor, **classes)}}))
        return run("dictionary", "check", "mine.yaml", *words)

    return call


CRATE = thing(TOP, body=part(TOP, 0.0, 0.75))
SKID = thing(TOP, deck=part(TOP, 0.0, 0.14))
HALVES = thing(TOP, front=part(box(0.7, 0.8, x=0.35), 0.0, 0.75), back=part(box(0.7, 0.8, x=-0.35), 0.0, 0.75))
TRIPOD = [(0.6, 0.0), *CORNERS[1:3]]


@pytest.mark.parametrize(
    ("first", "second", "to_laser", "to_cloud"),
    [
        pytest.param(table(), table(), True, True, id="twins"),
        pytest.param(table(), table(feet=0.7 * np.array(CORNERS)), False, False, id="legs closer together"),
        pytest.param(table(), table(feet=TRIPOD), False, False, id="three legs in the same box"),
        pytest.param(table(), table(feet=[*CORNERS, (0, 0.3), (0, -0.3)]), False, False, id="six legs"),
        pytest.param(table(), table(box(2.0, 1.1)), True, False, id="a larger top"),
        pytest.param(table(), table(box(2.0, 0.8, x=0.3)), True, False, id="a top that juts out"),
        pytest.param(table(), table(height=1.4), True, False, id="higher"),
        pytest.param(table(box(1.25, 0.65)), thing(TOP, body=part(box(1.25, 0.65), 0, 0.75)), False, False, id="crate"),
        pytest.param(CRATE, HALVES, True, True, id="a seam is no surface"),
        pytest.param(CRATE, {"vertices": TOP.ravel().tolist()}, True, True, id="an outline of any height"),
        pytest.param(
            table(feet=TRIPOD),
            table(place(TOP, 3, 2, np.pi / 2), place(np.array(TRIPOD), 3, 2, np.pi / 2)),
            True,
            True,
            id="drawn turned and elsewhere",
        ),
    ],
)
def test_classes_are_alike_by_the_parts_in_sight(first, second, to_laser, to_cloud):
    for sensor, expected in ((LASER, to_laser), (CLOUD, to_cloud)):
        for one, other in ((first, second), (second, first)):
            config = load_config(keys(sensor, one=one, other=other))
            assert bool(confusion.alike(config, config.sensors[0])) == expected


@pytest.mark.parametrize("seed", range(3))
def test_a_class_is_a_blind_spot_just_where_no_cast_ray_strikes_it(seed):
    rng = np.random.default_rng(seed)
    classes = warehouse.random_classes(rng, 9)
    for height in rng.uniform(0.01, 2, 8):
        config = load_config("indoor", warehouse.parameters("laser", classes), {"sensors.main.height": height})
        unseen = sight.blind_spots(config, config.sensors[0])
        rays = RayBundle(-3 - 2j, height, 0.6, np.linspace(-0.5, 0.5, 2000), np.zeros((2000, 1)))
        for entry in classes:
            _, struck = cast(rays, [fixtures.member(entry, rng)], 0.0, rng)
            assert (entry.name in unseen) != (struck == 0).any()


def test_check_lists_the_parts_in_sight_and_warns_of_a_class_with_none(run):
    done = run("dictionary", "check", "indoor", PARTS)
    assert "  bench  front, back (half-open)\n  crate  the outline\n  skid   nothing\n" in done.out
    assert "0.14 m high, 1 part\n" in done.out and "tells all classes apart" not in done.out
    (warning,) = done.err.splitlines()
    assert "sees nothing of 'skid'" in warning and "pass over it" in warning and "0 to 0.14 m" in warning
    lower = run("dictionary", "check", "indoor", PARTS, "--set=sensors.main.height=0.1")
    assert "skid   deck" in lower.out and lower.err == ""


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"height": 0.0}, "0.3 m above the floor. That height is assumed; sensors.main.height sets it"),
        ({"height": 0.0, "mounting": [0, 0, 0.5]}, "0.3 m above the floor. That height is assumed"),
        ({"height": 0.0, "mounting": [0, 0, 0.2, 0, 0, 0]}, "0.2 m above the floor, as its mounting says"),
        ({"height": 0.4, "mounting": [0, 0, 0.2, 0, 0, 0]}, "0.4 m above the floor, as sensors.main.height says"),
    ],
)
def test_check_says_where_a_scanners_height_is_from(check, settings, said):
    assert said in check(LASER | settings, crate=CRATE).out


def test_rays_pass_under_a_class_or_through_its_gaps_and_such_classes_are_in_no_pair(check):
    hung = thing(TOP, sign=part(TOP, 1.0, 1.5))
    rack = thing(TOP, low=part(TOP, 0, 0.1), air=part(TOP, 0.1, 0.5, 0.0), a=part(TOP, 0.5, 0.6), b=part(TOP, 0.6, 0.7))
    done = check(LASER, hung=hung, twin=hung, rack=rack)
    under, _, through = done.err.splitlines()
    assert "pass under it" in under and "through a gap" in through and "0 to 0.1 m or 0.5 to 0.7 m" in through
    assert "cannot tell apart" not in done.out


def test_a_cloud_loses_only_what_is_under_its_ground_clearance(check):
    high, low = (f"--set=lidar.ground_clearance={metres}" for metres in (0.2, 0.05))
    done = check(CLOUD, high, skid=SKID, table=table())
    assert "skid   nothing" in done.out and "table  top, leg_0" in done.out and "lidar.ground_clearance" in done.err
    assert check(CLOUD, low, skid=SKID).err == check(CLOUD | {"ground": "absent"}, high, skid=SKID).err == ""


def test_each_sensor_is_reported_and_a_contour_sensor_uses_the_outline(check):
    more = "--set=sensors.names=[main, low, radar]", "--set=sensors.radar.model=contour"
    low = "--set=sensors.low.type=laser_scan", "--set=sensors.low.height=0.1"
    topics = "--set=sensors.low.topic=low", "--set=sensors.radar.topic=radar"
    _, main, low, radar = check(LASER, *more, *low, *topics, skid=SKID, table=table()).out.split("\n\n")
    assert "skid   nothing" in main and "skid   deck" in low
    assert "It sees" not in radar and "skid and table" in radar


def test_the_manuals_example_is_what_check_says(run, tmp_path):
    page = (ROOT / "docs" / "classes.md").read_text(encoding="utf-8")
    example, said = (re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("yaml", "text"))
    (tmp_path / "mine.yaml").write_text(example)
    done = run("dictionary", "check", "indoor", "mine.yaml")
    assert set(said.splitlines()) <= set((done.out + done.err).splitlines())


def rows_of(path, wanted):
    """The rows of a picture in which many pixels are as wanted."""
    red, green, blue = np.moveaxis(np.asarray(Image.open(path).convert("RGB")).astype(int), -1, 0)
    return np.flatnonzero(wanted(red, green, blue).sum(axis=1) > 150)


@pytest.mark.parametrize("height", [0.9, 1.1])
def test_show_draws_a_scanners_line_to_scale_over_the_side_view(run, check, tmp_path, height):
    check(LASER | {"height": height}, crate=CRATE)
    run("dictionary", "show", "mine.yaml", "-o", "a.png")
    line = rows_of(tmp_path / "a.png", lambda red, green, blue: red - blue > 100)
    filled = rows_of(tmp_path / "a.png", lambda red, green, blue: blue - red > 100)
    above, side = filled[filled < line.mean()], filled[filled > line.mean()]
    assert len(side) / len(above) == pytest.approx(0.75 / 0.8, rel=0.02)
    assert (side.max() - line.mean()) / len(side) == pytest.approx(height / 0.75, rel=0.02)


def test_show_hatches_what_is_half_open_and_keeps_a_sensors_name_as_text(run, tmp_path):
    def drawn(*words):
        run("dictionary", "show", "indoor", PARTS, *words, "-o", "a.svg")
        tags = {node.tag.rpartition("}")[2] for node in ElementTree.parse(tmp_path / "a.svg").iter()}
        return "pattern" in tags, (tmp_path / "a.svg").read_text(encoding="utf-8")

    assert drawn()[0] and not drawn("--set=dictionary.bench.parts.back.opacity=1")[0]
    assert "far above the classes" in drawn("--set=sensors.main.height=900")[1]
    assert "at 0.3 m (assumed)" in drawn("--set=sensors.names=['$x_$']", "--set=sensors.$x_$.type=laser_scan")[1]
