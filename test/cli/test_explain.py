"""floreo explain"""

import json

import pytest
from PIL import Image

from floreo_ros.bags import jsonl
from floreo_ros.cli import main

NAME = "$a_b$ <b>"


@pytest.fixture(scope="module")
def dock(tmp_path_factory):
    """The docking scene's bag, its parameters, and the cart's place."""
    folder = tmp_path_factory.mktemp("dock")
    bag, truth, params = (folder / name for name in ("dock.mcap", "truth.jsonl", "dock.yaml"))
    assert (
        main(
            ["simulate", "dock", "--duration", "2", "-o", str(bag), "--truth", str(truth), "--save-params", str(params)]
        )
        == 0
    )
    cart = next(each for each in jsonl.read(truth)[0]["objects"] if each["label"] == "cart")
    return [bag, "--params", params], ["--at", f"{cart['x']:.2f}", f"{cart['y']:.2f}"]


def test_it_says_why_a_thing_has_its_name_and_draws_its_rays(run, dock):
    said = run("explain", *dock[0], "--class", "cart", *dock[1], "-o", "why.png").out
    assert "it is named 'cart'" in said and "its looks so far" in said
    assert "(planes)" in said.partition("For:")[2].partition("Against:")[0]
    colours = {colour for _, colour in Image.open("why.png").convert("RGB").getcolors(2**24)}
    assert (44, 160, 44) in colours  # The rays that agree.
    run("explain", *dock[0], "--class", "cart", *dock[1], "--time", "0.5", "-o", "why.png")


def test_it_says_what_refutes_another_class_and_which_key_would_change_that(run, dock):
    crate = {"classes": ["cart", "crate"], "crate": {"vertices": [0.6, 0.45, -0.6, 0.45, -0.6, -0.45, 0.6, -0.45]}}
    with open("crate.yaml", "w") as file:
        json.dump({"/**": {"ros__parameters": {"dictionary": crate}}}, file)
    said = run(
        "explain", *dock[0], "--params", "crate.yaml", "--class", "crate", *dock[1], "--time", "1", "-o", "why.png"
    ).out
    assert "At 1.0 s" in said and "nothing there is named 'crate'" in said and "is 'cart'" in said
    assert "(refuted)" in said.partition("Against:")[2] and "dictionary.crate.solid" in said


@pytest.mark.parametrize(
    ("more", "advice"),
    [(["--at", 500, 0], "max_range"), (["--at", 0, 0, "--set", "sensors.main.height=9"], "meets none of its parts")],
)
def test_it_says_when_the_sensor_cannot_see_the_thing(run, dock, more, advice):
    assert advice in run("explain", *dock[0], "--class", "cart", *more, "-o", "why.png").out


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["--class", NAME], "no class is named"),
        (["--class", "cart", "--time", 60], "past the recording's end"),
        (["--class", "cart", "-o", "why.jpg"], "must end in .png"),
        (["--class", "cart", "-o", "photo.png"], "--force"),
        (["--class", "cart", "--at", "nan", 0], "must be from"),
        (["--class", "cart", "--set", "sensors.main.model=contour"], "model: lidar"),
    ],
)
def test_bad_input_is_refused_with_its_cause(run, dock, tmp_path, more, cause):
    Image.new("RGB", (2, 2)).save("photo.png")
    assert cause in run("explain", *dock[0], *dock[1], "-o", "why.png", *more, code=2).err
    assert not (tmp_path / "why.png").exists() and Image.open("photo.png").size == (2, 2)
