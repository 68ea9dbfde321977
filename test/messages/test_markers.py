from dataclasses import replace

import numpy as np
import pytest
import shapely
from helpers import SMALL
from recordings import at, ell_points

from floreo_ros.bags.types import store
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.messages.markers import TYPE, marker_array
from floreo_ros.node.view import configuration

CLASSES = load_config(SMALL).dictionary


@pytest.fixture(scope="module")
def ell():
    pipeline = Pipeline(load_config(SMALL))
    return [pipeline.update(Scan(at(number), ell_points(number))) for number in range(15)][-1][0]


def drawn(tracked, dictionary=CLASSES):
    """The markers by namespace."""
    raw = marker_array(at(14), "odom", [tracked], dictionary)
    message = store().deserialize_cdr(raw, TYPE)
    assert bytes(store().serialize_cdr(message, TYPE)) == raw
    return {marker.ns: marker for marker in message.markers}


def triangles(marker):
    """(t, 3, 3) in the header's frame, placed as RViz places them."""
    corners = np.array([(each.x, each.y, each.z) for each in marker.points])
    corners *= marker.scale.x, marker.scale.y, marker.scale.z
    at, turn = marker.pose.position, complex(marker.pose.orientation.w, marker.pose.orientation.z) ** 2
    plane = (corners[:, 0] + 1j * corners[:, 1]) * turn + complex(at.x, at.y)
    return np.column_stack([plane.real, plane.imag, corners[:, 2] + at.z]).reshape(-1, 3, 3)


def test_markers(ell):
    clear, outline, label, arrow, uncertainty = markers = drawn(ell).values()
    assert clear.action == clear.DELETEALL
    assert (outline.type, label.type) == (clear.LINE_STRIP, clear.TEXT_VIEW_FACING)
    assert (arrow.type, uncertainty.type) == (clear.ARROW, clear.CYLINDER)
    assert {(marker.lifetime.sec, marker.lifetime.nanosec) for marker in markers} == {(1, 500_000_000)}
    assert label.text.startswith("ell 100%") and len(outline.points) == 7
    assert outline.points[2].x + outline.pose.position.x == pytest.approx(ell.polygon[2, 0])
    spread = np.sqrt(np.linalg.eigvalsh(ell.covariance.reshape(6, 6)[:2, :2]))
    assert [uncertainty.scale.y, uncertainty.scale.x] == pytest.approx(2 * 5.991**0.5 * spread, rel=1e-3)
    assert drawn(ell, CLASSES[::-1])["outline"].color != outline.color


def test_a_class_with_no_parts_stands_on_its_outline(ell):
    parts = drawn(replace(ell, z=0.5, height=0.4), load_config(SMALL, {"dictionary.ell.height": 2.0}).dictionary)[
        "parts"
    ]
    faces = triangles(parts)
    assert parts.type == parts.TRIANGLE_LIST and set(faces[..., 2].ravel()) == {0.5, 2.5}
    lid = shapely.unary_union([shapely.Polygon(face[:, :2]) for face in faces if face[:, 2].min() == 2.5])
    assert lid.symmetric_difference(shapely.Polygon(ell.polygon)).area < 1e-6


def test_parts_enclose_their_volume_at_the_members_size(ell):
    pallet = next(entry for entry in load_config("indoor").dictionary if entry.name == "pallet")
    member = replace(ell, label="pallet", classes={"pallet": 1.0}, length=1.2 * 1.1, width=0.8)
    areas = [shapely.Polygon(np.reshape(part.vertices, (-1, 2))).area for part in pallet.parts]
    volume = np.dot(areas, [part.top - part.bottom for part in pallet.parts])
    # The divergence theorem holds only for a closed surface whose triangles all face outwards.
    assert np.linalg.det(triangles(drawn(member, [pallet])["parts"])).sum() / 6 == pytest.approx(1.1 * volume)


def test_an_unknown_object_has_no_parts(ell):
    assert "parts" not in drawn(replace(ell, label="unknown", classes={"unknown": 1.0}, height=1.0))


@pytest.mark.parametrize("preset", ["indoor", "road", "aircraft"])
def test_a_label_is_legible_and_clear_of_its_object_in_the_first_view(ell, preset):
    config = load_config(preset)
    camera = configuration(config, config.sensors[0], None)["Visualization Manager"]["Views"]["Current"]
    for entry in config.dictionary:
        length, width = np.ptp(np.reshape(entry.vertices, (-1, 2)), axis=0)
        member = replace(ell, label=entry.name, classes={entry.name: 1.0}, length=length, width=width, z=0.0)
        markers = drawn(member, config.dictionary)
        label, top = markers["label"], triangles(markers["parts"])[..., 2].max() if "parts" in markers else 0.0
        pixels = 800 * label.scale.z / (2 * np.tan(np.pi / 8) * camera["Distance"])  # RViz's view is 45 degrees high.
        assert 12 < pixels < 24 and 0 < label.scale.x < label.scale.z
        upwards = np.array([np.sin(camera["Pitch"]), np.cos(camera["Pitch"])])  # On the screen, of range and height.
        assert upwards @ (0, label.pose.position.z) - label.scale.z > upwards @ (np.hypot(length, width) / 2, top)
