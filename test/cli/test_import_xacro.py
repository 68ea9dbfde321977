import socket
import subprocess
import sys
from dataclasses import replace

import pytest
from models import DESK, box, importer, mesh, triangles, volume_iou

from floreo_ros.authoring.formats import worker, xacro
from floreo_ros.authoring.importing import import_class
from floreo_ros.authoring.options import ImportOptions

imported = pytest.fixture(importer, name="imported")
SPACE = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'


def robot(*inner):
    return f'<?xml version="1.0"?>\n<robot name="r" {SPACE}>{"".join(inner)}</robot>'


def base(geometry='<box size="1 1 1"/>'):
    return f'<link name="base"><visual><geometry>{geometry}</geometry></visual></link>'


LEG = """<!-- é --><xacro:macro name="leg" params="name x y:=0.2">
  <link name="${name}"><visual><geometry><box size="0.1 0.1 ${sizes.leg}"/></geometry></visual></link>
  <joint name="${name}" type="fixed"><parent link="base"/><child link="${name}"/>
    <origin xyz="${x} ${y} ${-sizes['leg'] / 2}" rpy="0 0 ${radians(90)}"/></joint>
</xacro:macro>"""


def test_macros_includes_packages_and_arguments(imported, tmp_path):
    package = tmp_path / "src" / "checkout"
    (package / "urdf").mkdir(parents=True)
    (package / "package.xml").write_text("<package><name>carts</name></package>")
    (package / "sizes.yaml").write_text("leg: !millimeters 500")
    (package / "urdf" / "leg.xacro").write_text(robot(LEG), encoding="utf-16")
    text = robot(
        '<xacro:arg name="length" default="1"/><xacro:arg name="spare" default="false"/>',
        '<xacro:property name="sizes" value="${xacro.load_yaml(\'../sizes.yaml\')}"/>',
        '<xacro:include filename="$(find carts)/urdf/leg.xacro"/>',
        '<xacro:include filename="gone.xacro" optional="true"/><xacro:include filename="none/*.xacro"/>',
        base("""<box size="$(arg length) $(eval 3 / 5) ${' '.join(str(x / 10) for x in [1])}"/>"""),
        '<xacro:leg name="front" x="0.4"/>',
        '<xacro:if value="$(arg spare)"><xacro:leg name="rear" x="-0.4" y="0"/></xacro:if>',
    )
    name, front = "src/checkout/urdf/cart.urdf.xacro", box(0.4, 0.2, 0.1, 0.1, 0, 0.5)
    parts, said = imported(name, text)
    assert volume_iou(parts, [box(0, 0, 1, 0.6, 0.45, 0.55), front]) > 0.99 and "matched no files" in said
    parts, _ = imported(name, None, "--arg", "length:=2", "--arg", "spare=true")
    assert volume_iou(parts, [box(0, 0, 2, 0.6, 0.45, 0.55), front, box(-0.4, 0, 0.1, 0.1, 0, 0.5)]) > 0.99
    assert import_class(name, ImportOptions(), str).anchors["front"] == pytest.approx((0.4, 0.2, 1.570796))
    assert "no argument 'lenght'" in imported(name, None, "--arg", "lenght:=2", code=2)


def test_a_urdf_that_only_substitutes(imported, tmp_path):
    (tmp_path / "far" / "desks").mkdir(parents=True)
    mesh(triangles(DESK)).export(tmp_path / "far" / "desks" / "a.stl")
    text = robot(base('<mesh filename="file://$(find desks)/a.stl"/>'), "<gazebo>$(find gone)</gazebo>")
    assert "package 'desks' with --package-path" in imported("a.urdf", text, code=2)
    assert volume_iou(imported("a.urdf", text, "--package-path", "far")[0], DESK) > 0.99


def test_xacro_that_gives_sdf(imported):
    shape = "<visual><geometry><box><size>${2 * side} ${side} 1</size></box></geometry></visual>"
    side = '<xacro:property name="side" value="0.4"/>'
    text = f'<sdf {SPACE}>{side}<model name="a"><link name="b">{shape}</link></model></sdf>'
    assert volume_iou(imported("model.sdf.xacro", text)[0], [box(0, 0, 0.8, 0.4, 0, 1)]) > 0.99


BROKEN = {
    "unknown macro name: xacro:wheel": robot("<xacro:wheel/>"),
    "there is no such file": robot('<xacro:include filename="gone.xacro"/>'),
    "small.yaml)": robot('<xacro:include filename="small.yaml"/>'),
    "without end": robot('<xacro:macro name="a"><xacro:a/></xacro:macro><xacro:a/>'),
    "the one that calls the macros": robot('<xacro:macro name="a">', base(), "</xacro:macro>"),
    "limit of 1 GB": robot(base(), "<a>${'a' * 2**31}</a>"),
    "once expanded, it is past the limit of 16 MB": robot(base(), "<a>${'a' * 2**24}</a>"),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_xacro(imported, cause):
    assert cause in imported("a.xacro", BROKEN[cause], code=2)


def test_an_endless_expression_ends_at_the_limit(imported, monkeypatch):
    monkeypatch.setattr(xacro, "BUDGET", replace(xacro.BUDGET, seconds=2))
    assert "limit of 2 s" in imported("a.xacro", robot(base(), "<a>${9**9**9}</a>"), code=2)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("${(lambda: xacro.load_yaml.__globals__['os'].mkdir('marker'))()}", "'.__globals__' reaches into Python"),
        ("${(x for x in [1]).gi_frame}", "'.gi_frame' reaches into Python"),
        ("${python.vars(python.type(xacro))}", "'vars' is not defined"),
        ("$(eval open${'%c' % 40}'marker', 'w'${'%c' % 41})", "'open' is not defined"),
    ],
    ids=range(4),
)
def test_an_expression_may_only_compute(imported, tmp_path, expression, cause):
    assert cause in imported("a.xacro", robot(base(), f"<a>{expression}</a>"), code=2)
    assert not (tmp_path / "marker").exists()


def attempt(act):
    """In a worker, as if an expression had got past its check."""
    acts = {
        "command": lambda: subprocess.run([sys.executable, "-c", ""]),
        "socket": socket.socket,
        "write": lambda: open("marker", "w").close(),
    }
    sys.addaudithook(xacro.forbid_acts)
    acts[act]()
    return b""


@pytest.mark.parametrize("act", ["command", "socket", "write"])
def test_the_worker_lets_nothing_out(act, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="may only be read"):
        worker.run(xacro.BUDGET, attempt, act)


def test_python_files_beside_the_model_are_not_run(imported, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    for module in ("xacro", "pickle", "yaml"):
        (tmp_path / f"{module}.py").write_text("open('marker', 'w')")
    assert imported("a.xacro", robot(base('<box size="${1} 1 1"/>')))[0] and not (tmp_path / "marker").exists()


def test_a_missing_library_names_the_extra(imported, monkeypatch):
    monkeypatch.setitem(sys.modules, "xacro", None)
    assert '"[mesh]"' in imported("a.xacro", robot("<xacro:a/>"), code=2)
