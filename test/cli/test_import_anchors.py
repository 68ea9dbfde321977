"""The origin and the named frames of an import. A peg under each frame shows where it must end up."""

import re

import numpy as np
import pytest
import shapely
from models import box, mesh, triangles

from floreo_ros.authoring.importing import import_class
from floreo_ros.authoring.options import ImportOptions
from floreo_ros.config import load_config


def draft_of(path, text=None, **options):
    if text is not None:
        path.write_text(text)
    return import_class(str(path), ImportOptions(**options), lambda _: None)


def link(name, xyz="0 0 0", rpy="0 0 0", size=None, parent="base"):
    shape = f'<visual><geometry><box size="{size}"/></geometry></visual>' if size else ""
    return (
        f'<link name="{name}">{shape}</link><joint name="to {name}" type="fixed"><parent link="{parent}"/>'
        f'<child link="{name}"/><origin xyz="{xyz}" rpy="{rpy}"/></joint>'
    )


def robot(*links):
    return f'<robot name="r"><link name="base"/>{"".join(links)}</robot>'


def same_pose(anchor, x, y, yaw):
    return np.allclose([*anchor[:2], np.exp(1j * anchor[2])], [x, y, np.exp(1j * yaw)], atol=2e-3)


def pegged(rpy):
    """A deck with pegs of three heights: at the origin, at the hitch, and ahead of the hitch. rpy: tips it all."""
    return robot(
        link("tipped", rpy=rpy),
        link("deck", "0.5 0.1 0.05", size="2 1 0.1", parent="tipped"),
        link("short", "0 0 0.15", size="0.1 0.1 0.3", parent="tipped"),
        link("hitch", "1 0.3 0.25", "0 0 -2", size="0.1 0.1 0.5", parent="tipped"),
        link("ahead", "0.4 0 0.1", size="0.1 0.1 0.7", parent="hitch"),
        link("crate", "6 0 0.05", size="0.5 0.5 0.1", parent="tipped"),
    )


@pytest.mark.parametrize(
    ("rpy", "options"),
    [
        ("0 0 0", {}),
        ("0 0 0", {"forward": "up"}),
        ("0 0 0", {"forward": "left", "length": 3.0}),
        ("0 0 0", {"unit": "ft", "height": 1.0, "bottom": 0.02}),
        ("0 0 0", {"outline": 1, "length": 1.0, "forward": "down"}),
        ("-1.5707963 0 0", {"up": "y", "forward": "up"}),
        ("0 1.5707963 0", {"up": "x"}),
    ],
)
def test_anchors_stay_on_their_pegs(tmp_path, rpy, options):
    draft = draft_of(tmp_path / "a.urdf", pegged(rpy), **options)
    tops = sorted({round(part.top, 3) for part in draft.parts})[-3:]
    short, hitch, ahead = (
        shapely.union_all([part.region for part in draft.parts if round(part.top, 3) == top]).centroid for top in tops
    )
    assert same_pose(draft.anchors["hitch"], hitch.x, hitch.y, np.arctan2(ahead.y - hitch.y, ahead.x - hitch.x))
    assert draft.anchors["origin"][:2] == pytest.approx((short.x, short.y), abs=2e-3)
    assert shapely.Polygon(draft.outline).contains(hitch)


def test_a_flat_model_is_centred_with_its_anchors(tmp_path):
    text = robot(link("mat", "2 1 0", size="1 0.5 0.001"), link("corner", "2.5 1.25 0", "0 0 1"))
    draft = draft_of(tmp_path / "a.urdf", text, forward="up", length=1.0)
    assert draft.outline.max(axis=0) == pytest.approx((0.5, 1))
    assert same_pose(draft.anchors["corner"], 0.5, -1, 1 - np.pi / 2)
    assert same_pose(draft.anchors["origin"], -2, 4, -np.pi / 2)


def test_meshes_drawings_and_footprints_have_an_origin(tmp_path):
    mesh(1000 * triangles([box(2, 1, 1, 0.5, 0, 1)])).export(tmp_path / "a.stl")
    assert draft_of(tmp_path / "a.stl").anchors == {"origin": (0, 0, 0)}
    assert same_pose(draft_of("[[1, 0], [0, 1], [0, 0]]", forward="left").anchors["origin"], 0, 0, np.pi)
    drawn = draft_of(tmp_path / "a.csv", "0,0\n200,0\n200,100\n0,100\n", unit="cm", forward="down")
    assert same_pose(drawn.anchors["origin"], 0.5, -1, np.pi / 2)
    assert np.abs(drawn.outline - (0.5, -1)).sum(axis=1).min() < 1e-9


@pytest.mark.parametrize("pitch", ["1.57", "1.5707963267948966", "1.6"])
def test_a_frame_whose_x_is_vertical_heads_along_its_z(tmp_path, pitch):
    text = robot(link("body", size="1 1 1"), link("tool", "0.5 0 0", f"0 {pitch} 0.7"))
    assert same_pose(draft_of(tmp_path / "a.urdf", text).anchors["tool"], 0.5, 0, 0.7)


def test_names_are_fit_for_topics_and_none_is_lost(tmp_path):
    names = ["origin", "names", "left-fork", "left_fork", "cart/hitch.1", "2nd", "ü", "x" * 200]
    text = robot(link("body", size="1 1 1"), *(link(name, f"{x} 0 0") for x, name in enumerate(names, start=1)))
    anchors = draft_of(tmp_path / "a.urdf", text).anchors
    assert [anchor.x for anchor in anchors.values()] == [0, 0, *range(1, 9), 0]
    assert all(re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,99}", name) for name in anchors) and "names" not in anchors
    assert [anchors[name].x for name in ("origin", "left_fork", "cart_hitch_1", "frame_2nd")] == [0, 4, 5, 6]


def test_anchors_are_written_drawn_and_renewed(run, tmp_path):
    def imported(*more):
        said = run("dictionary", "import", "a.urdf", "--name", "cart", "--outline", 1, "-o", "mine.yaml", *more).err
        return {each.name: (each.x, each.y, each.yaw) for each in load_config("mine.yaml").dictionary[0].anchors}, said

    (tmp_path / "a.urdf").write_text(pegged("0 0 0"))
    anchors, _ = imported()
    assert (anchors["origin"], anchors["hitch"]) == ((0, 0, 0), (1, 0.3, -2))
    run("dictionary", "show", "mine.yaml", "-o", "a.svg")
    assert "hitch" in (tmp_path / "a.svg").read_text()

    (tmp_path / "mine.yaml").write_text((tmp_path / "mine.yaml").read_text().replace("ahead", "mine"))
    assert imported()[0] == anchors | {"mine": anchors["ahead"]}
    turned, said = imported("--forward", "left")
    assert turned.keys() == anchors.keys() and turned["hitch"][:2] == (-1, -0.3) and "anchors mine are dropped" in said


def test_of_too_many_frames_the_repeated_ones_go_first(tmp_path):
    links = [link(f"bolt_{n}") for n in range(40)]
    (tmp_path / "a.urdf").write_text(robot(link("body", size="1 1 1"), *links, link("hitch", "1 0 0")))
    said = []
    anchors = import_class(str(tmp_path / "a.urdf"), ImportOptions(), said.append).anchors
    assert len(anchors) == 32 and {"origin", "hitch"} < anchors.keys() and "12 frames are left out" in said[-1]
