import json

import numpy as np
import pytest
from helpers import SAMPLES

from floreo_ros.config import ConfigError, load_config
from floreo_ros.config.layers import assignments, keys_of
from floreo_ros.config.writer import parameter_file
from floreo_ros.core.settings import PartSettings

SAMPLE = SAMPLES / "parts.yaml"
FRONT = "[0.65, 0.25, 0.6, 0.25, 0.6, -0.25, 0.65, -0.25]"
NAMES = "names: [top, front, back]"
SQUARE = (0.5, 0.5, -0.5, 0.5, -0.5, -0.5, 0.5, -0.5)


def bench(*layers):
    """The sample's first class, under layers of its own keys."""
    return load_config(SAMPLE, *({"dictionary.bench": layer} for layer in layers)).dictionary[0]


def heights(entry):
    return [height for part in entry.parts for height in (part.bottom, part.top)]


def test_the_stored_sample_opens_whole():
    """samples/parts.yaml must never be edited."""
    first, crate, skid = load_config("indoor", SAMPLE).dictionary
    assert [part.name for part in first.parts] == ["top", "front", "back"] and crate.parts == ()
    assert first.parts[1] == PartSettings("front", tuple(json.loads(FRONT)), 0.0, 0.72, 1.0)
    assert (first.parts[0].bottom, first.parts[2].opacity, skid.parts[0].top) == (0.72, 0.5, 0.14)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (FRONT, "[0, 0, 0.2, 0.2, 0.2, 0, 0, 0.2]", "front.vertices: the polygon crosses itself"),
        (FRONT, "[0, 0, 0.1, 0.1, 0.2, 0.2]", "front.vertices: the polygon has no area"),
        (FRONT, "[0, 0, 0.1, 0.1, 0.2]", "front.vertices: has an odd count"),
        (FRONT, "[65, 25, 60, 25, 60, -25]", "front.vertices: the part reaches .* m outside"),
        (FRONT, "[0, 0, 1.4, 0, 1.4, 0.6, 0, 0.6]", "front.vertices: .*same coordinates"),
        (", top: 0.72}", "}", "front.top: is missing"),
        ("bottom: 0.72", "bottom: 0.8", r"top.top: top \(0.8\) must be above bottom \(0.8\)"),
        (NAMES, "names: [top, front, side]", "bench.parts.names: the part 'side' is missing"),
        (NAMES, "names: [top, front, top]", "bench.parts.names: 'top' is named twice"),
        (NAMES, "names: [top, leg.1]", "bench.parts.names: 'leg.1' cannot name a part"),
        (NAMES, f"names: {list(range(65))}", "bench.parts.names: 65 parts are past the limit of 64"),
        (NAMES, "", "top.vertices: the part 'top' is given, but no dictionary.bench.parts.names"),
        (NAMES, "name: [top]", "parts.name: unknown parameter; `parts` holds `names`"),
        ("opacity", "opactiy", "back.opactiy: unknown parameter; the nearest is dictionary.bench.parts.back.opacity"),
        ("opacity", "height", "back.height: unknown parameter; a part has vertices, bottom, top, opacity"),
        ("opacity: 0.5", "opacity: 50", "back.opacity: must be from 0 to 1"),
        ("parts:", "part:", "part.names: unknown parameter; it belongs under dictionary.NAME.parts"),
        ("      skid:", "        parts: [a]\n      skid:", "crate.parts: is a section"),
        ("top: 0.14", "top: 0.14, opacity: 0", "deck.opacity: every part of 'skid' has opacity 0"),
    ],
    ids=lambda text: text[:20],
)
def test_errors_name_file_key_and_cause(tmp_path, old, new, message):
    (tmp_path / "mine.yaml").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(ConfigError, match=f"mine.yaml: dictionary.*{message}"):
        load_config(tmp_path / "mine.yaml")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("bench.parts.top.bottom=0.9", "top.bottom: top .* must be above bottom"),
        ("bench.parts.frnot.top=0.9", "'frnot' is not in dictionary.bench.parts.names"),
        ("bnech.parts.names=[]", "'bnech' is not a class; the nearest is 'bench'"),
    ],
)
def test_the_layer_at_fault_is_named(setting, message):
    with pytest.raises(ConfigError, match=f"--set: .*{message}"):
        load_config(SAMPLE, assignments([f"dictionary.{setting}"], "--set"))


def test_a_part_may_overhang_modestly():
    assert bench({"parts.front.vertices": [0.7, 0, 1.0, 0, 1.0, 0.1]}).parts[1].vertices[2] == 1.0


def test_vertices_of_parts_count_towards_the_limit():
    angles = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    ring = {"vertices": 0.3 * np.column_stack([np.cos(angles), np.sin(angles)]), "top": 1}
    names = [f"ring_{number}" for number in range(50)]
    with pytest.raises(ConfigError, match="vertices in all are past the limit of 50000"):
        bench({"parts": {"names": names, **dict.fromkeys(names, ring)}})


@pytest.mark.parametrize("layer", [{"vertices": SQUARE}, {"solid": True}, {"height": 0}])
def test_a_layer_that_describes_another_thing_drops_the_parts_and_says_so(layer, caplog):
    assert bench(layer).parts == ()
    (said,) = caplog.messages
    assert "'bench' loses its parts top, front, back" in said


@pytest.mark.parametrize("names", [[], ""])
def test_parts_are_dropped_on_request(names, caplog):
    assert bench({"parts.names": names}).parts == () and not caplog.messages


@pytest.mark.parametrize(("shift", "factor"), [(0.001, 1), (0, 0.97), (0, 1.2)])
def test_parts_stay_under_an_outline_that_still_holds_them(shift, factor, caplog):
    for entry in load_config("indoor").dictionary[0], bench():  # A person's legs reach past its outline.
        moved = {f"dictionary.{entry.name}.vertices": np.array(entry.vertices) * factor + shift}
        config = load_config("indoor", SAMPLE, {"dictionary.classes": [entry.name]}, moved)
        assert config.dictionary[0].parts == entry.parts != ()
    assert not caplog.messages


def test_only_the_parts_that_an_outline_has_left_are_dropped(caplog):
    notched = [0.7, 0.3, 0.4, 0.3, 0, -0.1, -0.4, 0.3, -0.7, 0.3, -0.7, -0.3, 0.7, -0.3]
    assert [part.name for part in bench({"vertices": notched}).parts] == ["front", "back"]
    assert "loses its parts top, since" in caplog.text
    assert heights(bench({"vertices": notched, "height": 1.0})) == [0, 1, 0, 1]


def test_another_height_stretches_the_parts_and_other_keys_leave_them():
    assert heights(bench({"height": 1.6})) == pytest.approx([1.44, 1.6, 0, 1.44, 0, 1.44])
    assert heights(bench({"height": 1.6}, {"height": 0.4})) == pytest.approx([0.36, 0.4, 0, 0.36, 0, 0.36])
    assert heights(bench({"height": 1.0, "parts.top.top": 1.0})) == [0.72, 1.0, 0, 0.72, 0, 0.72]
    assert bench({"height": 0.8, "max_speed": 1}).parts == bench().parts


def test_defaults_reach_the_parts_of_classes_that_take_them():
    first, _, skid = load_config(SAMPLE, {"class_defaults.height": 0.28}).dictionary
    assert (first.parts, heights(skid)) == (bench().parts, [0, 0.28])
    assert load_config(SAMPLE, {"class_defaults.solid": False}).dictionary[0].parts == ()


def test_a_part_of_a_new_outline_inherits_nothing():
    parts = {"names": ["top", "back"], "top": {"vertices": SQUARE, "top": 0.75}}
    assert heights(bench({"vertices": SQUARE, "parts": parts})) == [0, 0.75, 0, 0.72]
    assert heights(bench({"parts": parts})) == [0.72, 0.75, 0, 0.72]


def test_class_names_may_hold_dots_and_even_parts():
    names = ["v1.5", "a", "a.parts", "a.parts.b", "spare.parts.bin"]
    classes = {name: {"vertices": SQUARE, "height": 1} for name in [*names, "unused.parts.bin"]}
    lid = {"dictionary.v1.5.parts": {"names": ["lid"], "lid": {"vertices": SQUARE, "top": 1}}}
    config = load_config({"dictionary": {"classes": names, **classes}}, lid)
    assert [(entry.name, len(entry.parts)) for entry in config.dictionary] == [(n, n == "v1.5") for n in names]
    assert load_config(keys_of(config)) == config


def test_a_dump_loads_back_alone_and_over_other_parts(tmp_path):
    for layer in ({"height": 1.3}, {"parts.names": []}, {"parts.names": ["back"]}):
        config = load_config("indoor", SAMPLE, {"dictionary.bench": layer})
        (tmp_path / "dump.yaml").write_text(parameter_file(keys_of(config)))
        assert load_config(keys_of(config)) == load_config(SAMPLE, tmp_path / "dump.yaml") == config
