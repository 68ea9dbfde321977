import numpy as np
import pytest
import shapely
import trimesh
from models import DESK, box, collada, importer, mesh, section, triangles, volume_iou

from floreo_ros.authoring.formats import sdf
from floreo_ros.authoring.importing import import_class
from floreo_ros.authoring.options import ImportOptions

imported = pytest.fixture(importer, name="imported")
QUARTER = np.pi / 2
CUBE = "<box><size>0.2 0.2 0.2</size></box>"


def shape(geometry=CUBE, pose="", kind="visual"):
    return f'<{kind} name="s">{pose}<geometry>{geometry}</geometry></{kind}>'


def link(*inner, name="body"):
    return f'<link name="{name}">{"".join(inner)}</link>'


def model(*inner, name="cart", attributes=""):
    return f'<?xml version="1.0"?>\n<sdf version="1.9"><model name="{name}" {attributes}>{"".join(inner)}</model></sdf>'


def pose(x=0, y=0, z=0, yaw=0, base=""):
    return f'<pose relative_to="{base}">{x} {y} {z} 0 0 {yaw}</pose>'


def meshed(uri, rest=""):
    return link(shape(f"<mesh><uri>\n {uri} </uri>{rest}</mesh>"))


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content) if isinstance(content, str) else mesh(content).export(path)


def anchors_of(path, **options):
    return {
        name: np.round(each, 6).tolist()
        for name, each in import_class(path, ImportOptions(**options), str).anchors.items()
    }


def cubes(*places):
    return [box(x, y, 0.2, 0.2, 0, 0.2) for x, y in places]


def test_a_folder_with_its_scale_and_poses(imported, tmp_path):
    """The mesh is in centimetres, ten times too large, turned and sunk. Gazebo pays no heed to its up axis."""
    faces = (triangles(DESK) - (0.3, 0, 0.5))[..., [1, 0, 2]] * (1000, -1000, 500)
    write(tmp_path / "desk.v2/meshes/a.dae", collada(faces, '<unit meter="0.01"/><up_axis>Y_UP</up_axis>'))
    geometry = "<mesh><uri>model://desk/meshes/a.dae</uri><scale>0.1 0.1 0.2</scale></mesh>"
    body = link(pose(0.3, 0.2, 0.4, QUARTER), shape(geometry, pose(-0.2, 0, 0.1)), shape(kind="collision"))
    write(tmp_path / "desk.v2/model.sdf", model(body, name="desk"))
    for source in ("desk.v2", "desk.v2/", "desk.v2/model.sdf"):
        parts, said = imported(source, None)
        assert volume_iou(parts, DESK) > 0.99 and "visual shapes" in said
    assert volume_iou(imported("desk.v2", None, "--collision", "--bottom", 0)[0], cubes((0.3, 0.2))) > 0.99


def test_the_config_names_the_newest_file(imported, tmp_path):
    write(tmp_path / "cart/model.sdf", model(link(shape())))
    write(tmp_path / "cart/new.sdf", model(link(pose(1), shape())))
    listed = '<model><sdf version="1.9">model.sdf</sdf><sdf version="1.10"> new.sdf </sdf></model>'
    assert volume_iou(imported("cart/model.config", listed)[0], cubes((1, 0))) > 0.99
    assert volume_iou(imported("cart", None)[0], cubes((1, 0))) > 0.99
    (tmp_path / "cart/new.sdf").unlink()
    assert "new.sdf: cannot be read" in imported("cart", None, code=2)
    assert "names no file" in imported("cart/model.config", "<model/>", code=2)
    assert "no such file or folder" in imported("gone", None, code=2)
    assert "no model.config and no model.sdf" in imported(".", None, code=2)


def test_poses_count_from_the_frames_that_they_name(imported):
    text = model(
        f'<frame name="hitch" attached_to="arm">{pose(0.5, yaw=0.25)}</frame>',
        '<frame name="deck"><pose degrees="true">1 0 0 0 0 90</pose></frame>',
        link(pose(1, base="deck"), shape(), shape(pose=pose(0, -1, base="__model__")), name="arm"),
        f'<joint name="pin" type="revolute"><parent>body</parent><child>arm</child>{pose(0, 0.5)}</joint>',
        link('<pose frame="pin" rotation_format="quat_xyzw">1 0 0  0 0 2 2</pose>', shape(pose=pose(1))),
        '<joint name="arm" type="fixed"><parent>world</parent><child>body</child></joint>',
    )
    assert volume_iou(imported("a.sdf", text)[0], cubes((1, 1), (0, -1), (-0.5, 2))) > 0.99
    found = anchors_of("a.sdf", forward="up", unit="ft")
    assert list(found) == ["origin", "hitch", "deck", "arm", "body"]
    assert found["hitch"] == pytest.approx([1.5 * 0.3048, -0.3048, 0.25])
    assert found["origin"] == pytest.approx([0, 0, -QUARTER])


def test_nested_and_included_models(imported, tmp_path):
    tip = f'<frame name="tip">{pose(1, yaw=QUARTER)}</frame>'
    write(tmp_path / "models/fork/model.sdf", model(pose(0, 3), link(shape(), name="tine"), tip, name="fork"))
    cube = '<visual><geometry><box size=".2 .2 .2"/></geometry></visual>'
    urdf = f'<robot name="bot"><link name="base">{cube}</link></robot>'
    write(tmp_path / "models/cart/bot.urdf", urdf)

    def include(*inner, attributes=""):
        return f"<include {attributes}><uri>model://fork</uri>{''.join(inner)}</include>"

    text = model(
        include(),
        include("<name>left</name>", pose(2, yaw=QUARTER)),
        include("<name>right</name><placement_frame>tip</placement_frame>", pose(0, -1, base="left::tip")),
        include(pose(-1), attributes='merge="true"'),
        f'<model name="inner">{pose(-2, base="tip")}{link(pose(0.5), shape())}</model>',
        f"<include><uri>bot.urdf</uri>{pose(1, 1)}</include>",
    )
    parts, _ = imported("models/cart/model.sdf", text)
    assert volume_iou(parts, cubes((0, 3), (2, 0), (2, 1), (-1, 0), (0, -1.5), (1, 1))) > 0.99
    found = anchors_of("models/cart")
    assert found["right_tip"][:2] == [2, 2] and found["tip"][:2] == [0, 0] and found["bot_base"] == [1, 1, 0]
    assert not any("model" in name or "merged" in name for name in found)


@pytest.mark.parametrize(("static", "bottom"), [("true", 0.1), ("0", 0)])
def test_the_outer_pose_tilts_a_model_and_does_not_move_it(imported, static, bottom):
    lying = link(shape("<box><size>1 0.4 0.6</size></box>", pose(0.5, 0.2)))
    parts, _ = imported("a.sdf", model(f"<static>{static}</static><pose>7 8 0.1 {QUARTER} 0 2</pose>", lying))
    assert volume_iou(parts, [box(0.5, 0, 1, 0.6, bottom, bottom + 0.4)]) > 0.99


def polyline(side):
    points = "".join(f"<point>{x} {y}</point>" for x, y in box(0, 0, side, side, 0, 1)[0])
    return f"<polyline>{points}<height>0.5</height></polyline>"


@pytest.mark.parametrize(
    ("geometry", "height", "area_at_a_quarter"),
    [
        ("<cylinder><radius>0.3</radius><length>0.8</length></cylinder>", 0.8, np.pi * 0.09),
        ("<sphere><radius>0.4</radius></sphere>", 0.8, np.pi * 0.12),
        ("<ellipsoid><radii>0.6 0.2 0.4</radii></ellipsoid>", 0.8, np.pi * 0.09),
        ("<cone><radius>0.4</radius><length>0.8</length></cone>", 0.8, np.pi * 0.09),
        ("<capsule><radius>0.2</radius><length>0.6</length></capsule>", 1.0, np.pi * 0.04),
        (polyline(1) + polyline(0.6), 0.5, 0.64),
    ],
    ids=["cylinder", "sphere", "ellipsoid", "cone", "capsule", "polyline"],
)
def test_shapes(imported, geometry, height, area_at_a_quarter):
    parts, said = imported("a.sdf", model(link(shape(geometry), shape("<empty/>"))))
    assert max(top for *_, top in parts) == pytest.approx(height, rel=0.03)
    assert section(parts, height / 4).area == pytest.approx(area_at_a_quarter, rel=0.12)
    assert (f"z = {-height / 2:g} m" in said) != ("polyline" in geometry)


def test_a_plane_is_a_sheet(imported):
    sheet = shape("<plane><normal>1 0 0</normal><size>0.6 1</size></plane>", pose(0.5, 0, 0.3))
    parts, _ = imported("a.sdf", model(link(shape(pose=pose(z=0.1)), sheet)))
    assert section(parts, 0.55).bounds == pytest.approx((0.5, -0.5, 0.5, 0.5), abs=0.02)


@pytest.mark.parametrize("kind", ["obj", "dae"])
def test_a_submesh_is_taken_alone(imported, tmp_path, kind):
    things = {"wheel": triangles([box(2, 1, 0.4, 0.2, 0.2, 0.4)]), "body": triangles([box(0, 0, 1, 1, 0, 1)])}
    if kind == "obj":
        scene = trimesh.Scene({name: mesh(faces) for name, faces in things.items()})
        write(tmp_path / "a.obj", scene.export(file_type="obj"))
    else:
        other = '<node name="body"><instance_geometry url="#g"/></node><node name="wheel"><node>'
        text = (
            collada(things["wheel"], "").replace("<node>", other).replace("</visual_scene>", "</node></visual_scene>")
        )
        write(tmp_path / "a.dae", text)

    def taking(rest, **more):
        return imported("a.sdf", model(meshed(f"a.{kind}", f"<submesh>{rest}</submesh><scale>2 1 1</scale>")), **more)

    assert volume_iou(taking("<name>wheel</name>")[0], [box(4, 1, 0.8, 0.2, 0.2, 0.4)]) > 0.99
    assert volume_iou(taking("<name>wheel</name><center>true</center>")[0], [box(0, 0, 0.8, 0.2, 0, 0.2)]) > 0.99
    assert "submesh named 'door'" in taking("<name>door</name>", code=2)


def test_gltf_keeps_its_axes_as_in_gazebo(imported, tmp_path):
    write(tmp_path / "a.glb", triangles(DESK))
    assert volume_iou(imported("a.sdf", model(meshed("a.glb")))[0], DESK) > 0.99


@pytest.mark.parametrize(
    "uri",
    [
        "meshes/a b.stl",
        "meshes\\a b.stl",
        "file://models/cart/meshes/a%20b.stl",
        "model://cart/meshes/a b.stl",
        "package://models/cart/meshes/a b.stl",
        "https://fuel.invalid/1.0/someone/models/Cart/3/files/meshes/a b.stl",
    ],
)
def test_a_model_finds_its_own_meshes(imported, tmp_path, uri):
    write(tmp_path / "models/cart/meshes/a b.stl", triangles(DESK))
    assert volume_iou(imported("models/cart/model.sdf", model(meshed(uri), name="other"))[0], DESK) > 0.99


def test_another_models_mesh_is_sought_and_never_replaced_by_ones_own(imported, tmp_path, monkeypatch):
    write(tmp_path / "far/away/desk/a.stl", triangles(DESK))
    write(tmp_path / "cart/a.stl", triangles(cubes((0, 0))))
    assert "--package-path" in imported("cart/model.sdf", model(meshed("model://desk/a.stl")), code=2)
    for folder in ("far/away", "far/away/desk"):
        assert volume_iou(imported("cart", None, "--package-path", folder)[0], DESK) > 0.99
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", f"/nowhere:{tmp_path}/far/away")
    assert volume_iou(imported("cart", None)[0], DESK) > 0.99


def test_what_gazebo_tolerates(imported):
    extras = '<!-- a -- b --><plugin name="p"><file>$(find gone)/a.yaml</file></plugin><gz:link name="body"/>'
    text = model(extras, link("<pose/>", shape('<box gz:a="1"><size>\n0.2\t0.2  2e-1\n</size></box>')))
    for data in (f"\n<!-- é -->\n{text}".encode("cp1252"), text.replace("\n", "\r\n").encode("utf-16")):
        assert volume_iou(imported("a.SDF", data)[0], cubes((0, 0))) > 0.99


BODY = link(shape())
BROKEN = {
    "not a readable SDF: unclosed token: line 2": model(BODY)[:-3],
    "<html>, not <robot> or <sdf>": "<html/>",
    "is a world": "<sdf><world/></sdf>",
    "holds 2 models": "<sdf><model/><model/></sdf>",
    "no link has": model(link()),
    "link 'body': <pose> '0,5 0 0 0 0 0' is not 6 numbers; write decimal points": model(link(pose("0,5"), shape())),
    "'1 2 3' is not 6 numbers": model(link("<pose>1 2 3</pose>", shape())),
    "'nan 0 0 0 0 0'": model(BODY, f'<frame name="a">{pose("nan")}</frame>'),
    "as text": model(link('<pose xyz="1 0 0"/>', shape())),
    "degrees 'yes' is neither true nor false": model(link('<pose degrees="yes">0 0 0 0 0 90</pose>', shape())),
    "quaternion": model(link('<pose rotation_format="quat_xyzw">0 0 0 0 0 0 0</pose>', shape())),
    "<box> has no <size>": model(link(shape('<box size="1 1 1"/>'))),
    "negative size": model(link(shape("<sphere><radius>-1</radius></sphere>"))),
    "<heightmap> cannot be imported": model(link(shape("<heightmap/>"))),
    "has no geometry": model(link(shape(""))),
    "'gone', which is missing": model(link(shape(pose=pose(base="gone")))),
    "form a loop": model(link(pose(base="a"), shape()), '<frame name="a" attached_to="body"/>'),
    "are named 'body'": model(BODY, BODY),
    "placement_frame 'a'": model(BODY, attributes='placement_frame="a"'),
    "includes itself": model(BODY, "<include><uri>a.sdf</uri></include>"),
    "model://gone: is not found": model(BODY, "<include><uri>model://gone</uri></include>"),
    "not on this computer": model(meshed("https://fuel.invalid/1.0/someone/models/desk/a.stl")),
    "experimental:params": model("<include><uri>a.sdf</uri><experimental:params/></include>"),
    "external entity": '<!DOCTYPE sdf [<!ENTITY a SYSTEM "small.yaml">]><sdf>&a;</sdf>',
    "limit of 1048576 faces": model(link(shape("<sphere><radius>1</radius></sphere>") * 820)),
    "limit of 16 MB": model(BODY) + " " * 2**24,
    f"limit of {sdf.MAX_FRAMES} links": model(*(f'<frame name="f{i}"/>' for i in range(sdf.MAX_FRAMES)), BODY),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_sdf(imported, cause):
    assert cause in imported("a.sdf", BROKEN[cause], code=2)


def test_includes_that_multiply_end_at_the_limit(imported, tmp_path):
    for level in range(15):
        write(
            tmp_path / f"{level}.sdf",
            model(*(f"<include><uri>{level + 1}.sdf</uri><name>{n}</name></include>" for n in "abc")),
        )
    write(tmp_path / "15.sdf", model(BODY))
    assert "past the limit of" in imported("0.sdf", None, code=2)


def test_a_long_chain_of_frames(imported):
    chain = (f'<frame name="f{i}" attached_to="f{i + 1}">{pose(0.001)}</frame>' for i in range(3000))
    parts, _ = imported("a.sdf", model(*chain, '<frame name="f3000"/>', link(pose(base="f0"), shape())))
    assert section(parts, 0.1).contains(shapely.Point(3, 0))
