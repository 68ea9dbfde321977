import json
import struct
import sys

import numpy as np
import pytest
import shapely
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from models import BIN, DESK, STACKER, box, collada, importer, legs, mesh, section, section_iou, triangles, volume_iou
from scipy.spatial.transform import Rotation

from floreo_ros.authoring.formats import meshes
from floreo_ros.authoring.importing import import_class
from floreo_ros.authoring.options import ImportOptions
from floreo_ros.authoring.slicing import sections
from floreo_ros.config import load_config
from floreo_ros.core import geometry
from floreo_ros.files import InputError

Y_UP = triangles(DESK)[..., [0, 2, 1]] * (1, 1, -1)
GLTF = triangles(DESK)[..., [1, 2, 0]]  # +x is its left, +y is up, and +z is its front.


imported = pytest.fixture(importer, name="imported")


@pytest.mark.parametrize("thing", [DESK, STACKER, BIN], ids=["desk", "stacker", "bin"])
def test_overlapping_solids_give_their_volume_in_few_parts(imported, thing):
    parts, _ = imported("a.stl", triangles(thing))
    assert volume_iou(parts, thing) > 0.99 and section_iou(parts, thing, 0.15) > 0.99
    assert len(parts) <= len(thing) + 1


@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1))
def test_random_stacks_of_turned_boxes(tmp_path_factory, seed):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("stack") / "a.stl"
    thing = []
    for bottom in (0, *rng.uniform(0, 0.8, rng.integers(1, 5))):
        outline, *heights = box(0, 0, *rng.uniform(0.03, 0.9, 2), bottom, bottom + rng.uniform(0.02, 0.8))
        thing.append((geometry.place(outline, *rng.uniform(-0.4, 0.4, 2), rng.uniform(0, 3)), *heights))
    mesh(triangles(thing)).export(path)
    draft = import_class(str(path), ImportOptions(), lambda _: None)
    parts = [(part.region.exterior.coords, part.bottom, part.top) for part in draft.parts]
    assert volume_iou(parts, thing) > 0.95
    assert all(shapely.Polygon(draft.outline).buffer(0.02).contains(part.region) for part in draft.parts)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda faces, rng: faces[np.arange(len(faces)) % 7 > 0],
        lambda faces, rng: faces[mesh(faces).face_normals[:, 2] > -0.5],
        lambda faces, rng: np.where(rng.random((len(faces), 1, 1)) < 0.4, faces[:, ::-1], faces),
        lambda faces, rng: np.concatenate([faces, faces[:, ::-1]]),
        lambda faces, rng: faces + rng.normal(0, 5e-5, faces.shape),
    ],
    ids=["holes", "no undersides", "flipped", "two-sided", "cracks"],
)
def test_meshes_that_are_not_watertight(imported, spoil):
    parts, _ = imported("a.stl", spoil(triangles(DESK), np.random.default_rng(0)))
    assert volume_iou(parts, DESK) > 0.98 and section_iou(parts, DESK, 0.15) > 0.98


def test_a_hole_across_an_edge_cuts_no_corner(imported):
    crate = [box(0, 0, 1, 0.6, 0, 0.5)]
    faces = triangles(crate)
    at_an_edge = (faces[..., :2] > 0).all(axis=2).sum(axis=1) == 2
    assert at_an_edge.sum() == 2
    (part,), _ = imported("a.stl", faces[~at_an_edge])
    assert volume_iou([part], crate) > 0.999


def test_sheets_with_no_thickness_are_kept(imported):
    top = np.array([(0.6, 0.3, 0.7), (-0.6, 0.3, 0.7), (-0.6, -0.3, 0.7), (0.6, -0.3, 0.7)])
    back = np.array([(-0.5, 0.2, 0.2), (-0.5, -0.2, 0.2), (-0.5, -0.2, 0.6), (-0.5, 0.2, 0.6)])
    sheets = [quad[[(0, 1, 2), (0, 2, 3)],] for quad in (top, back)]
    parts, _ = imported("a.stl", np.concatenate([triangles(legs(1, 0.5, 0.04, 0.7)), *sheets]))
    assert section(parts, 0.699).area == pytest.approx(0.72, rel=0.02) and section(parts, 0.68).area < 0.01
    assert section(parts, 0.4).intersects(shapely.LineString([(-0.6, 0), (-0.4, 0)]))


def test_a_curved_thing_keeps_its_volume_and_a_thin_pole(imported):
    ball = trimesh.creation.icosphere(2, 0.5)
    parts, _ = imported(
        "a.stl", np.concatenate([ball.triangles + (0, 0, 0.5), triangles([box(0.6, 0, 0.01, 0.01, 0, 1)])])
    )
    volume = sum(section(parts, z).area for z in np.arange(0.005, 1, 0.01)) / 100
    assert volume == pytest.approx(ball.volume, rel=0.05) and len(parts) <= 32
    assert all(section(parts, z).contains(shapely.Point(0.6, 0)) for z in (0.1, 0.5, 0.9))


def test_splayed_legs_are_kept_at_every_height(imported):
    axes = np.array([[(0.65 * i, 0.5 * j, 0), (0.35 * i, 0.2 * j, 0.72)] for i in (-1, 1) for j in (-1, 1)])
    rods = [trimesh.creation.cylinder(0.01, segment=axis, sections=6).triangles for axis in axes]
    parts, _ = imported("a.stl", np.concatenate([triangles([box(0, 0, 0.9, 0.6, 0.7, 0.74)]), *rods]))
    for share in np.linspace(0.05, 0.95, 10):
        middles = axes[:, 0] + share * (axes[:, 1] - axes[:, 0])
        assert shapely.distance(section(parts, middles[0, 2]), shapely.points(middles[:, :2])).max() < 0.02


def test_many_bars_become_half_open_parts(imported, tmp_path):
    bars = [box(x, y, 0.01, 0.01, 0.1, 1) for x in np.linspace(-0.4, 0.4, 17) for y in (-0.3, 0.3)]
    parts, _ = imported("a.stl", triangles([box(0, 0, 0.82, 0.62, 0, 0.1), *bars]))
    assert len(parts) <= 32 and any(part.opacity < 0.5 for part in load_config("out.yaml").dictionary[0].parts)


@pytest.mark.parametrize("limit", ["_MOST_SEGMENTS", "_MOST_LINES"])
def test_sections_that_are_too_intricate_are_rastered(imported, monkeypatch, limit):
    monkeypatch.setattr(sections, limit, 0)
    assert volume_iou(imported("a.stl", triangles(STACKER))[0], STACKER) > 0.95


def obj(faces, head=""):
    """Each face after its own vertices, which it counts back to."""
    return head + "".join(
        "".join(f" v\t{x} {y} {z} # é\r\n" for x, y, z in face) + "f -3//1 -2//1 -1//1\r\n" for face in faces
    )


def glb(faces):
    scene = trimesh.Scene()
    scene.add_geometry(mesh(faces - (1, 2, 3)), transform=trimesh.transformations.translation_matrix((1, 2, 3)))
    return scene.export(file_type="glb")


TEXT_STL = trimesh.exchange.stl.export_stl_ascii(mesh(triangles(DESK)))
FILES = {
    "millimetres": ("a.stl", 1000 * triangles(DESK), [], "a millimetre"),
    "inches": ("a.stl", triangles(DESK) / 0.0254, ["--unit", "in"], ""),
    "turned": ("a.stl", triangles(DESK)[..., [1, 0, 2]] * (-3, 3, 3), ["--forward", "up", "--length", 1.3], ""),
    "sunk": ("a.stl", triangles(DESK) - (0, 0, 0.2), [], "z = -0.2 m, as the floor"),
    "flying": ("a.stl", triangles(DESK) + (0, 0, 5), [], "z = 5 m, as the floor"),
    "text": ("a.STL", TEXT_STL.upper().encode("utf-16"), [], "a metre"),
    "obj": ("a.obj", obj(100 * Y_UP, "# uses centimeters as units\n").encode("cp1252"), ["--up", "y"], "as cm"),
    "glb": ("a.glb", glb(GLTF), [], "y axis to point up, as the file has it"),
    "glb that faces +x": ("a.glb", glb(Y_UP), ["--forward", "right"], ""),
    "glb with z up": ("a.glb", glb(triangles(DESK)), ["--up", "z"], ""),
    "blender": ("a.obj", obj(Y_UP, "# Blender 4.0.2\n# www.blender.org\n"), [], "y axis to point up"),
    "blender 2": ("a.obj", obj(Y_UP, "# Blender v2.79 (sub 0) OBJ File: ''\n").encode("utf-8-sig"), [], ""),
    "blender with z up": ("a.obj", obj(triangles(DESK), "# Blender 4.0.2\n"), ["--up", "z"], ""),
    "dae": ("a.dae", collada(Y_UP / 0.0254, '<unit meter="0.0254"/><up_axis>Y_UP</up_axis>'), [], "as in"),
    "dae z": ("a.dae", collada(triangles(DESK), "<up_axis>Z_UP</up_axis>"), [], ""),
    "dae x": ("a.dae", collada(triangles(DESK)[..., [2, 0, 1]] * (1, -1, -1), "<up_axis>X_UP</up_axis>"), [], ""),
}


@pytest.mark.parametrize("case", FILES)
def test_units_axes_and_the_floor(imported, case):
    name, content, options, words = FILES[case]
    parts, said = imported(name, content, *options)
    assert volume_iou(parts, DESK) > 0.99 and words in said


def test_gltf_with_its_buffers_beside_it(imported, tmp_path):
    for name, data in trimesh.Scene(mesh(GLTF)).export(file_type="gltf").items():
        (tmp_path / name).write_bytes(data)
    assert volume_iou(imported("model.gltf", None)[0], DESK) > 0.99
    header = json.loads((tmp_path / "model.gltf").read_text())
    packed = json.dumps(header | {"extensionsRequired": ["KHR_draco_mesh_compression"]})
    assert "draco" in imported("packed.gltf", packed, code=2)
    (tmp_path / header["buffers"][0]["uri"]).unlink()
    assert header["buffers"][0]["uri"] in imported("model.gltf", None, code=2)


def test_height_bottom_and_one_of_two_things(imported):
    pair = triangles([box(0, 0, 1, 1, 0.1, 0.5), box(3, 0, 0.8, 0.8, 0.1, 0.5)])
    parts, said = imported("a.stl", pair, "--height", 1)
    assert [part[1:] for part in parts] == [(0.2, 1.0)] * 2 and "2 separate pieces" in said
    parts, said = imported("a.stl", pair, "--outline", 2, "--bottom", 0)
    assert volume_iou(parts, [box(3, 0, 0.8, 0.8, 0, 0.4)]) > 0.99 and "x = 3 m, y = 0 m" in said
    parts, _ = imported("a.stl", pair, "--outline", 1, "--bottom", 0, "--length", 2)
    assert volume_iou(parts, [box(0, 0, 2, 2, 0, 0.8)]) > 0.99


def test_it_says_what_the_sensor_sees(imported):
    laser = "--params", "indoor", "--set"
    _, low = imported("a.stl", triangles(DESK), *laser, "sensors.main.height=0.2")
    _, high = imported("a.stl", None, *laser, "sensors.main.height=1")
    assert "It sees: part_1, part_2, part_3, part_4. That spans 1.22 x 0.62 m." in low
    assert "Warning: sensor 'main' sees nothing of 'thing'" in high


BINARY_STL = mesh(triangles(DESK)).export(file_type="stl")
BROKEN = {
    "its header counts 72 faces": ("a.stl", BINARY_STL[:-70]),
    "not a finite number": ("a.stl", BINARY_STL[:96] + struct.pack("<f", np.nan) + BINARY_STL[100:]),
    "limit of 1048576 faces": ("a.stl", bytes(80) + struct.pack("<I", 2**20 + 1) + bytes(50 * (2**20 + 1))),
    "is cut off": ("a.stl", TEXT_STL + TEXT_STL[: TEXT_STL.index("endfacet")]),
    "line 3": ("a.stl", TEXT_STL.replace("vertex ", "vertex x", 1)),
    "no area": ("a.stl", np.zeros((3, 3, 3))),
    "--unit or --length": ("a.stl", triangles(DESK) / 1000),
    "has no faces": ("a.obj", "v 0 0 0\n"),
    "line 2 is not a vertex": ("a.obj", "v 0 0 0\nv 1,5 0 0\n"),
    "not among its 1": ("a.obj", "v 0 0 0\nf 1 2 3\n"),
    "not a readable glTF": ("a.glb", glb(Y_UP)[:-50]),
    "not a readable COLLADA": ("a.dae", collada(Y_UP, "").replace('url="#g"', 'url="#h"')),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_models_leave_the_output_as_it_was(imported, cause):
    assert cause in imported(*BROKEN[cause], code=2)


@settings(max_examples=40)
@given(st.sampled_from(["text", "obj", "glb", "dae"]), st.floats(0, 1), st.binary(max_size=6))
def test_damage_gives_a_model_or_a_message(tmp_path_factory, case, where, damage):
    name, content, *_ = FILES[case]
    data, path = content if isinstance(content, bytes) else content.encode(), tmp_path_factory.mktemp("bad") / name
    at = int(where * len(data))
    path.write_bytes(data[:at] + damage + data[at + 6 :])
    try:
        assert np.isfinite(meshes.mesh(path).triangles).all()
    except ValueError as error:
        assert type(error) in (ValueError, InputError)


def test_a_missing_library_names_the_extra(imported, monkeypatch):
    monkeypatch.setitem(sys.modules, "collada", None)
    assert '"[mesh]"' in imported("a.dae", collada(Y_UP, ""), code=2)


def shape(geometry, origin="", kind="visual"):
    return f"<{kind}><origin {origin}/><geometry>{geometry}</geometry></{kind}>"


def joint(name, kind, parent, rest=""):
    return f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{name}"/>{rest}</joint>'


def robot(*elements, base=""):
    return f'<robot name="r"><link name="base">{base}</link>{"".join(elements)}</robot>'


def test_urdf_joints_at_rest(imported):
    cube = shape('<box size="0.2 0.2 0.2"/>', kind="collision")
    text = robot(
        f'<link name="lift">{cube}</link><link name="twin">{cube}</link><link name="elbow"/>',
        "<link name='arm'>" + shape('<box size="0.1 0.1 1"/>', 'xyz="0.5 0 0" rpy="0 1.5707963 0"') + "</link>",
        joint("lift", "prismatic", "base", '<axis xyz="0 0 2"/><limit lower="0.3" upper="1"/>'),
        joint("twin", "prismatic", "lift", '<axis xyz="1 0 0"/><mimic joint="lift" multiplier="2" offset="0.1"/>'),
        joint("elbow", "revolute", "lift", '<axis xyz="0 0 1"/><limit lower="-2" upper="-1.5707963"/>'),
        joint("arm", "continuous", "elbow", '<origin xyz="0 0 0.15"/><limit lower="1" upper="2"/>'),
        base=shape('<cylinder radius="0.3" length="0.4"/>') + shape('<box size="2 2 0.4"/>', kind="collision"),
    )
    disc = np.array(shapely.Point(0, 0).buffer(0.3).exterior.coords), 0, 0.4
    above = [box(0, 0, 0.2, 0.2, 0.4, 0.6), box(0.7, 0, 0.2, 0.2, 0.4, 0.6), box(0, -0.5, 0.1, 1, 0.6, 0.7)]
    assert volume_iou(imported("a.urdf", text)[0], [disc, *above]) > 0.98
    assert volume_iou(imported("a.urdf", text, "--collision")[0], [box(0, 0, 2, 2, 0, 0.4), *above]) > 0.99


def test_urdf_roll_pitch_and_yaw_are_about_fixed_axes(imported, tmp_path):
    angles = 0.4, -0.7, 2.0
    mesh(Rotation.from_euler("xyz", angles).inv().apply(triangles(DESK).reshape(-1, 3))).export("a.stl")
    text = robot(base=shape('<mesh filename="a.stl"/>', 'rpy="{} {} {}"'.format(*angles)))
    assert volume_iou(imported("a.urdf", text)[0], DESK) > 0.98


def test_urdf_meshes_are_found_and_scaled(imported, tmp_path, monkeypatch):
    package = tmp_path / "workspace" / "src" / "checkout"
    (package / "meshes").mkdir(parents=True)
    (package / "package.xml").write_text("<package><name>desk</name></package>")
    mesh(triangles(DESK) * (1000, -1000, 500)).export(package / "meshes" / "a b.stl")
    # ROS's viewers take a COLLADA file's unit, and not its up axis.
    (package / "meshes" / "a.dae").write_text(
        collada(100 * triangles(DESK), '<unit meter="0.01"/><up_axis>Y_UP</up_axis>')
    )

    def using(name, scale="0.001 -0.001 0.002"):
        return robot(base=shape(f'<mesh filename="{name}" scale="{scale}"/>'))

    packaged = using("package://desk/meshes/a b.stl")
    assert "'desk' with --package-path" in imported("a.urdf", packaged, code=2)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "install"))
    (tmp_path / "install" / "share").mkdir(parents=True)
    (tmp_path / "install" / "share" / "installed").symlink_to(package)
    for arguments in (
        ("a.urdf", packaged, "--package-path", "workspace"),
        ("workspace/src/checkout/urdf/a.urdf", packaged),
        ("a.urdf", using("package://installed/meshes/a.dae", "1 1 1")),
        ("a.urdf", using((package / "meshes" / "a b.stl").as_uri())),
    ):
        assert volume_iou(imported(*arguments)[0], DESK) > 0.99


CUBE = shape('<box size="1 1 1"/>')


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (robot("<xacro:wheel/>", base=CUBE), "needs xmlns:xacro"),
        (robot(base=shape('<box size="${side} 1 1"/>')), "name 'side' is not defined"),
        (robot(base=shape('<box size="$(arg size)"/>')), "give --arg size:=VALUE"),
        (robot(base=CUBE)[:-3], "not a readable URDF"),
        (robot(), "no link has"),
        (robot(base=shape('<box size="0,5 1 1"/>')), "link 'base': size=\"0,5 1 1\""),
        (robot(base=shape('<box size="nan 1 1"/>')), "finite"),
        (robot(base=shape('<mesh filename="a.urdf"/>')), "link 'base'"),
        (robot(joint("arm", "fixed", "base"), base=CUBE), "'arm', which is missing"),
        (robot('<link name="arm"/>', base=CUBE), "roots are: arm, base"),
        (robot('<link name="arm"/>', joint("arm", "fixed", "arm"), base=CUBE), "loop"),
        (robot('<link name="arm"/>', joint("arm", "revolute", "base", '<mimic joint="arm"/>'), base=CUBE), "mimics"),
    ],
    ids=range(12),
)
def test_broken_urdf(imported, text, cause):
    assert cause in imported("a.urdf", text, code=2)
