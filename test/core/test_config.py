import contextlib

import numpy as np
import pytest
from helpers import SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st

from floreo_ros.config import ConfigError, load_config
from floreo_ros.config.layers import assignments, keys_of, presets, read_layer
from floreo_ros.core import Shape

CLEAN = """\
/**:
  ros__parameters:
    sensors:
      main:
        noise_std: 0.0001
        resolution: 2.0
    dictionary:
      classes: ["737"]
      "737":
        vertices: [2.0, 1.5, -2.0, 1.5, -2.0, -1.0]
"""
VERTICES = "[2.0, 1.5, -2.0, 1.5, -2.0, -1.0]"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "mine.yaml")

    return read


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2.0", "2"),
        ("0.0001", "1e-4"),
        ('"737"', "737"),
        ("\n", "\r\n"),
        ("/**", "floreo"),
        ("/**", "/robot/floreo"),
        ("/**", "renamed"),
        ("/**:", "---\n# ü\n/**:"),
        (VERTICES, "[[2, 1.5], [-2, 1.5], [-2, -1]]"),
        ("sensors:\n      main:", "sensors.main:"),
        ("/**:", "amcl:\n  ros__parameters: {alpha: 1}\n/**:"),
        ("        resolution: 2.0", "    sensors.main.resolution: 2"),
        ("resolution: 2.0", "<<: {resolution: 2, noise_std: 9}"),
    ],
)
def test_files_as_people_type_them(load, old, new):
    assert load(CLEAN.replace(old, new)) == load(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(load, encoding):
    assert load(CLEAN, encoding) == load(CLEAN)


@pytest.mark.parametrize("vertices", ["[-2, -1, -2, 1.5, 2, 1.5]", "[2, 1.5, -2, 1.5, -2, -1, 2, 1.5]"])
def test_winding_and_closing_vertex(load, vertices):
    shapes = [
        Shape(np.reshape(load(text).dictionary[0].vertices, (-1, 2)))
        for text in (CLEAN, CLEAN.replace(VERTICES, vertices))
    ]
    assert shapes[0].vertices == pytest.approx(shapes[1].vertices)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("noise_std", "nosie_std", "sensors.main.nosie_std: unknown.*nearest is sensors.main.noise_std"),
        ("main:", "mian:", "'mian' is not in sensors.names"),
        ('["737"]', "[737, 747]", "'747' is missing"),
        ("-1.0]", "]", "737.vertices: has an odd count"),
        (VERTICES, "[0, 0, 1, 1, 1, 0, 0, 1]", "737.vertices: the polygon crosses itself"),
        ("0.0001", "-1", "noise_std: must be from 0 to 1000, not -1"),
        ("0.0001", "1e-9", "noise_std: must be 0, or from 1e-06"),
        ("0.0001", ".nan", "noise_std: must be a finite number"),
        ("0.0001", "0,5", "decimal point"),
        ("noise_std: 0.0001", "noise_covariance: [1, 2, 2, 1]", "noise_covariance: must be symmetric and positive"),
        ("noise_std: 0.0001", "model: radar", "not one of contour, surface, lidar"),
        ("resolution: 2.0", "noise_std: 2.0", "given twice"),
        ('"737"', "unknown", "choose another name"),
        ("ros__parameters", "ros_parameters", "two underscores"),
        ("    sensors", "\tsensors", "line 3.*tabs"),
        (CLEAN, "", "empty"),
        (CLEAN, BOMB, "aliases"),
        (CLEAN, "[" * 5000, "nest"),
        (CLEAN, "a: &a [*a]", "alias"),
        (VERTICES, str(list(range(6000))), "limit of 2000"),
        ('["737"]', str(list(range(501))), "limit of 500"),
        ("/**", "#" * 9_000_000, "limit of 8 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_errors_name_file_key_and_cause(load, old, new, message):
    with pytest.raises(ConfigError, match=f"mine.yaml: .*{message}"):
        load(CLEAN.replace(old, new))


def test_layers_go_key_by_key_and_a_list_replaces_a_list():
    config = load_config(
        "road", {"dictionary.classes": ["van"], "dictionary.van.height": 3}, assignments(["tracking_frame="], "--set")
    )
    assert [(entry.name, entry.height, entry.prior) for entry in config.dictionary] == [("van", 3.0, 0.5)]
    assert config.tracking_frame == "" and load_config() == load_config("road")
    assert (
        load_config({"sensors.main.noise_covariance": [1, 0, 0, 1]}, {"sensors.main.noise_std": 2}).sensors[0].sigma
        == 2
    )


def test_each_node_takes_its_own_section(tmp_path):
    path = tmp_path / "two.yaml"
    path.write_text(
        "".join(f"/{side}/floreo:\n  ros__parameters: {{tracking_frame: {side}}}\n" for side in ("left", "right"))
    )
    assert read_layer(path, "/right/floreo").values == {"tracking_frame": "right"}
    with pytest.raises(ConfigError, match="cannot tell which"):
        load_config(path)


@pytest.mark.parametrize("preset", presets())
def test_presets_survive_a_dump(preset):
    config = load_config(preset)
    assert config.sensors[0].name == "main" and load_config(keys_of(config)) == config


def test_the_stored_sample_still_opens_whole():
    """samples/parameters.yaml sets every key of the first release. It must never be edited."""
    given, keys = read_layer(SAMPLES / "parameters.yaml").values, keys_of(load_config(SAMPLES / "parameters.yaml"))
    assert {key for key in given if not key.startswith(("class_defaults", "preset"))} <= set(keys)
    assert (keys["sensors.radar.doppler_scale"], keys["dictionary.crate.roughness"], keys["dictionary.car.height"]) == (
        -1,
        0.02,
        1.52,
    )


PIECES = [
    *"[]{}:,-&*!|>'\"#%\t\n\0",
    "  ",
    "*a",
    "&a ",
    "<<: ",
    "~",
    "1e999",
    "-0",
    "9" * 400,
    "true",
    "!!python/object ",
    "preset: ",
]


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 12), st.sampled_from(PIECES) | st.text(max_size=3)),
        min_size=1,
        max_size=3,
    )
)
def test_fuzzed_files_load_or_are_refused(tmp_path_factory, edits):
    text, path = CLEAN, tmp_path_factory.getbasetemp() / "fuzzed.yaml"
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    path.write_text(text, encoding="utf-8")
    with contextlib.suppress(ConfigError):
        assert load_config(path).sensors[0].sigma > 0
