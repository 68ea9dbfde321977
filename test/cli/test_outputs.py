"""What a command may replace, and the keys that it must keep."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import ELL, SAMPLES
from mcap.reader import make_reader
from mcap.writer import Writer
from recordings import drive, write_bag

from floreo_ros.config import load_config, stored

SMALL = "--params", "small.yaml"
FLIGHT = "simulate", "flight", "--duration", 1
IMPORT = "dictionary", "import", str(ELL.tolist()), "--name"
TRUTH = {"id": 1, "label": "car", "x": 0, "y": 0, "heading": 0, "speed": 0, "polygon": ELL.tolist()}
COMMANDS = {
    "tracks.jsonl": ("track", "drive.mcap", *SMALL, "-o"),
    "tracks.mcap": ("track", "drive.mcap", *SMALL, "-o"),
    "report.html": ("report", "drive.mcap", *SMALL, "-o"),
    "flight.mcap": (*FLIGHT, "-o"),
    "flight.jsonl": (*FLIGHT, "-o", "b.mcap", "--truth"),
    "flight.yaml": (*FLIGHT, "-o", "b.mcap", "--save-params"),
    "robot.yaml": ("setup", "drive.mcap", *SMALL, "-o"),
    "class.yaml": (*IMPORT, "cart", "-o"),
    **dict.fromkeys(("a.png", "a.svg", "a.pdf"), ("dictionary", "show", "small.yaml", "-o")),
}


def refused(run, *words):
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    assert "--force" in run(*words, code=2).err
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before


def edit(name, old, new):
    assert old in Path(name).read_text()
    Path(name).write_text(Path(name).read_text().replace(old, new))


def keys(name):
    return stored.read(Path(name)).keys


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_replaces_its_own_output_and_another_file_only_by_force(run, bag, name):
    Path(name).write_text("precious")
    refused(run, *COMMANDS[name], name)
    run(*COMMANDS[name], name, "--force")
    assert Path(name).read_bytes() != b"precious"
    run(*COMMANDS[name], name)


def test_no_recording_is_replaced(run, bag):
    Path("out").mkdir()
    for name in ("b.mcap", "c.mcap", "out/drive.mcap"):
        shutil.copy(bag, name)
    refused(run, "track", bag, *SMALL, "-o", "b.mcap")
    refused(run, "track", "-o", "b.mcap", "c.mcap", bag)
    refused(run, "track", bag, "b.mcap", *SMALL, "--format", "mcap", "-o", "out")
    refused(run, *FLIGHT, "-o", "b.mcap")
    run(*FLIGHT, "-o", "flight.mcap")
    refused(run, "track", bag, *SMALL, "-o", "flight.mcap")
    assert "is an input" in run("track", bag, "-o", bag, "--force", code=2).err


def test_a_recording_of_the_nodes_topics_is_no_output(run, bag):
    with Path("live.mcap").open("wb") as file, (SAMPLES / "objects.mcap").open("rb") as sample:
        writer = Writer(file)
        writer.start("ros2", "libmcap 1.4.0")
        schema, channel, message = next(make_reader(sample).iter_messages(["/floreo/objects"]))
        kind = writer.register_schema(schema.name, schema.encoding, schema.data)
        writer.add_message(writer.register_channel(channel.topic, "cdr", kind), 1, message.data, 1)
        writer.finish()
    refused(run, "track", bag, *SMALL, "-o", "live.mcap")


def test_no_truth_is_replaced(run, bag):
    lines = [{"stamp_ns": k, "frame_id": "odom", "objects": [TRUTH] * (k == 99)} for k in range(100)]
    Path("truth.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    refused(run, *COMMANDS["tracks.jsonl"], "truth.jsonl")
    refused(run, *COMMANDS["flight.jsonl"], "truth.jsonl")
    refused(run, "demo", "--no-ros", "-o", ".")
    run(*COMMANDS["tracks.jsonl"], "labels.jsonl")
    edit("labels.jsonl", '"id": 1,', '"id": 1, "ignore": true,')
    refused(run, *COMMANDS["tracks.jsonl"], "labels.jsonl")


def test_the_demo_runs_twice_in_one_folder(run):
    assert len({run("demo", "--no-ros", "--scenario", "flight").out for _ in range(2)}) == 1


@pytest.mark.parametrize("name", ["tracks.jsonl", "objects.mcap"])
def test_stored_tracks_and_empty_files_are_replaced(run, bag, name):
    for content in (SAMPLES / name).read_bytes(), b"":
        Path(name).write_bytes(content)
        run("track", bag, *SMALL, "-o", name)
        assert Path(name).read_bytes() != content


def test_saved_parameters_that_were_edited_stay(run):
    run(*COMMANDS["flight.yaml"], "flight.yaml")
    edit("flight.yaml", "max_coast: 2.5", "max_coast: 3.5")
    refused(run, *COMMANDS["flight.yaml"], "flight.yaml")


def test_setup_renews_its_own_keys_and_keeps_the_users(run, bag):
    front, rear = (write_bag(Path(f"{name}.mcap"), drive(5, f"/{name}")) for name in ("front", "rear"))
    run("setup", front, *SMALL, "--set", "tracker.gate=4", "-o", "robot.yaml")
    edit("robot.yaml", "  ros__parameters:\n", "  ros__parameters:\n    tracker.max_coast: 7\n")
    users = {"tracker.gate": 4, "tracker.max_coast": 7}
    run("setup", rear, *SMALL, "-o", "robot.yaml")
    assert keys("robot.yaml") == users | {"sensors.main.topic": "/rear"}
    assert "the 2 that it held" in run("setup", bag, *SMALL, "-o", "robot.yaml").err and keys("robot.yaml") == users

    run("setup", front, *SMALL, "-o", "robot.yaml")
    edit("robot.yaml", "topic: /front", "topic: /mine")
    assert "sensors.main.topic stays '/mine'" in run("setup", front, *SMALL, "-o", "robot.yaml").err
    assert keys("robot.yaml") == users | {"sensors.main.topic": "/mine"}
    run("setup", front, *SMALL, "--set", "tracker.gate=5", "-o", "robot.yaml")
    assert keys("robot.yaml")["tracker.gate"] == 5
    run("setup", front, *SMALL, "-o", "robot.yaml", "--force")
    assert keys("robot.yaml") == {"sensors.main.topic": "/front"}


def test_setup_and_import_share_a_file(run, bag):
    shutil.copy(SAMPLES / "parts.yaml", "robot.yaml")
    before = keys("robot.yaml")
    run("setup", write_bag(Path("front.mcap"), drive(5, "/front")), *SMALL, "-o", "robot.yaml")
    run(*IMPORT, "cart", "-o", "robot.yaml")
    assert keys("robot.yaml")["sensors.main.topic"] == "/front"
    run("setup", bag, *SMALL, "-o", "robot.yaml")
    after = keys("robot.yaml")
    assert len(after.pop("dictionary.cart.vertices")) == ELL.size
    assert after.pop("dictionary.cart.anchors.names") == ("origin",) and after.pop("dictionary.cart.anchors.origin")
    assert after == before | {"dictionary.classes": ("bench", "crate", "skid", "cart")}


def test_a_class_that_is_imported_anew_keeps_what_the_user_set(run):
    Path("a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n")
    model = "dictionary", "import", "a.obj", "--name", "cart", "-o", "mine.yaml"
    run(*model, "--motion", "reversible")
    edit("mine.yaml", "prior: 0.3", "prior: 0.9")
    assert "prior stays 0.9" in run(*model, "--length", 2).err
    (cart,) = load_config("mine.yaml").dictionary
    assert (cart.prior, cart.motion, cart.height, cart.length_spread) == (0.9, "reversible", 2, 0.01)
    run(*IMPORT, "cart", "-o", "mine.yaml")
    fields = {key.rpartition(".")[2] for key in keys("mine.yaml") if ".anchors." not in key}
    assert fields == {"classes", "vertices", "height", "prior", "motion"}


def test_an_edit_wins_over_the_file_that_is_added_to(run):
    for gate, coast in ((4, 6), (5, 8)):
        Path("base.yaml").write_text(f"tracker: {{gate: {gate}, max_coast: {coast}}}")
        run(*IMPORT, "cart", "--add-to", "base.yaml", "-o", "mine.yaml")
        Path("mine.yaml").write_text(Path("mine.yaml").read_text().replace("max_coast: 6", "max_coast: 7"))
    tracker = load_config("mine.yaml").tracker
    assert (tracker.gate, tracker.max_coast) == (5, 7)


@pytest.mark.parametrize("name", ["robot.yaml", "class.yaml"])
def test_a_key_with_no_value_stays(run, bag, name):
    Path(name).write_text("tracking_frame:\ntracker:\n")
    run(*COMMANDS[name], name)
    assert load_config(name).tracking_frame == ""


@pytest.mark.parametrize("name", ["robot.yaml", "class.yaml"])
def test_the_keys_of_other_nodes_are_not_dropped(run, bag, name):
    Path(name).write_text("floreo: {ros__parameters: {tracker.gate: 4}}\namcl: {ros__parameters: {alpha1: 0.2}}")
    refused(run, *COMMANDS[name], name)
