"""Seeds, the choice of searches, and the poses that a search proposes."""

import numpy as np
import pytest
from looks import CRATE, TABLE, context_of, placed

from floreo_ros.core.geometry import wrap
from floreo_ros.core.models.rays.proposal.priority import choose_searches
from floreo_ros.core.models.rays.proposal.search import propose
from floreo_ros.core.models.rays.proposal.seeds import find_seeds, partners
from floreo_ros.core.models.rays.scoring.weights import fitted_weights
from floreo_ros.simulation.bodies import block, box
from floreo_ros.simulation.trajectories import standing


def seeds_in_the_room(context):
    seeds, _ = find_seeds(context)
    return seeds.take(np.abs(seeds.centre) < 8)


def searches_in(context):
    return choose_searches(context, fitted_weights().cues, 1)


def test_a_face_is_one_free_seed_of_its_length():
    seeds = seeds_in_the_room(context_of(CRATE, [placed(CRATE, 3, 0)]))
    assert seeds.centre == pytest.approx([2.7], abs=0.02) and seeds.length == pytest.approx([0.8], abs=0.05)
    assert seeds.free.all() and abs(wrap(seeds.axis[0] - np.pi / 2, np.pi)) < 0.02


def test_a_leg_has_partners_only_at_the_spacings_of_the_class():
    stray = block(standing(2, -3), box(0.06, 0.06), 1)
    context = context_of(TABLE, [placed(TABLE, 3, 1, 0.6), stray])
    seeds = seeds_in_the_room(context)
    found = partners(context, seeds)[:, 1]
    assert found[seeds.centre.imag > -2].tolist() == [3] * 4 and found[seeds.centre.imag < -2].tolist() == [0]


def test_a_failed_search_makes_way_for_another():
    posts = [block(standing(x, y), box(0.1, 0.1), 1) for x in np.arange(-7, 8, 1.3) for y in np.arange(-7, 8, 1.7)]
    context = context_of(TABLE, posts)
    first = searches_in(context).slot
    context.belief.searches[first] = 3
    assert len(first) >= 24 and np.isin(searches_in(context).slot, first).mean() < 0.1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("entry", "sensor"), [(CRATE, "laser"), (TABLE, "laser"), (TABLE, "camera")])
def test_one_proposal_lies_near_enough_for_the_fit(entry, sensor, seed):
    x, y, heading = np.random.default_rng(seed).uniform((2, -0.5, -np.pi), (3, 0.5, np.pi))
    context = context_of(entry, [placed(entry, x, y, heading)], sensor)
    proposals = propose(context, searches_in(context))
    near = np.abs(proposals.position - complex(x, y)) < 0.12
    assert (near & (proposals.kind == 1) & (np.abs(wrap(proposals.pose[:, 2] - heading, np.pi)) < 0.15)).any()
