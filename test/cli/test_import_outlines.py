import ezdxf
import numpy as np
import pytest
import shapely
from helpers import ELL, overlap, polygons
from hypothesis import given, settings

from floreo_ros.authoring.formats import footprint
from floreo_ros.config import load_config
from floreo_ros.core import Shape

WANTED = Shape(ELL).vertices
ELL_TEXT = str(ELL.tolist())


@pytest.fixture
def imported(run, tmp_path):
    """Writes a file, imports it, and returns the outline as it is written; or else the error."""

    def call(name, content, *options, code=0):
        if content is not None:
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        call.said = run("dictionary", "import", name, "--name", "thing", *options, "-o", "out.yaml", code=code).err
        return call.said if code else np.reshape(load_config("out.yaml").dictionary[0].vertices, (-1, 2))

    return call


def svg(body):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:l="http://www.w3.org/1999/xlink"'
    return f'<svg {spaces} viewBox="0 0 40 40">{body}</svg>'


LARGE, SMALL = '<rect width="7" height="7"/>', '<rect width="1" height="2"/>'
UNDRAWN = [
    *(f"<{name} id='a'>{LARGE}</{name}>" for name in ("mask", "symbol", "defs", "clipPath", "pattern", "marker")),
    *(
        f"<g {off}>{LARGE}</g>"
        for off in ("display='none'", "style='opacity: 0.00'", "fill='none'", "fill-opacity='0'")
    ),
    f"<style>.b {{display: inline}} svg #a.b {{visibility: hidden}}</style><g id='a' class='b c'>{LARGE}</g>",
    f"<style>g {{display: none !important}}</style><g style='display: inline'>{LARGE}</g>",
    f"<style>@media print {{* {{opacity: 0}}}} [id^=a] > :first-child {{fill: none}}</style><g id='ab'>{LARGE}</g>",
    f"<style>a {{font: '}}'}} g {{fill: /* off */ none}} rect:hover, ::after {{fill: none}}</style><g>{LARGE}</g>",
    f"<g display='none'><g display='inline'>{LARGE}</g></g><x:g xmlns:x='other'>{LARGE}</x:g>",
    f"<switch><g/>{LARGE}</switch>",
]
DRAWN = [
    f"<symbol id='a'>{SMALL}</symbol><use l:href='#a' x='3'/>",
    "<symbol id='a' viewBox='0 0 4 8'><rect width='100%' height='8'/></symbol><use href='#a' width='1' height='5'/>",
    "<use href='#a' transform='rotate(90)' x='5'/><defs><rect id='a' width='2' height='1'/></defs>",
    f"<clipPath id='a'>{SMALL}</clipPath><g clip-path='url(#a)' transform='translate(9)'>{LARGE}</g>",
    f"<mask id='a'><g fill='white'>{LARGE}</g><path d='M1 0V2H0V7H7V0z'/></mask><g mask='url(#a)'>{LARGE}</g>",
    f"<g visibility='hidden'>{LARGE}<g visibility='visible'>{SMALL}</g></g>",
]


@pytest.mark.parametrize("body", [*(each + SMALL for each in UNDRAWN), *DRAWN], ids=range(len(UNDRAWN + DRAWN)))
def test_only_what_an_svg_draws_counts(imported, body):
    assert np.ptp(imported("a.svg", svg(body)), axis=0) == pytest.approx((2, 1))


@pytest.mark.parametrize(
    ("declared", "actual"),
    [("GBK", "gbk"), ("Shift_JIS", "sjis"), ("ISO-2022-JP", "iso2022_jp"), ("UTF-16", "utf-8"), ("GBK", "utf-32")],
)
def test_svg_in_any_encoding(imported, declared, actual):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + svg(f"<title>表七</title>{SMALL}")
    assert np.ptp(imported("a.svg", text.encode(actual)), axis=0) == pytest.approx((2, 1))


@pytest.mark.parametrize("first", ["1.O,0.5", "l.O,O.5", "1.0,", "one,0.5", "1.0;0.5", "1.0m,0.5m", "#REF!,0.5"])
@pytest.mark.parametrize("head", ["", "My crate\nx,y\n"])
def test_a_mistyped_first_vertex_is_no_title(imported, head, first):
    said = imported("a.csv", f"{head}{first}\n-1,0.5\n-1,-0.5\n1,-0.5\n", code=2)
    assert f"a.csv: line {head.count(chr(10)) + 1} " in said and first in said


@pytest.mark.parametrize("head", ["Crate 2, as measured\n", "A320\n", "Crate,2024\nx,y\nm,m\n", "x1,y1\n"])
def test_titles_stay_titles(imported, head):
    assert overlap(imported("a.csv", head + "".join(f"{x},{y}\n" for x, y in ELL)), WANTED) > 0.999


def drawing(unit):
    document = ezdxf.new(units=unit)
    return document, document.modelspace()


@pytest.mark.parametrize(("unit", "scale", "form"), [(4, 1000, "asc"), (1, 1 / 0.0254, "bin"), (0, 1000, "asc")])
def test_dxf_units_and_what_is_no_outline(imported, unit, scale, form):
    document, space = drawing(unit)
    document.layers.add("off").off()
    space.add_lwpolyline(ELL * scale, close=True)
    space.add_circle((0.5 * scale, 0.5 * scale), 0.1 * scale)
    space.add_circle((0, 0), 9 * scale, {"layer": "off"})
    space.add_line((-scale, 0.5 * scale), (9 * scale, 0.5 * scale))
    space.add_text("note")
    document.saveas("a.dxf", fmt=form)
    assert overlap(imported("a.dxf", None), WANTED) > 0.999


def test_dxf_bulges_and_loose_chains_give_the_same(imported):
    wanted = Shape(shapely.box(-2, -1, 0, 1).union(shapely.Point(0, 0).buffer(1)).exterior.coords).vertices
    bulged, space = drawing(6)
    space.add_lwpolyline([(-2, -1, 0), (0, -1, 1), (0, 1, 0), (-2, 1, 0)], "xyb", close=True)
    loose, space = drawing(6)
    space.add_arc((0, 0), 1, 90, 270, dxfattribs={"extrusion": (0, 0, -1)})
    for ends in (((0, 1), (-2, 1.001)), ((0.0005, -1), (-2, -1)), ((-2, -1), (-2, 1))):
        space.add_line(*ends)
    for document in (bulged, loose):
        document.saveas("a.dxf")
        assert overlap(imported("a.dxf", None), wanted) > 0.985
    space.delete_entity(space[1])
    space.add_circle((-1, 0), 0.1)
    loose.saveas("a.dxf")
    assert "no closed outline" in imported("a.dxf", None, code=2)


def test_dxf_blocks_layers_and_a_frame(imported, tmp_path):
    document, space = drawing(6)
    document.blocks.new("inner").add_lwpolyline(ELL[:, ::-1] / 2, close=True)
    document.blocks.new("outer").add_blockref("inner", (1, 1), {"xscale": -2, "yscale": 2})
    document.blocks.new("unused").add_circle((0, 0), 50)
    space.add_blockref("outer", (2, 2), {"rotation": -90, "layer": "Body"})
    space.add_lwpolyline([(-1, -1), (9, -1), (9, 9), (-1, 9)], close=True, dxfattribs={"layer": "sheet"})
    document.saveas("a.dxf")
    imported("a.dxf", None)
    assert "Warning" in imported.said and "--layer (Body, sheet)" in imported.said
    assert overlap(imported("a.dxf", None, "--layer", "body"), WANTED) > 0.999
    assert "cut off" in imported("b.dxf", (tmp_path / "a.dxf").read_bytes()[:-900], code=2)


def nav2(local, wide):
    return "".join(
        f"{name}:\n  {name}:\n    ros__parameters:\n      robot_radius: 0.3\n      {line}\n"
        for name, line in (("local_costmap", local), ("global_costmap", wide))
    )


def test_footprints_keep_their_frame(imported):
    line = f'footprint: "{ELL_TEXT}"'
    assert overlap(imported(ELL_TEXT, None), ELL) > 0.999
    assert overlap(imported("nav2.yaml", nav2(line, f"footprint: {ELL_TEXT}")), ELL) > 0.999
    assert "local_costmap.ros__parameters.footprint" in imported.said
    circle = imported("nav2.yaml", nav2('footprint: "[]"', ""))
    assert overlap(circle, shapely.Point(0, 0).buffer(0.3)) > 0.98
    two = nav2('footprint: "[[1, 0], [0, 1], [0, 0]]"', line)
    assert "--outline (1: local_costmap" in imported("nav2.yaml", two, code=2)
    assert overlap(imported("nav2.yaml", two, "--outline", 2), ELL) > 0.999


@settings(max_examples=20)
@given(polygons())
def test_a_footprint_string_reads_back(vertices):
    assert np.array_equal(footprint.from_string(str(vertices.tolist())).rings[0], vertices)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("[[1, 0], [0, 1]]", None, "three or more pairs"),
        ("[[1, 0], [0, 1], [0,5, 2]]", None, "three or more pairs"),
        ("[[0, 0], [1, 1], [1, 0], [0, 1]]", None, "crosses itself"),
        ("a.yaml", "amcl: {}", "no `footprint`"),
        ("a.yaml", "robot_radius: 0,3", "robot_radius: must be a positive number"),
    ],
)
def test_bad_footprints(imported, name, content, cause):
    assert cause in imported(name, content, code=2)


@pytest.fixture
def add(run):
    def call(name, *options, code=0):
        return run("dictionary", "import", ELL_TEXT, "--name", name, *options, "-o", "mine.yaml", code=code).err

    return call


def names(*sources):
    return [entry.name for entry in load_config(*sources).dictionary]


def test_a_file_that_adds_to_a_preset_works_alone_and_keeps_its_classes(run, add):
    for name in ("first", "second", "first"):
        add(name, "--add-to", "indoor")
    assert names("mine.yaml") == [*names("indoor"), "first", "second"]
    assert load_config("mine.yaml") == load_config("indoor", "mine.yaml")
    assert "6 classes" in run("dictionary", "check", "mine.yaml").out
    assert load_config("indoor", {"sensors.main.topic": "front"}, "mine.yaml").sensors[0].topic == "front"
    assert names("indoor", "road", {"preset": "indoor"}) == names("indoor")


def test_adding_to_another_preset_keeps_the_classes_of_the_first(add):
    add("first", "--add-to", "indoor")
    add("second", "--add-to", "road")
    assert names("mine.yaml") == [*names("road"), *names("indoor"), "first", "second"]
    assert load_config("indoor").dictionary[0] in load_config("mine.yaml").dictionary


def test_adding_to_a_file_that_names_no_preset(add, tmp_path):
    (tmp_path / "base.yaml").write_text("dictionary: {classes: [person]}\nsensors: {main: {topic: front}}")
    add("first", "--add-to", "base.yaml")
    add("second", "--add-to", "base.yaml")
    assert names("mine.yaml") == ["person", "first", "second"] and load_config("mine.yaml").sensors[0].topic == "front"


def test_no_class_is_lost_in_silence(add, tmp_path):
    add("first")
    add("second")
    assert names("mine.yaml") == ["first", "second"]
    add("third", "--force")
    assert names("mine.yaml") == ["third"]
    (tmp_path / "mine.yaml").write_text("dictionary: [")
    assert "cannot be kept" in add("third", "--add-to", "indoor", code=2)
    assert (tmp_path / "mine.yaml").read_text() == "dictionary: ["


def test_an_outline_that_takes_the_name_of_a_presets_class_gets_none_of_its_parts(run):
    square = "[[1, 1], [-1, 1], [-1, -1], [1, -1]]"
    run("dictionary", "import", square, "--name", "person", "--add-to", "indoor", "-o", "mine.yaml")
    assert load_config("mine.yaml").dictionary[0].parts == ()
