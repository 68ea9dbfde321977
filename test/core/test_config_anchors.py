import pytest

from floreo_ros.config import ConfigError, load_config
from floreo_ros.config.layers import keys_of
from floreo_ros.config.writer import parameter_file
from floreo_ros.core.settings import AnchorSettings

SQUARE = [0.5, 0.5, -0.5, 0.5, -0.5, -0.5, 0.5, -0.5]
ANCHORS = "{names: [top, hitch], top: [0, 0, 0], hitch: [-0.6, 0.3, 3.14]}"
FILE = f"dictionary:\n  classes: [cart]\n  cart:\n    vertices: {SQUARE}\n    anchors: {ANCHORS}\n"


@pytest.fixture
def file(tmp_path):
    (tmp_path / "mine.yaml").write_text(FILE)
    return tmp_path / "mine.yaml"


def test_anchors_are_read_layered_and_written(file):
    def anchors(layer):
        return load_config(file, {"dictionary.cart": layer}).dictionary[0].anchors

    top, hitch = AnchorSettings("top", 0, 0, 0), AnchorSettings("hitch", -0.6, 0.3, 3.14)
    assert anchors({}) == anchors({"vertices": [2 * number for number in SQUARE]}) == (top, hitch)
    assert anchors({"anchors.hitch": [1, 2, 3]}) == (top, AnchorSettings("hitch", 1, 2, 3))
    assert (anchors({"anchors.names": ["hitch"]}), anchors({"anchors.names": []})) == ((hitch,), ())
    with pytest.raises(ConfigError, match=r"'hitsh' is given, but dictionary\.cart\.anchors\.names does not list"):
        anchors({"anchors.hitsh": [1, 2, 3]})
    config = load_config(file)
    file.write_text(parameter_file(keys_of(config)))
    assert {load_config(file)} == {config}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hitch", "tow-bar", "anchors.names: the anchor 'tow-bar' cannot name a ROS topic"),
        ("hitch", "2nd", "anchors.names: the anchor '2nd' cannot"),
        ("hitch", "height", "anchors.names: 'height' cannot name an anchor"),
        ("top, hitch", "top, top", "anchors.names: 'top' is named twice"),
        ("top, hitch", "top, fork", "anchors.names: the anchor 'fork' is missing"),
        ("top, hitch", ", ".join(f"a{n}" for n in range(33)), "anchors.names: 33 anchors are past the limit"),
        (", 3.14", "", "anchors.hitch: needs 3 numbers, x, y and yaw, not 2"),
        ("3.14", "180", "anchors.hitch: the yaw is in radians"),
        ("3.14", ".nan", "anchors.hitch: must be a finite number"),
        ("[0, 0, 0]", "{x: 0}", "anchors.top.x: unknown parameter; `anchors` holds"),
        (ANCHORS, "[hitch]", "anchors: unknown parameter; `anchors` holds"),
    ],
)
def test_a_wrong_anchor_is_refused_with_the_file_and_the_key(file, old, new, message):
    file.write_text(FILE.replace(old, new))
    with pytest.raises(ConfigError, match=f"mine.yaml: dictionary.cart.{message}"):
        load_config(file)


def test_a_class_or_a_part_may_still_be_named_anchors():
    part = {"names": ["anchors"], "anchors": {"vertices": SQUARE, "top": 1}}
    classes = {"a": {"vertices": SQUARE, "parts": part}, "a.anchors": {"vertices": SQUARE, "height": 2}}
    first, second = load_config({"dictionary": {"classes": list(classes), **classes}}).dictionary
    assert (first.parts[0].top, first.anchors, second.height) == (1, (), 2)
