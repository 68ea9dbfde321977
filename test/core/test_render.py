"""Patches, the renderer against a ray caster of triangles, and the memory."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from looks import context_of, look_at, outcomes_of, placed

from floreo_ros.config import load_config
from floreo_ros.core.geometry import as_complex, as_pairs
from floreo_ros.core.groups import NONE
from floreo_ros.core.models.rays.scoring.memory import ENDED, PASSED, Memory, PatchMemory, ViewMemory, remembered
from floreo_ros.core.settings import ClassSettings
from floreo_ros.core.shapes.parts import parts_of
from floreo_ros.core.shapes.patches import patches_for
from floreo_ros.core.shapes.solid import ScanPlane
from floreo_ros.simulation import families
from floreo_ros.simulation.bodies import block, box
from floreo_ros.simulation.trajectories import standing

CLASSES = (
    families.legged("table", 1.4, 0.75, 0.74, legs=4, thickness=0.06),
    families.lopsided("desk", 1.3, 0.7, 0.8, share=0.4),
    families.rover("rover", 0.6, 0.35, 0.9),
)


def triangles_of(entry, x, y, heading):
    """(n, 3, 3). The parts are convex, so a fan covers each top."""
    made = []
    for part in parts_of(entry):
        corners = as_pairs(as_complex(part.vertices) * np.exp(1j * heading) + complex(x, y))
        low, high = (np.column_stack([corners, np.full(len(corners), z)]) for z in (part.bottom, part.top))
        for a, b in zip(range(len(corners)), np.roll(range(len(corners)), -1), strict=True):
            made += [
                (low[a], low[b], high[b]),
                (low[a], high[b], high[a]),
                (low[0], low[a], low[b]),
                (high[0], high[a], high[b]),
            ]
    return np.array(made)


def first_hits(triangles, origin, rays):
    """The multiple of each ray at which it first meets a triangle, after Möller and Trumbore."""
    first, second, start = (
        triangles[:, 1] - triangles[:, 0],
        triangles[:, 2] - triangles[:, 0],
        origin - triangles[:, 0],
    )
    across, up = np.cross(rays[:, None], second), np.cross(start, first)
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 1 / (across * first).sum(axis=2)
        u, v, way = (across * start).sum(axis=2) * scale, rays @ up.T * scale, (up * second).sum(axis=1) * scale
        return np.where((u >= 0) & (v >= 0) & (u + v <= 1) & (way > 0), way, np.inf).min(axis=1)


def compared(entry, sensor, pose, things):
    """The outcomes of its faces, and for each how far its ray went past the class's triangles, m."""
    context = context_of(entry, things, sensor)
    outcomes = outcomes_of(context, look_at(context, *pose))
    faces = outcomes.take((context.patches.rim[1, outcomes.slot] == NONE) & (outcomes.ray != NONE))
    rays = context.cloud.image.rays.take(faces.ray)
    ends = np.column_stack([rays.x, rays.y, rays.z]).astype(float)
    way = first_hits(triangles_of(entry, *pose), context.cloud.returns.origin, ends)
    return faces, (1 - way) * np.linalg.norm(ends, axis=1)


poses = st.tuples(st.floats(2.2, 3.2), st.floats(-0.5, 0.5), st.floats(-3.1, 3.1))
scenes = given(st.sampled_from(CLASSES), st.sampled_from(["laser", "wide", "camera"]), poses)
quickly = settings(max_examples=12, deadline=None, derandomize=True)


@scenes
@quickly
def test_rays_end_on_a_member_where_they_meet_its_triangles(entry, sensor, pose):
    faces, past = compared(entry, sensor, pose, [placed(entry, *pose)])
    assert np.count_nonzero(faces.ended) > 3 and np.abs(past[faces.ended == 1]).max() < 0.005
    assert faces.passed.sum() < 0.05 * faces.ended.sum()


@scenes
@quickly
def test_a_ray_passes_through_an_absent_member_only_where_it_crosses_its_triangles(entry, sensor, pose):
    faces, past = compared(entry, sensor, pose, [])
    assert not faces.ended.any() and not faces.hidden[faces.passed > 0].any()
    assert (past[faces.passed > 0.3] > 0).all()
    assert np.mean(faces.passed[past > 0.2] > 0) > 0.6


def test_rays_that_end_on_a_screen_before_it_say_nothing():
    faces, _ = compared(CLASSES[0], "wide", (3, 0, 0.4), [block(standing(1.2, 0), box(0.1, 3), 2)])
    assert not faces.ended.any() and not faces.passed.any() and faces.hidden.mean() > 0.9


@pytest.mark.parametrize("corner", [0, 0.03])
def test_a_box_has_four_planes_for_a_scanner_and_five_in_space(corner):
    crate = ClassSettings("crate", tuple(box(0.8, 0.5, corner).ravel()), height=0.6)
    counts = [(patches_for((crate,), 0.01, plane).worth > 0).sum() for plane in (ScanPlane(0.2, False, False), None)]
    assert counts == [4, 5]


def test_a_scanner_asks_twice_whether_the_face_of_a_solid_block_goes_on():
    crate = ClassSettings("crate", tuple(box(0.9, 0.6).ravel()), height=0.8, roughness=0.0)
    patches = patches_for((crate,), 0.02, ScanPlane(0.2, assumed=False, flattened=False)).all
    spaces = patches.place[(patches.rim != NONE) & (np.abs(patches.place.imag - 0.3) < 1e-3)]
    assert sorted(np.abs(spaces.real) - 0.45) == pytest.approx(0.02 * np.array([1.3, 1.3, 3.9, 3.9]), abs=1e-3)


def test_a_pallet_knows_that_a_row_of_blocks_off_it_keeps_two_thirds_of_them():
    pallet = next(entry for entry in load_config("indoor").dictionary if entry.name == "pallet")
    tables = patches_for((pallet,), 0.015, ScanPlane(0.06, False, False))
    for shift in (0.5275, -0.5275):
        miss = np.abs(tables.shift[0] - shift + 10 * tables.turn[0]).argmin()
        assert tables.shift[0, miss] == pytest.approx(shift, abs=0.01)
        assert tables.keeps[0, miss, tables.rim[0] == NONE].mean() == pytest.approx(2 / 3, abs=0.05)


def test_a_look_changes_only_the_patches_that_it_shows():
    past, latest = np.zeros((2, 1, 3, 3), dtype=np.float32)
    past[0, PASSED, :2], latest[0, ENDED, 1:] = 3, 1
    assert remembered(past, latest)[0, :2].tolist() == [[0, 1, 1], [3, 2.5, 0]]


def test_a_patch_holds_six_looks_however_often_it_is_seen():
    latest = np.zeros((1, 3, 1), dtype=np.float32)
    latest[0, ENDED], memory = 1, 0 * latest
    for _ in range(200):
        memory = remembered(memory, latest)
    assert memory[0, ENDED, 0] == pytest.approx(6)


def test_two_views_give_the_better_support_and_both_refutations():
    views = {
        key: ViewMemory(PatchMemory(None, None, None, None, period), None, support, refutation, False)
        for key, (support, refutation, period) in enumerate([(5, -1, np.pi), (3, -0.5, 2 * np.pi)])
    }
    assert (Memory(0, views).evidence, Memory(0, views).period) == (3.5, 2 * np.pi)


def test_one_ray_refutes_once_however_many_patches_it_is_nearest_to():
    cube = ClassSettings("cube", tuple(box(0.3, 0.3).ravel()), height=0.9, roughness=0.01, length_spread=0.01)
    faces, _ = compared(cube, "dome", (7, 0, 0), [])
    passed = faces.take(faces.passed > 0)
    assert np.bincount(passed.ray).max() > 1 and np.bincount(passed.ray, passed.passed).max() <= 1 + 1e-6
