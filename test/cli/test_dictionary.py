import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import svgelements
import trimesh
import yaml
from helpers import DATA, ELL, SAMPLES, needs_data, overlap
from PIL import Image, ImageDraw

from floreo_ros.bags import writer
from floreo_ros.bags.types import constructor
from floreo_ros.config import load_config
from floreo_ros.core import Shape, geometry
from floreo_ros.messages.encoding import as_driver
from floreo_ros.simulation.bodies import block
from floreo_ros.simulation.lidar import Lidar, record
from floreo_ros.simulation.trajectories import State, driven, standing, straight

PARTS = SAMPLES / "parts.yaml"
WANTED = Shape(ELL).vertices
# The L with its front up the page, where y runs down. Its left, +y, is then to the left.
ON_PAGE = np.column_stack([-ELL[:, 1], -ELL[:, 0]]) + 10
POINTS = " ".join(f"{x},{y}" for x, y in ON_PAGE)


def outline(path):
    return Shape(np.reshape(load_config("road", path).dictionary[-1].vertices, (-1, 2))).vertices


@pytest.fixture
def imported(run, tmp_path):
    def call(name, content, *options, code=0):
        if content is not None:
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        done = run("dictionary", "import", name, "--name", "737", *options, "-o", "out.yaml", code=code)
        return done.err if code else outline(tmp_path / "out.yaml")

    return call


def svg(body):
    return f'<svg xmlns="http://www.w3.org/2000/svg" width="80mm" height="80mm" viewBox="0 0 40 40">{body}</svg>'


@pytest.mark.parametrize(
    "body",
    [
        f'<polygon points="{POINTS}"/>',
        f'<g transform="translate(3 4) scale(2)"><path transform="scale(0.5)" fill="none" d="M {POINTS} 10,9.99"/></g>',
        f'<rect width="40" height="40"/><polygon points="{POINTS}"/><circle cx="9.5" cy="9" r="0.3"/>'
        '<path fill="none" d="M0,0 30,5 2,35"/>',
        f'<polygon points="{POINTS}"/><g style="display:none"><rect width="20" height="20"/></g>'
        '<g visibility="hidden"><circle r="15"/></g>',
        '<rect x="9" y="6" width="1" height="4"/><rect x="7" y="8.8" width="3" height="1.2"/>',
        '<g transform="rotate(-90 10 10) matrix(1 0 0 -1 10 10)"><path d="M0 0H4V1H1.2V3H0z"/></g>',
    ],
)
def test_svg_is_never_mirrored(imported, body):
    assert overlap(imported("a.svg", svg(body)), WANTED) > 0.99


def test_svg_curves_tolerance_and_direction(imported):
    drawing = svg('<path d="M5,10 A5,2 0 0 1 15,10 A5,2 0 0 1 5,10 z"/>')
    fine, coarse = (
        imported("a.svg", drawing.encode("utf-16"), "--forward", "left", "--length", 5, *more)
        for more in ([], ["--tolerance", 0.2])
    )
    assert (Shape(fine).length, Shape(fine).area) == pytest.approx((5, np.pi * 2.5), rel=0.015) and len(coarse) < len(
        fine
    ) / 2


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"{x},{y}\n" for x, y in ELL),
        "My crate\r\nnumber;y (m);x (m)\r\n"
        + "".join(f"{i};{y};{x}\r\n" for i, (x, y) in enumerate(ELL[::-1])).replace(".", ",")
        + ";;\r\n",
        "# drawn\n" + "".join(f"  {x}  {y}\n\n" for x, y in [*ELL, ELL[0]]),
        ('"x"\t"y"\n' + "".join(f'"{x}"\t"{y}"\n' for x, y in ELL)).encode("utf-16"),
    ],
    ids=range(4),
)
def test_csv(imported, text):
    assert overlap(imported("a.csv", text), WANTED) > 0.999


@pytest.mark.parametrize(
    ("name", "mode", "paper", "ink"),
    [("a.jpg", "RGB", "white", "navy"), ("a.png", "RGBA", (0, 0, 0, 0), "black"), ("a.png", "L", 0, 255)],
)
def test_silhouette(imported, tmp_path, name, mode, paper, ink):
    image = Image.new(mode, (600, 600), paper)
    ImageDraw.Draw(image).polygon((ON_PAGE * 100 - 500).ravel().tolist(), ink)
    image.save(tmp_path / name)
    assert "--length" in imported(name, None, code=2)
    assert overlap(imported(name, None, "--length", 4), WANTED) > 0.98


@pytest.mark.parametrize(("name", "up"), [("a.stl", "z"), ("a.obj", "z"), ("a.obj", "y")])
def test_mesh(imported, tmp_path, name, up):
    mesh = trimesh.util.concatenate(
        [trimesh.creation.box(bounds=[(0, 0, 0), corner]) for corner in ((4, 1, 1), (1.2, 3, 2))]
    )
    mesh.apply_transform(trimesh.transformations.rotation_matrix(-np.pi / 2 * (up == "y"), (1, 0, 0))).export(
        tmp_path / name
    )
    assert overlap(imported(name, None, "--up", up), WANTED) > 0.99


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.svg", svg('<rect width="4" height="3"/><rect x="9" width="4" height="2"/>'), "--outline (1: 4 x 3"),
        ("a.svg", svg(""), "no visible closed outline"), ("a.svg", "<svg", "not a readable SVG"),
        ("a.svg", svg('<g id="a"><use href="#a"/></g>'), "not a readable SVG"),
        ("a.csv", "0,0\n4000,0\n4000,1800\n", "--length"), ("a.csv", "0,0\n1,1\n1,0\n0,1\n", "crosses itself"),
        ("a.csv", "0,0\n1,zero\n", "line 2"), ("a.csv", "0,0,5\n", "name them in a header"),
        ("a.png", "text", "not a readable image"), ("a.stl", "text", "a.stl"), ("a.iges", "", "cannot import"),
    ],
)  # fmt: skip
def test_ambiguous_and_bad_files(imported, tmp_path, name, content, cause):
    (tmp_path / "out.yaml").write_text("precious")
    assert cause in imported(name, content, code=2) and (tmp_path / "out.yaml").read_text() == "precious"


def test_adding_to_a_preset_and_then_to_that_file(run, tmp_path):
    (tmp_path / "a.svg").write_text(svg(f'<polygon points="{POINTS}"/>'))
    for name, base in (("no", "indoor"), ("a: <b> #1.5", "mine.yaml")):
        run("dictionary", "import", "a.svg", "--name", name, "--add-to", base, "-o", "mine.yaml")
    assert [entry.name for entry in load_config("indoor", "mine.yaml").dictionary][3:] == [
        "small_robot",
        "no",
        "a: <b> #1.5",
    ]


@needs_data
@pytest.mark.parametrize("name", ["A320", "C172", "F16"])
def test_real_drawings_import_and_are_named_in_flight(run, tmp_path, name):
    source = DATA / "outlines" / f"{name}.svg"
    path = svgelements.Path(next(ElementTree.parse(source).iter("{http://www.w3.org/2000/svg}path")).get("d"))
    drawn = np.array([segment.point(t) for segment in path[1:] for t in np.arange(8) / 8], dtype=float)
    reference = shapely.Polygon(-drawn[:, ::-1]).buffer(0)
    run("dictionary", "import", source, "--name", name, "--add-to", "aircraft", "-o", "mine.yaml")
    vertices = Shape(np.reshape(load_config("aircraft", "mine.yaml").dictionary[-1].vertices, (-1, 2))).vertices
    assert overlap(vertices + reference.centroid.coords[0], reference) > 0.97
    params = "--params", "aircraft", "--params", "mine.yaml"
    run("simulate", "flight", *params, "--class", name, "--duration", 4, "-o", "a.mcap", "--truth", "truth.jsonl")
    run("track", "a.mcap", *params, "-o", "tracks.jsonl")
    run("evaluate", "truth.jsonl", "tracks.jsonl", "--skip", 20, "--require", "label_right==1", "--require", "mota==1")


def test_check_names_what_the_sensor_cannot_tell_apart(run):
    twin = ["--set=dictionary.classes=[ell, crate, twin]", f"--set=dictionary.twin.vertices={(1.005 * ELL).tolist()}"]
    for sensor in (["--set=sensors.main.noise_std=0.5"], ["--set=sensors.main.model=lidar"]):
        report = run("dictionary", "check", "small.yaml", *twin, *sensor).out
        assert "ell and twin" in report and "and crate" not in report
    assert (
        "tells all classes apart"
        in run("dictionary", "check", "small.yaml", *twin, "--set=sensors.main.noise_std=0.005").out
    )
    assert (
        "odd count" in run("dictionary", "check", "small.yaml", "--set=dictionary.ell.vertices=[1, 2, 3]", code=2).err
    )


def test_show_keeps_names_as_text(run, tmp_path):
    run(
        "dictionary",
        "show",
        "--set=dictionary.classes=[car, '<script>$x_$']",
        f"--set=dictionary.<script>$x_$.vertices={ELL.tolist()}",
        "-o",
        "a.svg",
    )
    assert not any(node.tag.endswith("script") for node in ElementTree.parse(tmp_path / "a.svg").iter())
    assert "&lt;script&gt;$x_$" in (tmp_path / "a.svg").read_text()


def learn_ell(run, tmp_path, carrier, path, duration, height=1.8):
    """Record the L, find its id as a user would, and learn it. Returns the IoU, and what the command said."""
    with writer.mcap(tmp_path / "yard.mcap") as write:
        for frame in record(
            Lidar(columns=900, height=height),
            carrier,
            [block(path, WANTED, 0.8, "ell")],
            np.random.default_rng(0),
            duration,
        ):
            for topic, message in as_driver(constructor, frame.scan, load_config(), lambda values: values):
                write(topic, frame.scan.stamp_ns, message)
    each = json.loads(run("track", "yard.mcap").out.splitlines()[-1])["objects"][0]
    assert each["label"] == "unknown"
    said = run(
        "dictionary", "learn", "yard.mcap", "--track", each["id"], "--name", "ell", "--add-to", "road", "-o", "ell.yaml"
    ).err
    return max(overlap(geometry.place(outline("ell.yaml"), 0, 0, turn), WANTED) for turn in (0, np.pi)), said


def test_learning_from_a_drive_round_an_object(run, tmp_path):
    iou, said = learn_ell(
        run, tmp_path, driven(State(0, -9, 0), [0, 10], [6, 6], [6 / 9] * 2), standing(0, 0, 0.5), 9.5
    )
    assert iou > 0.88 and "All sides were seen" in said
    assert load_config("road", "ell.yaml").dictionary[-1].height == pytest.approx(0.8, abs=0.08)
    lines = run("track", "yard.mcap", "--params", "road", "--params", "ell.yaml").out.splitlines()
    assert {each["label"] for line in lines[10:] for each in json.loads(line)["objects"]} == {"ell"}


@pytest.mark.parametrize("aside", [7, 7.5, 8])
def test_learning_from_a_passing_object_states_the_side_never_seen(run, tmp_path, aside):
    iou, said = learn_ell(run, tmp_path, standing(0, 0), straight(-14, -aside, 0, 5), 5.5, height=1.5)
    assert iou > 0.8 and "Never seen" in said and "right" in said and "left" not in said
    Path("ell.yaml").write_text("tracker: {gate: 4}")
    number = json.loads(run("track", "yard.mcap").out.splitlines()[-1])["objects"][0]["id"]
    run("dictionary", "learn", "yard.mcap", "--track", number, "--name", "ell", "-o", "ell.yaml")
    assert load_config("ell.yaml").tracker.gate == 4 and load_config("ell.yaml").dictionary[0].name == "ell"
    assert "unknown tracks are: 1" in run("dictionary", "learn", "yard.mcap", "--track", 99, "--name", "x", code=2).err


def test_adding_to_a_file_carries_its_parts_over_but_not_those_of_a_replaced_class(run, tmp_path):
    (tmp_path / "a.svg").write_text(svg(f'<polygon points="{POINTS}"/>'))
    run("dictionary", "import", "a.svg", "--name", "skid", "--add-to", PARTS, "-o", "mine.yaml")
    bench, _, skid = load_config("mine.yaml").dictionary
    assert bench == load_config(PARTS).dictionary[0] and skid.parts == ()
    tree = yaml.safe_load((tmp_path / "mine.yaml").read_text())["/**"]["ros__parameters"]
    assert tree["dictionary"]["bench"]["parts"]["back"]["opacity"] == 0.5


def test_a_sensor_of_centres_is_said_to_tell_no_class(run):
    said = run("dictionary", "check", "indoor", "--set", "sensors.main.model=centres").out
    assert "tells no class" in said and "apart" not in said
