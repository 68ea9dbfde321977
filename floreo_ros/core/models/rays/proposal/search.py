"""Proposals: the poses at which a class may explain a seed and what lies round it.

At each heading, the seed's bounding box is laid into a corner of the class's box, or of one part's. Thus a leg
proposes the tables that it could carry, and the returns of the other legs choose among them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .... import groups
from ....geometry import Array, angle, as_pairs, coordinates, from_coordinates, outermost, pair, unit, which, wrap
from ....groups import NONE
from ....robust import INLIER
from ....sensing.rays import FARTHEST, elevation
from ....shapes.solids import Boxes
from ....shapes.tabulation import ROUGHLY
from ....table import Table
from ...state import WALKING_SPEED, velocity
from ..candidates import Candidates, stretch_to
from ..context import Context
from ..sampling import Sample, draw, usual_weight
from .priority import Searches

_HEADING_STEP = np.pi / 14
_PAIR_LENGTH_RATIO = 1.6  # Times a walker's size: how much longer the seed of two may be.
_SEED_RETURNS, _OTHER_RETURNS, _RETURNS_A_FRAGMENT = 8, 12, 3.0
_NEIGHBOUR_REACH_M = 3.5  # m
_SHORTLIST, _PROPOSED = 12, 2  # Poses of each search that are tried against free space, and that are fitted.
_CROSSING_COST = 1.5  # What it costs a pose that rays cross all of it, beside a match of all returns.
_LEAST_MATCH = 0.5


@dataclass(frozen=True, eq=False)
class _Views(Table):
    """The headings that are tried, sorted by search."""

    search: Array
    heading: Array
    back: Array  # Complex64: it turns the sensor's axes into those of the heading.


@dataclass(frozen=True, eq=False)
class _Trials(Table):
    view: Array
    offset: Array  # The class's centre, along the axes of that view.
    score: Array


def propose(context: Context, searches: Searches) -> Candidates:
    """Many poses are tried on a few returns of the seed, and those that match on its neighbours too."""
    views = _views(context, searches)
    pairs = searches.search, searches.column, searches.kind
    own = draw(context, *pairs, _SEED_RETURNS, usual_weight(context, *pairs))
    trials = _matched(context, searches, views, _anchored(context, searches, views), own)
    trials = _matched(context, searches, views, trials.take(trials.score > _LEAST_MATCH), _others(context, searches))
    trials = _best_distinct(searches, views, trials)
    views = views.take(trials.view)
    position = trials.offset * np.conj(views.back)
    best = groups.top(
        views.search, trials.score - _CROSSING_COST * _crossed(context, searches, views, position), _PROPOSED
    )
    return _as_candidates(context, searches, views.take(best), position[best])


def _crossed(context: Context, searches: Searches, views: _Views, position: Array) -> Array:
    """The share of each pose's core that rays went through. What is half hidden goes on behind what hides it."""
    cloud, cores = context.cloud, context.solids.cores.take(searches.kind[views.search])
    stretch = stretch_to(context.solids, searches.kind, searches.seeds.top)[views.search]
    places = cores.points.T * unit(views.heading) + position
    distance, middle = np.abs(places), cloud.floor.sites(position).base + cores.middle * stretch
    ends = cloud.image.towards(angle(places), elevation(middle, distance))
    crossed = ends.found & (ends.distance > distance + cloud.margin)
    if not cloud.planar:
        crossed &= np.abs(ends.z * distance / ends.distance - middle) < cores.half_band * stretch
    return cores.solidity * crossed.mean(axis=0)


def _matched(context: Context, searches: Searches, views: _Views, trials: _Trials, sample: Sample) -> _Trials:
    """Each score gains the share of the search's sample that the pose explains."""
    solids, search = context.solids, views.search
    height = sample.height / stretch_to(solids, searches.kind, searches.seeds.top)[:, None]
    starts = solids.field.starts(solids.faces.levels(searches.kind[:, None], height, sample.rising), sample.rim)
    pages = solids.field.pages(starts.take(search, 0), sample.bearing.take(search, 0) - views.heading[:, None])
    points = np.where(sample.valid, sample.place, FARTHEST).take(search, 0) * views.back[:, None]
    total = solids.field.sums(searches.kind[search], pages, points, trials.view, trials.offset)
    return trials.but(score=trials.score + total / sample.count[search][trials.view])


def _views(context: Context, searches: Searches) -> _Views:
    """A walker strides along their course, and so takes no leg of someone alongside."""
    solids, belief, kind, seeds = context.solids, context.belief, searches.kind, searches.seeds
    # A small, rough class looks the same over a wide turn.
    step = np.maximum(_HEADING_STEP, solids.sigma[kind] / solids.radius[kind] * 2)
    course = groups.lookup(velocity(belief.hypotheses.mean[context.leader]) * ~belief.tracks.resting, seeds.track, 0)
    strides = belief.dictionary.walks[kind] & (np.abs(course) > WALKING_SPEED / 2)
    period = belief.dictionary.period[kind]
    turns = np.where(strides, 1, np.ceil(period / step - 1e-6)).astype(int)
    notch, search = groups.ranges(np.zeros_like(turns), turns)
    heading = np.where(strides, np.angle(course), seeds.axis)[search] + notch * (period / turns)[search]
    # Until motion tells its front, what looks the same from behind is taken to face the sensor's way.
    yaw = context.cloud.returns.yaw
    heading = np.where(strides[search], heading, yaw + wrap(heading - yaw, np.maximum(period, np.pi)[search]))
    return _Views(search, heading.astype(np.float32), unit(-heading))


def _anchored(context: Context, searches: Searches, views: _Views) -> _Trials:
    """Every pose at which the seed fills a corner of a box that can hold it."""
    solids, kind = context.solids, searches.kind[views.search]
    box, view = groups.ranges(solids.first_box[kind], solids.box_count[kind])
    bounds = _bounds(context, searches, views).take(view)
    ends, serve = _alignments(context, kind[view], bounds, solids.boxes.take(box))
    # The near corner, and each near side with its far end. The far corner shows only on a deck, from above.
    corners = ((0, 0), (0, 1), (1, 0), (1, 1))[: 3 if context.rim is None else 4]
    offset = np.array([pair(ends[x][0::2], ends[y][1::2]) for x, y in corners])
    laid = np.array([serve[x][0::2] & serve[y][1::2] for x, y in corners])
    laid[3:] &= solids.deck[kind[view]] < -context.cloud.floor.plane[0]
    laid = which(laid.ravel())
    return _Trials(view[laid % len(view)], offset.ravel()[laid], np.zeros(len(laid), dtype=np.float32))


def _bounds(context: Context, searches: Searches, views: _Views) -> Boxes:
    """The bounding box of each search's seed, along the axes of each view."""
    extremes = outermost(context.cloud.columns.place[searches.column], groups.starts(searches.search))
    turned = coordinates(np.multiply(extremes.take(views.search, 0).T, views.back, order="C"))
    return Boxes(from_coordinates(turned.min(axis=0)), from_coordinates(turned.max(axis=0)))


def _alignments(context: Context, kind: Array, seeds: Boxes, boxes: Boxes) -> tuple[list[Array], list[Array]]:
    """The offsets that lay a box on its seed's near end and on its far end, as coordinates; and which of them serve.

    Neither does where the seed is too long for the box, nor the far end where that is the same pose. But walkers go
    abreast, and one is laid on either end of a seed that could hold two.
    """
    solids, dictionary = context.solids, context.belief.dictionary
    leeway = (ROUGHLY * solids.radius + 2 * solids.sigma)[kind].repeat(2)
    spread = dictionary.size_spread.astype(np.float32).take(kind, 0).ravel()
    size, twice_middle = coordinates(boxes.high - boxes.low), coordinates(seeds.low + seeds.high)
    slack = size - coordinates(seeds.high - seeds.low)
    fits = slack > -leeway - INLIER * spread * size
    abreast = dictionary.walks[kind].repeat(2) & ~fits & (slack > -_PAIR_LENGTH_RATIO * size)
    centred, away = (twice_middle - coordinates(boxes.low + boxes.high)) / 2, slack * np.sign(twice_middle) / 2
    return [centred + away * ((slack > 0) | abreast), centred - away], [fits | abreast, (slack > leeway) | abreast]


def _others(context: Context, searches: Searches) -> Sample:
    """Returns within the class's reach of each seed. All fragments get one share, so a leg counts beside a wall."""
    solids, columns, seeds, kind = context.solids, context.cloud.columns, searches.seeds, searches.kind
    reach = np.clip(2 * solids.radius[kind] - seeds.length / 2, context.cloud.link, _NEIGHBOUR_REACH_M)
    search, column = context.index.within(seeds.centre, (1 + 1j) * reach)
    fragment, named = context.fragment[column], context.named_holder[column]
    own_fragment = np.where(
        np.isinf(seeds.whole), context.fragment[searches.column[groups.starts(searches.search)]], NONE
    )
    highest = np.where(np.isfinite(solids.deck)[kind[search]], columns.low[column], columns.top[column])
    beneath = highest < np.where(solids.stretches, np.inf, solids.roof)[kind[search]]
    near = np.abs(columns.place[column] - seeds.centre[search]) < reach[search]
    wanted = which((fragment != NONE) & (fragment != own_fragment[search]) & beneath & near)
    free = (named == NONE) | (named == seeds.track[search])
    weight = np.where(free[wanted], _RETURNS_A_FRAGMENT, 1.0) / context.fragment_size[fragment[wanted]]
    return draw(context, search[wanted], column[wanted], kind, _OTHER_RETURNS, weight)


def _best_distinct(searches: Searches, views: _Views, trials: _Trials) -> _Trials:
    """The best few of each search, no two of which lie alike about the seed."""
    seeds = searches.seeds
    eighth = np.rint((views.heading - seeds.axis[views.search]) * (4 / np.pi)).astype(int) & 7
    side = trials.offset - (seeds.centre[views.search] * views.back)[trials.view]
    alike = (32 * views.search + 4 * eighth)[trials.view] + (side.real > 0) + 2 * (side.imag > 0)
    best = groups.best(alike, trials.score, 32 * len(seeds))
    best = best[best != NONE]
    return trials.take(best[groups.top(views.search[trials.view[best]], trials.score[best], _SHORTLIST)])


def _as_candidates(context: Context, searches: Searches, views: _Views, position: Array) -> Candidates:
    solids, kind, seeds, count = context.solids, searches.kind[views.search], searches.seeds, len(views)
    pose, covariance = np.empty((count, 5)), np.zeros((count, 5, 5))
    pose[:, :2], pose[:, 2] = as_pairs(position), views.heading
    pose[:, 3:] = context.belief.usual_size[kind]
    # Where the members vary, the corner was laid for another size than this one's.
    off = np.where(context.belief.dictionary.alike[kind], 1, 2) * ROUGHLY * solids.radius[kind]
    covariance[:, 0, 0] = covariance[:, 1, 1] = (off + solids.sigma[kind]) ** 2
    covariance[:, 2, 2] = _HEADING_STEP**2
    covariance[:, 3:, 3:] = context.belief.dictionary.size_covariance[kind]
    return Candidates.of(context, kind, seeds.track[views.search], pose, covariance, seeds.top[views.search])
