"""Proposals: the poses at which a class may explain a seed and what lies round it.

At each heading, the seed's bounding box is laid into a corner of the class's box, or of one part's. Thus a leg
proposes the tables that it could carry, and the returns of the other legs choose among them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import groups
from ...geometry import Array, angle, outermost, pair, unit, which, wrap
from ...groups import NONE
from ...sensing.rays import elevation
from ...shapes.solids import Boxes
from ...shapes.tabulation import ROUGHLY
from ...table import Table
from ..state import LENGTH, velocity
from .candidates import Candidates, stretch_to
from .context import Context
from .promise import Searches
from .sampling import Sample, draw

_HEADING_STEP = np.pi / 14
_INHERITED = 0.9  # Of the certainty of a size. Not all: the size may be what led the old fit astray.
_STRIDING = 0.6  # m/s
_ABREAST = 1.6  # Times a walker's size: how much longer the seed of two may be.
_SEED_RETURNS, _OTHER_RETURNS, _RETURNS_A_PIECE = 8, 12, 3.0
_FARTHEST_OTHER = 3.5  # m
_SHORTLIST, _KEPT = 12, 2  # Poses of each search that are tried against free space, and that are fitted.
_SEEN_THROUGH = 1.5  # What it costs a pose that rays cross all of it, beside a match of all returns.
_LEAST_MATCH = 0.4
_PLACE_STD, _HEADING_STD = 0.15, 0.2  # Of the class's radius, and rad.


@dataclass(frozen=True, eq=False)
class _Poses(Table):
    search: Array
    position: Array
    heading: Array


def propose(context: Context, searches: Searches) -> Candidates:
    """Many poses are tried on a few returns of the seed, and those that match on its neighbours too."""
    poses = _anchored(context, searches)
    own = draw(context.cloud, searches.search, searches.column, len(searches.kind), _SEED_RETURNS)
    score = _match(context, searches, poses, own)
    poses, score = poses.take(score > _LEAST_MATCH), score[score > _LEAST_MATCH]
    score += _match(context, searches, poses, _others(context, searches))
    distinct = _best_distinct(poses, score, searches, _SHORTLIST)
    poses = poses.take(distinct)
    score = score[distinct] - _SEEN_THROUGH * _crossed(context, searches, poses)
    return _as_candidates(context, searches, poses.take(groups.top(poses.search, score, _KEPT)))


def _match(context: Context, searches: Searches, poses: _Poses, sample: Sample) -> Array:
    """The share of each search's sample that each of its poses explains.

    Arrays are (returns, poses), since numpy is slow along many short rows.
    """
    faces, kind = context.solids.faces, searches.kind[poses.search]
    height = sample.height / stretch_to(context.solids, searches.kind, searches.seeds.top)[:, None]
    layer = faces.layers(searches.kind[:, None], height, sample.rising)
    share = sample.valid / (sample.valid.sum(axis=1, keepdims=True, dtype=np.float32) + 1e-6)
    layer, share, bearing, place = (
        each.T.take(poses.search, 1) for each in (layer, share, sample.bearing, sample.place)
    )
    page = layer + faces.views(kind, bearing - poses.heading)
    return np.einsum("mn,mn->n", faces.appeal(kind, page, (place - poses.position) * unit(-poses.heading)), share)


def _crossed(context: Context, searches: Searches, poses: _Poses) -> Array:
    """The share of each pose's core that rays went through. What is half hidden goes on behind what hides it."""
    cloud, cores = context.cloud, context.solids.cores.take(searches.kind[poses.search])
    stretch = stretch_to(context.solids, searches.kind, searches.seeds.top)[poses.search]
    places = cores.points.T * unit(poses.heading) + poses.position
    distance, middle = np.abs(places), cloud.floor.sites(poses.position).base + cores.middle * stretch
    ends = cloud.image.towards(angle(places), elevation(middle, distance))
    crossed = ends.found & (ends.distance > distance + cloud.margin)
    if not cloud.planar:
        crossed &= np.abs(ends.z * distance / ends.distance - middle) < cores.half_band * stretch
    return cores.solidity * crossed.mean(axis=0)


def _headings(context: Context, searches: Searches) -> tuple[Array, Array]:
    """Pairs (search, heading). A walker strides along their course, and so takes no leg of someone alongside."""
    solids, belief, kind, seeds = context.solids, context.belief, searches.kind, searches.seeds
    # A small, rough class looks the same over a wide turn.
    step = np.maximum(_HEADING_STEP, solids.sigma[kind] / solids.radius[kind] * 2)
    course = groups.lookup(velocity(belief.hypotheses.mean[context.leader]) * ~belief.tracks.resting, seeds.track, 0)
    strides = belief.dictionary.walks[kind] & (np.abs(course) > _STRIDING)
    period = belief.dictionary.period[kind]
    turns = np.where(strides, 1, np.ceil(period / step - 1e-6)).astype(int)
    notch, search = groups.ranges(np.zeros_like(turns), turns)
    heading = np.where(strides, np.angle(course), seeds.axis)[search] + notch * (period / turns)[search]
    # Until motion tells its front, what looks the same from behind is taken to face the sensor's way.
    yaw = context.cloud.returns.yaw
    heading = np.where(strides[search], heading, yaw + wrap(heading - yaw, np.maximum(period, np.pi)[search]))
    return search, heading.astype(np.float32)


def _anchored(context: Context, searches: Searches) -> _Poses:
    """Every pose at which the seed fills a corner of a box that can hold it."""
    solids, kind = context.solids, searches.kind
    search, heading = _headings(context, searches)
    bounds = _bounds(context, searches, search, heading)
    box, view = groups.ranges(solids.first_box[kind[search]], solids.box_count[kind[search]])
    search, heading = search[view], heading[view]
    offset = _offsets(context, kind[search], bounds.take(view), solids.boxes.take(box))
    corner, laid = np.isfinite(offset).nonzero()
    return _Poses(search[laid], offset[corner, laid] * unit(heading)[laid], heading[laid])


def _bounds(context: Context, searches: Searches, search: Array, heading: Array) -> Boxes:
    """The bounding box of each search's seed, along the axes of a heading."""
    extremes = outermost(context.cloud.columns.place[searches.column], groups.starts(searches.search))
    turned = extremes.T.take(search, axis=1) * unit(-heading)
    along, across = turned.real.copy(), turned.imag.copy()
    return Boxes(pair(along.min(axis=0), across.min(axis=0)), pair(along.max(axis=0), across.max(axis=0)))


def _offsets(context: Context, kind: Array, seeds: Boxes, boxes: Boxes) -> Array:
    """(3, n): each box laid on its seed's near corner, or on a near side and its far end. The far corner is unseen."""
    leeway = ROUGHLY * context.solids.radius[kind] + 2 * context.solids.sigma[kind]
    spread, walks = (
        context.belief.dictionary.size_spread[kind].astype(np.float32),
        context.belief.dictionary.walks[kind],
    )
    along, across = (
        _alignments(
            part(seeds.low), part(seeds.high), part(boxes.low), part(boxes.high), leeway, spread[:, axis], walks
        )
        for axis, part in enumerate((np.real, np.imag))
    )
    return pair(along[[0, 0, 1]], across[[0, 1, 0]])


def _alignments(
    low: Array, high: Array, box_low: Array, box_high: Array, leeway: Array, spread: Array, walks: Array
) -> Array:
    """(2, n): on one axis, the offsets that lay a box on the seed's near end and on its far end. The sensor is at zero.

    NaN where the seed is too long for the box, and for the far end where that is the same pose. But walkers go
    abreast, and one is laid on either end of a seed that could hold two.
    """
    size = box_high - box_low
    slack = size - (high - low)
    at_low, at_high, ahead = low - box_low, high - box_high, low + high > 0
    near = np.where(slack < 0, (at_low + at_high) / 2, np.where(ahead, at_low, at_high))
    far = np.where(slack > leeway, np.where(ahead, at_high, at_low), np.nan)
    abreast = np.where(walks & (slack > -_ABREAST * size), np.array([at_low, at_high]), np.nan)
    return np.where(slack > -leeway - 2.5 * spread * size, np.array([near, far]), abreast)


def _others(context: Context, searches: Searches) -> Sample:
    """Returns within the class's reach of each seed. Each piece gets the same share, so a leg counts beside a wall."""
    solids, columns, seeds, kind = context.solids, context.cloud.columns, searches.seeds, searches.kind
    reach = np.clip(2 * solids.radius[kind] - seeds.length / 2, context.cloud.link, _FARTHEST_OTHER)
    search, column = context.index.within(seeds.centre, (1 + 1j) * reach)
    piece, named = context.piece[column], context.named_holder[column]
    own_piece = np.where(np.isinf(seeds.whole), context.piece[searches.column[groups.starts(searches.search)]], NONE)
    beneath = columns.top[column] < np.where(solids.stretches, np.inf, solids.roof)[kind[search]]
    near = np.abs(columns.place[column] - seeds.centre[search]) < reach[search]
    wanted = which((piece != NONE) & (piece != own_piece[search]) & beneath & near)
    free = (named == NONE) | (named == seeds.track[search])
    weight = np.where(free[wanted], _RETURNS_A_PIECE, 1.0) / context.piece_size[piece[wanted]]
    return draw(context.cloud, search[wanted], column[wanted], len(kind), _OTHER_RETURNS, weight)


def _best_distinct(poses: _Poses, score: Array, searches: Searches, most: int) -> Array:
    """The best few poses of each search, no two of which lie alike about the seed."""
    seeds = searches.seeds
    eighth = np.rint((poses.heading - seeds.axis[poses.search]) * (4 / np.pi)).astype(int) & 7
    side = angle(poses.position - seeds.centre[poses.search]) - poses.heading
    quarter = np.floor(side * (2 / np.pi)).astype(int) & 3
    best = groups.best((poses.search * 8 + eighth) * 4 + quarter, score, 32 * len(seeds))
    best = best[best != NONE]
    return best[groups.top(poses.search[best], score[best], most)]


def _as_candidates(context: Context, searches: Searches, poses: _Poses) -> Candidates:
    solids, kind, seeds, count = context.solids, searches.kind[poses.search], searches.seeds, len(poses)
    pose, covariance = np.empty((count, 5)), np.zeros((count, 5, 5))
    pose[:, 0], pose[:, 1], pose[:, 2] = poses.position.real, poses.position.imag, poses.heading
    pose[:, 3:] = context.belief.usual_size[kind]
    covariance[:, 0, 0] = covariance[:, 1, 1] = (_PLACE_STD * solids.radius[kind] + solids.sigma[kind]) ** 2
    covariance[:, 2, 2] = _HEADING_STD**2
    covariance[:, 3:, 3:] = context.belief.dictionary.size_covariance[kind]
    stretch, track = stretch_to(solids, kind, seeds.top[poses.search]), seeds.track[poses.search]
    proposals = Candidates(kind, track, groups.nones(count), pose, covariance, stretch, solids.half_size[kind])
    _inherit_size(context, proposals)
    return proposals


def _inherit_size(context: Context, proposals: Candidates) -> None:
    """A proposal for a named track's own class starts from the size that all its looks so far have given."""
    hypotheses = context.belief.hypotheses
    row = groups.lookup(np.where(context.odds > 0, context.best, NONE), proposals.track, NONE)
    heirs = which(groups.lookup(hypotheses.kind, row, NONE) == proposals.kind)
    known, mean = hypotheses.covariance[row[heirs], LENGTH:, LENGTH:], hypotheses.mean[row[heirs], LENGTH:]
    proposals.pose[heirs, 3:] = mean
    proposals.covariance[heirs, 3:, 3:] += _INHERITED * (known - proposals.covariance[heirs, 3:, 3:])
