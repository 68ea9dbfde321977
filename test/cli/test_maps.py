"""`input.map_file` and `input.map_topic` in replay."""

import json

import numpy as np
import pytest
from mapped import AT_WALL, FIXED, FREE, PARAMETERS, Visit, crates_among, grid, keep_out, save, walls
from PIL import Image
from recordings import write_bag
from room import ns

from floreo_ros.bags.batch import plan
from floreo_ros.config import ConfigError, load_config
from floreo_ros.config.map_file import MapFile

PARAMS = "--params", "indoor", "--params", "crates.yaml"
FILE, TOPIC = "--set=input.map_file=map.yaml", "--set=input.map_topic=map"


@pytest.fixture
def track(run, tmp_path):
    """Gives the objects of each scan, and standard error."""
    (tmp_path / "crates.yaml").write_text(json.dumps(PARAMETERS))
    save(tmp_path / "map.yaml", walls())

    def call(messages, *words, code=0):
        (tmp_path / "visit.mcap").unlink(missing_ok=True)
        done = run("track", write_bag(tmp_path / "visit.mcap", messages), *PARAMS, *words, code=code)
        return [json.loads(line)["objects"] for line in done.out.splitlines()], done.err

    return call


def crates(*scans):
    return crates_among((each["x"], each["y"]) for objects in scans for each in objects)


def test_what_the_map_holds_is_scenery_and_a_thing_against_its_wall_is_found(track):
    assert crates(track(Visit().messages())[0][-1]) == {FIXED, AT_WALL, FREE}
    scans, said = track(Visit().messages(), FILE)
    assert crates(scans[-1]) == {AT_WALL, FREE} and FIXED not in crates(*scans) and "map" not in said
    late = ("/map", ns(0.5), grid(walls()))
    assert track(Visit().messages(late), TOPIC)[0] == scans
    assert crates(*track(Visit().messages(), FILE, "--smooth")[0]) == {AT_WALL, FREE}


@pytest.mark.parametrize(
    "visit",
    [
        Visit(lambda time: 0.06 * np.exp(2j * round(2 * time))),
        Visit(lambda time: 0.04j, ahead=1.0),
        Visit(lambda time: {0: 0.06, 1: -0.06}.get(round(10 * time))),
    ],
    ids=["jumps", "dated ahead", "falls silent after a jump"],
)
def test_a_localisation_may_err(track, visit):
    scans, said = track(visit.messages(), FILE)
    assert crates(scans[-1]) == {AT_WALL, FREE} and FIXED not in crates(*scans) and "map" not in said
    assert {each["id"] for objects in scans for each in objects} == {each["id"] for each in scans[-1]}


def test_a_mask_that_comes_later_ends_what_stands_in_its_zone_and_joins_the_file(track):
    masks = ("/map", ns(0), grid(keep_out() & False)), ("/map", ns(1.05), grid(keep_out()))
    scans, _ = track(Visit().messages(*masks), FILE, TOPIC)
    assert crates(scans[9]) == {AT_WALL, FREE} and crates(scans[10]) == {AT_WALL}


def test_a_sensor_with_no_rays_loses_the_mapped_returns_too(track, tmp_path):
    save(tmp_path / "map.yaml", ~keep_out())
    scans, _ = track(Visit().messages(), FILE, "--set=sensors.main.model=centres", "--set=output.static_unknown=all")
    places = np.array([complex(each["x"], each["y"]) for objects in scans for each in objects])
    assert len(places) and np.abs(places - FREE).max() < 1


def test_no_transform_no_topic_and_a_bad_grid_are_said(track):
    scans, said = track(Visit(lambda time: None).messages(), FILE)
    assert FIXED in crates(scans[-1]) and said.count("map.yaml has no transform from 'odom' to 'map'") == 1
    assert "input.map_topic: map is not among" in track(Visit().messages(), TOPIC, code=2)[1]
    grids = ("/map", ns(0), grid(walls())), ("/map", ns(0.3), grid(walls(), width=7))
    scans, said = track(Visit().messages(*grids), TOPIC)
    assert "7 x 280 cells, but has 84000 values" in said and FIXED not in crates(*scans)


def test_explain_blames_the_map(track, run, tmp_path):
    bag = write_bag(tmp_path / "visit.mcap", Visit().messages())
    said = run("explain", bag, *PARAMS, FILE, "--class=crate", "--at", FIXED.real, FIXED.imag, "-o", "why.png").out
    assert "Erase the thing from the map" in said


def test_a_missing_image_is_named(track, tmp_path):
    (tmp_path / "map.pgm").unlink()
    said = track(Visit().messages(), FILE, code=2)[1]
    assert f"input.map_file: {tmp_path}/map.yaml: image: {tmp_path}/map.pgm cannot be read: No such file" in said


def test_a_changed_map_makes_a_finished_bag_run_again(track, tmp_path):
    bag = write_bag(tmp_path / "visit.mcap", Visit().messages())
    (job,) = plan([bag], tmp_path / "out", ".jsonl", load_config("indoor", PARAMETERS, {"input.map_file": "map.yaml"}))
    assert job.run().error is None and job.is_done()
    Image.new("L", (3, 3)).save(tmp_path / "map.pgm")
    assert not job.is_done()


SHADES = np.array([[0, 80, 100], [150, 205, 254]], dtype=np.uint8)
KEYS = {"image": "m.png", "resolution": 0.1, "origin": [1, 2, 0.5], "occupied_thresh": 0.65, "free_thresh": 0.196}


def read(folder, image, /, **changes):
    keys = {key: value for key, value in (KEYS | changes).items() if value is not None}
    image.save(folder / (keys["image"] if keys.get("image") == "m.pgm" else "m.png"))
    (folder / "m.yaml").write_text(json.dumps(keys))
    return MapFile.read(str(folder / "m.yaml")).cells().tolist()


@pytest.mark.parametrize(
    ("image", "changes", "expected"),
    [
        *((Image.fromarray(SHADES).convert(mode), {}, [[-1, -1, 0], [100, 100, -1]]) for mode in ("L", "RGB", "P")),
        (Image.fromarray(SHADES.astype(np.uint16) * 257), {}, [[-1, -1, 0], [100, 100, -1]]),
        (Image.fromarray(SHADES), {"image": "m.pgm", "negate": True}, [[-1, 100, 100], [0, -1, -1]]),
        (Image.fromarray(SHADES), {"mode": "Scale"}, [[48, 0, 0], [100, 100, 91]]),
        (Image.fromarray(SHADES), {"mode": "raw"}, [[-1, -1, -1], [0, 80, 100]]),
        (Image.fromarray(np.dstack([0 * SHADES, SHADES + 1])), {}, [[-1, -1, 100], [-1, -1, -1]]),
    ],
)
def test_pixels_become_the_map_servers_cells(tmp_path, image, changes, expected):
    assert read(tmp_path, image, **changes) == expected


@pytest.mark.parametrize(
    "changes",
    [{"image": None}, {"image": "m.yaml"}, {"resolution": 0}, {"resolution": "5 cm"}, {"origin": [1, 2]},
     {"origin": [1, 2, "nan"]}, {"mode": "binary"}, {"negate": 2}, {"occupied_thresh": 65}, {"free_thresh": 0.7}],
    ids=str,
)  # fmt: skip
def test_a_bad_key_is_named(tmp_path, changes):
    with pytest.raises(ConfigError, match=f"input.map_file: .*m.yaml: {min(changes)}: "):
        read(tmp_path, Image.fromarray(SHADES), **changes)
