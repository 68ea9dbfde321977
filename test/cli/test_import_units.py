"""Files that state no unit, and text in any encoding."""

from pathlib import Path

import pytest
from models import box, mesh, triangles

from floreo_ros.authoring.formats.common import UNITS, any_text
from floreo_ros.config import load_config
from floreo_ros.files import read_text

ROBOT, CART, CAR, AIRLINER = (0.45, 0.4, 0.3), (0.9, 0.6, 1.3), (4.5, 1.8, 1.5), (38, 34, 12)
INDOOR = "--add-to", "indoor"


def words(size, unit, *options):
    mesh(triangles([box(0, 0, *size[:2], 0, size[2])]) / UNITS[unit]).export("a.stl")
    return "dictionary", "import", "a.stl", "--name", "thing", *options, "-o", "out.yaml"


def length():
    return 2 * max(load_config("out.yaml").dictionary[-1].vertices[::2])


@pytest.mark.parametrize(
    ("size", "unit", "options"),
    [
        (ROBOT, "in", INDOOR),
        (ROBOT, "in", ()),
        (ROBOT, "cm", ("--params", "indoor")),
        (CART, "cm", INDOOR),
        (CART, "cm", ()),
        (CAR, "cm", ("--add-to", "road")),
        (CAR, "in", ("--add-to", "road")),
    ],
)
def test_a_doubtful_unit_is_refused_with_the_size_under_each(run, size, unit, options):
    said = run(*words(size, unit, *options), code=2).err
    assert f"{size[0]} m in {unit}" in said and "m in mm" in said and "--unit" in said and not Path("out.yaml").exists()
    run(*words(size, unit, *options, "--unit", unit))
    assert length() == pytest.approx(size[0], rel=0.01)


@pytest.mark.parametrize("unit", ["m", "mm"])
@pytest.mark.parametrize(
    ("size", "options"),
    [(ROBOT, INDOOR), (ROBOT, ()), (CART, INDOOR), (CAR, INDOOR), (CAR, ()), (AIRLINER, ("--add-to", "aircraft"))],
)
def test_metres_and_millimetres_need_no_option(run, size, unit, options):
    run(*words(size, unit, *options))
    assert length() == pytest.approx(size[0], rel=0.01)


def test_a_small_thing_that_no_other_unit_makes_likelier_is_in_metres(run):
    run(*words((0.1, 0.1, 0.2), "m", *INDOOR))
    assert length() == pytest.approx(0.1, rel=0.01)


def test_an_outline_in_centimetres_is_doubtful_too(run):
    Path("a.csv").write_text("0,0\n90,0\n90,60\n0,60\n")
    assert "0.9 m in cm" in run("dictionary", "import", "a.csv", "--name", "a", *INDOOR, "-o", "a.yaml", code=2).err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_in_any_form(tmp_path, encoding):
    (tmp_path / "a").write_bytes("# Träger 台车\r\n1,2\r\x1a".encode(encoding))
    assert any_text(tmp_path / "a", 999) == read_text(tmp_path / "a", 999) == "# Träger 台车\n1,2\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("x (µm)\ty\n0\xa00\n\n", "cp1252"), ('<?xml version="1.0" encoding="Shift_JIS"?><a b="台車"/>', "shift_jis")],
)
def test_code_pages(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert any_text(tmp_path / "a", 999) == text
