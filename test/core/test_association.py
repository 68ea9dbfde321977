"""Which candidate wins which columns, the clusters that come of that, and their tracks."""

import numpy as np
import pytest
from looks import CRATE, candidates_at, context_of

from floreo_ros.config import load_config
from floreo_ros.core.groups import NONE
from floreo_ros.core.models.rays.association.clusters import gather
from floreo_ros.core.models.rays.association.competition import compete
from floreo_ros.core.models.rays.association.matching import associate
from floreo_ros.core.models.rays.association.verdicts import absence
from floreo_ros.core.models.rays.candidates import Candidates
from floreo_ros.core.models.rays.judgement import Judged, judge
from floreo_ros.core.models.rays.scoring.weights import fitted_weights
from floreo_ros.simulation.bodies import block, box
from floreo_ros.simulation.trajectories import State, standing, straight

WIDE = block(standing(3, 0.4), box(0.6, 1.6), 0.6)  # As two crates side by side, from y = -0.4 to 1.2.
NO_WALL = {"dictionary.person.vertices": box(2, 2).ravel().tolist()}  # What is longer than all classes is a wall.


def winners(context, places, odds):
    """For each column, the crate that wins it. places: their y."""
    judged = judge(context, candidates_at(context, [(3, y, 0) for y in places]), fitted_weights())
    judged = Judged(judged.fitted, judged.own, judged.weighed.but(odds=np.array(odds, dtype=float)))
    return compete(judged, len(context.cloud.columns), 3)


def on_the_face(context, winner):
    """The winners along the wide face, each once."""
    place = context.cloud.columns.place
    near = np.flatnonzero(np.abs(place) < 5)
    return list(dict.fromkeys(winner[near[place.imag[near].argsort()]].tolist()))


@pytest.mark.parametrize(
    ("odds", "expected"),
    [((3, 5, 4), [NONE, 1]), ((5, 3, 4), [0, 2]), ((5, 3, -2), [0, NONE]), ((-2, -2, -2), [NONE])],
    ids=["the middle one shuts both out", "neighbours share", "an unlikely one takes nothing", "none is likely"],
)
def test_the_likeliest_candidates_take_their_columns_first(odds, expected):
    context = context_of(CRATE, [WIDE], **NO_WALL)
    assert on_the_face(context, winners(context, (0, 0.4, 0.8), odds)) == expected


def test_what_a_winner_leaves_of_a_segment_is_a_cluster_of_its_own():
    context = context_of(CRATE, [WIDE], **NO_WALL)
    clusters, of_column = gather(context.cloud, winners(context, (0,), (5,)))
    near = clusters.take(np.abs(clusters.centre - 3) < 2)
    assert near.winner.tolist() == [NONE, 0] and near.centre.imag == pytest.approx([0.83, 0.03], abs=0.05)
    assert clusters.count.sum() == context.cloud.columns.count[of_column != NONE].sum()


def test_each_cluster_goes_to_the_track_that_held_it():
    movers = [block(straight(3, y, heading, 1), box(0.2, 0.2), 1) for y, heading in ((-1, 1.5), (0.6, -1.5))]
    context = context_of(CRATE, movers, scans=6)
    nobody = np.full(len(context.cloud.columns), NONE)
    clusters, _ = associate(
        context, Candidates.following(context), *gather(context.cloud, nobody), load_config("indoor")
    )
    near = clusters.take(np.abs(clusters.centre - 3) < 2)
    assert len(set(near.track) - {NONE}) == 2
    assert np.abs(context.belief.hypotheses.previous[near.track] - near.centre).max() < 0.3  # They are 0.6 m apart.


@pytest.mark.parametrize(("screen", "least", "most"), [([], 5, 8), ([1.5], 0, 0)], ids=["gone", "hidden"])
def test_only_rays_through_its_place_speak_against_a_track(screen, least, most):
    def during(pose, wanted):
        return lambda time: State(*pose) if wanted(time) else State(50, 50, 0)

    crate = block(during((3, 0, 0.7), lambda time: time < 0.65), box(0.6, 0.8), 0.6)
    screens = [block(during((x, 0, 0), lambda time: time > 0.65), box(0.1, 1.5), 1) for x in screen]
    context = context_of(CRATE, [crate, *screens], scans=8)
    followed = Candidates.following(context)
    against = absence(context, followed, judge(context, followed, fitted_weights()).weighed)
    assert least <= against[context.odds.argmax()] <= most and context.odds.max() > 0
