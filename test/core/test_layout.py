import ast
import sys

import pytest
from helpers import ROOT

PACKAGE = ROOT / "floreo_ros"
LAYERS = [
    "core",
    "transforms",
    "files",
    "config",
    "calibration",
    "messages",
    "bags",
    "node",
    "simulation",
    "explanation",
    "evaluation",
    "authoring",
    "labels",
    "cli",
    "__main__",
]
CORE = [
    "geometry",
    "robust",
    "fast",
    "groups",
    "table",
    "settings",
    "objects",
    "shapes",
    "sensing",
    "models",
    "tracking",
    "pipeline",
    "offline",
    "navigation",
]
FROM_ROSDEP = {"numpy", "scipy", "transforms3d", "yaml", "PIL"}


def imports(layer, package=PACKAGE):
    """The other layers and the outside packages that a layer imports."""
    inner, outer = set(), set()
    for path in [*(package / layer).rglob("*.py"), *package.glob(f"{layer}.py")]:
        folder = path.relative_to(package).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                inner.add([*folder[: len(folder) + 1 - node.level], *(node.module or node.names[0].name).split(".")][0])
            elif isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                outer |= {name.partition(".")[0] for name in names}
    return inner - {layer}, outer - sys.stdlib_module_names


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_up_and_only_the_node_knows_ros(layer):
    inner, outer = imports(layer)
    assert inner <= set(LAYERS[: LAYERS.index(layer)])
    assert layer == "node" or not any(name == "rclpy" or name.endswith("_msgs") for name in outer)


def test_the_core_and_the_node_need_little():
    assert imports("core") == (set(), {"numpy", "scipy"})
    assert imports("node")[0] == {"core", "transforms", "files", "config", "messages"}
    assert imports("calibration") == ({"core", "transforms"}, {"numpy", "scipy", "transforms3d"})
    assert (
        set().union(*(imports(layer)[1] for layer in ("transforms", "files", "config", "messages", "simulation")))
        <= FROM_ROSDEP
    )


@pytest.mark.parametrize("layer", CORE)
def test_imports_within_the_core_point_up(layer):
    assert imports(layer, PACKAGE / "core")[0] <= set(CORE[: CORE.index(layer)])


def test_every_part_of_the_core_has_its_place():
    assert {path.stem for path in (PACKAGE / "core").iterdir() if not path.name.startswith("__")} == set(CORE)
