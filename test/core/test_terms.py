"""The value of each term of the evidence, in a scene where it can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from looks import CRATE, TABLE, context_of, look_at, placed, terms_at

from floreo_ros.core.groups import NONE
from floreo_ros.core.models.rays.scoring.memory import ENDED, PASSED, RESIDUAL
from floreo_ros.core.models.rays.scoring.terms import TERMS
from floreo_ros.core.models.rays.scoring.terms.company import company
from floreo_ros.core.models.rays.scoring.terms.patches import patch_terms
from floreo_ros.core.models.rays.scoring.terms.surface import fill
from floreo_ros.simulation.bodies import Body, Prism, block, box, oval
from floreo_ros.simulation.trajectories import standing, straight

SIGMA = np.hypot(0.01, 0.01)  # The laser's noise, and the crate's roughness.


def face_on(*others, sensor="laser", entry=CRATE, **pose):
    """The crate stands 3 m ahead, and shows only its face of 0.8 m."""
    return terms_at(context_of(entry, [placed(entry, 3, 0), *others], sensor), 3, 0, **pose)


def test_there_are_twelve_beside_the_two_constants():
    assert len(TERMS) == 12 + 2


def test_detail_is_half_at_ten_returns():
    returns = 2 * np.arctan(0.4 / 2.7) / (2 * np.pi / 1080)
    assert face_on()["detail"] == pytest.approx(returns / (returns + 10), abs=0.01)


def test_misfit_is_the_root_of_the_share_of_returns_on_no_face():
    assert face_on()["misfit"] < 0.02
    notched = [block(standing(x, y), box(0.2, 0.4), 0.6) for x, y in ((2.8, 0.2), (3.1, -0.2))]
    assert terms_at(context_of(CRATE, notched), 3, 0)["misfit"] == pytest.approx(0.5**0.5, abs=0.05)


def test_a_load_is_no_misfit():
    load = Body([Prism(box(0.9, 0.5), 0.4, 1.2)], standing(3, 0))
    assert face_on(load, sensor="camera", entry=TABLE)["misfit"] < 0.25


def test_relief_is_the_logarithm_of_the_length_that_fits_and_more_for_a_corner():
    flat = np.log1p(0.8 / SIGMA / 4)
    assert face_on()["relief"] == pytest.approx(flat, abs=0.05)
    assert terms_at(context_of(CRATE, [placed(CRATE, 3, 0, 0.7)]), 3, 0, 0.7)["relief"] > flat + 0.7


def test_size_grows_with_the_squared_standard_deviations_of_the_fitted_scales():
    granted = 3.2 * SIGMA / 0.5  # To a class that is small beside its tolerance.
    assert face_on()["size"] == pytest.approx(-granted, abs=1e-3)
    squared = 2 * 2**2 / (1 + 0.7)  # Two in each of two scales whose correlation is 0.7.
    assert face_on(scale=(1.02, 1.02))["size"] == pytest.approx(np.sqrt(np.log1p(squared / 4)) - granted, abs=1e-3)


def test_size_of_a_varied_class_is_the_squared_share_of_its_diagonal_that_is_filled():
    varied = replace(CRATE, members="varied")
    assert face_on(sensor="camera", entry=varied)["size"] == pytest.approx(0.8**2, abs=0.12)


@pytest.mark.parametrize(
    ("widths", "least", "most"), [((0.12, 0.12), -1, -0.6), ((0.03, 0.03), 0, 1), ((0.36,), 0.05, 1)]
)
def test_fill_asks_an_open_part_for_two_legs_and_not_two_rods_or_one_board(widths, least, most):
    sides = (0.11, -0.11) if len(widths) == 2 else (0,)
    context = context_of(
        CRATE, [block(standing(2, y), oval(0.1, wide), 1) for y, wide in zip(sides, widths, strict=True)]
    )
    assert least < fill(context, look_at(context, 2, 0, kind=0))[0] < most
    assert face_on()["fill"] == 0


@pytest.mark.parametrize(("top", "value"), [(0.6, 10**0.5 - 1), (0.4, -1), (0.9, -1)])
def test_height_is_the_root_of_the_likelihood_ratio_of_the_top_less_one(top, value):
    terms = terms_at(context_of(CRATE, [block(standing(3, 0), box(0.6, 0.8), top)], "camera"), 3, 0)
    too_tall, foot = 3 * (top > 0.6), 3 * 0.08 / 0.6  # The lowest 8 cm count as empty.
    lower = 7 * max(1 / ((top + 0.055) / 0.6 + CRATE.height_spread) - 1, 0)  # The next ray passes 55 mm over it.
    sure = 1 - 1 / (1 + (384 / 250) ** 3)  # The low block has 384 returns.
    assert terms["height"] == pytest.approx(terms["detail"] * value - sure * lower - too_tall - foot, abs=0.2)


def test_a_foot_that_is_hidden_does_not_float():
    crate, screen = block(standing(3, 0.3), box(0.6, 0.8), 0.6), block(standing(2, 0), box(0.1, 2), 0.35)
    hung = Body([Prism(box(0.6, 0.8), 0.3, 0.6)], standing(3, 0.3))
    hidden, floating = (terms_at(context_of(CRATE, each, "camera"), 3, 0.3) for each in ([crate, screen], [hung]))
    assert hidden["height"] == pytest.approx(hidden["detail"] * (10**0.5 - 1), abs=0.1)
    assert floating["height"] == pytest.approx(hidden["height"] - 3 * 0.3 / 0.6, abs=0.3)


def test_surroundings_is_nothing_in_the_open_and_over_one_in_a_long_face():
    assert face_on()["surroundings"] == 0
    assert 1 < terms_at(context_of(CRATE, [block(standing(3, 0), box(0.6, 4), 0.6)]), 3, 0)["surroundings"] < 2.5


def test_standing_is_one_for_what_stays_and_falls_with_motion_and_a_walkers_pace():
    assert face_on()["standing"] == 1
    context = context_of(
        CRATE, [replace(placed(CRATE, 0, 0), path=straight(3, -1.68, np.pi / 2, 1.2))], "wide", scans=15
    )
    track = context.holder[np.abs(context.cloud.columns.place - 2.7).argmin()]
    assert [terms_at(context, 3, 0, np.pi / 2, kind=kind, track=track)["standing"] for kind in (1, 0)] == [0, -1]


@pytest.mark.parametrize(("members", "heading", "value"), [("varied", 0.6, 1), ("varied", 2.17, 0), ("alike", 0.6, 0)])
def test_company_is_a_named_neighbour_in_line_with_a_varied_class(members, heading, value):
    entry = replace(CRATE, members=members, prior=1e4)
    context = context_of(entry, [placed(entry, 3, 0, 0.6)], "wide", scans=5)
    look = look_at(context, 3 - 1.2 * np.sin(0.6), 1.2 * np.cos(0.6), heading)
    assert company(context, look)[0] == pytest.approx(value, abs=0.02)


class Crate:
    """The memory of a crate's patches, filled by hand with so many looks that they are sure."""

    def __init__(self):
        self.context = context_of(CRATE, [])
        tables = self.context.patches
        self.patches = tables.all.take(tables.first[1] + np.arange(tables.count[1]))
        self.worth, self.memory = tables.worth[1], np.zeros((1, 3, tables.width), dtype=np.float32)
        in_front = np.abs(self.patches.place.real + 0.3) < 1e-3
        self.face, self.ends = (
            np.flatnonzero(in_front & among) for among in (self.patches.rim == NONE, self.patches.rim != NONE)
        )

    def seen(self, slots, outcome):
        self.memory[0, outcome, slots] = 1e4
        return patch_terms(self.context, np.array([1]), self.memory)[0][0]


def test_a_plane_counts_once_however_many_of_its_patches_agree():
    crate = Crate()
    worth = np.log1p(np.hypot(0.5, 0.4) / np.hypot(SIGMA, 2 * 0.01 * 0.3))
    assert crate.seen(crate.face[:1], ENDED) == pytest.approx([np.sqrt(worth / 1.5), 0, 0, 0], abs=0.01)
    count = len(crate.face)
    assert crate.seen(crate.face, ENDED) == pytest.approx([np.sqrt(worth * count / (count + 0.5)), 0, 0, 0], abs=0.01)


def test_a_face_that_lies_off_its_place_agrees_less_and_is_askew():
    crate = Crate()
    crate.memory[0, RESIDUAL, crate.face[0]] = 1e4  # One tolerance, of which half the square is the roughness's.
    close = (4 / (4 + 1 / (0.4 * 0.5))) ** 2
    worth = crate.worth[crate.patches.plane[crate.face[0]]]
    planes, _, _, askew = crate.seen(crate.face[:1], ENDED)
    assert (planes, askew) == pytest.approx((np.sqrt(worth * close / (close + 0.5)), ((1 - close) / 2) ** 2), abs=0.01)


def test_edges_count_where_rays_pass_beyond_a_face_that_agrees():
    crate = Crate()
    assert crate.seen(crate.ends, PASSED).tolist() == [0, 0, 0, 0]
    alone = Crate().seen(crate.face, ENDED)[0]
    planes, edges, refuted, _ = crate.seen(crate.face, ENDED)
    assert (edges, refuted) == pytest.approx((np.log1p(len(crate.ends)), 0), abs=0.01) and planes > 1.4 * alone


def test_refuted_counts_faces_gone_through_and_askew_those_that_go_on():
    crate, wall = Crate(), Crate()
    assert crate.seen(crate.face[:3], PASSED)[2] == pytest.approx(np.log1p(3) + 0.6 * (3 / 3.5) ** 2, abs=0.01)
    wall.seen(wall.face, ENDED)
    each = len(wall.ends) / 2
    both = 2 * (each / (each + 0.5)) ** 2
    assert wall.seen(wall.ends, ENDED)[1:] == pytest.approx([0, 0.6 * both, 2 * both], abs=0.01)
