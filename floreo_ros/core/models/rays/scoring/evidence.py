"""From a look, and the memory of earlier ones, to the odds of each candidate.

    evidence = weights · (1, the means of the looks' terms, the terms of the remembered patches)

Scans of one object repeat each other's errors, so nothing adds up over scans. It adds up over places.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .... import groups
from ....fast import clip
from ....geometry import Array, unit, which, wrap
from ....sensing.clock import USUAL_INTERVAL
from ....table import Table
from ...state import GOAL_ODDS, IN_DOUBT, SUREST
from ..candidates import Candidates
from ..context import Context
from .memory import Memory, PatchMemory, ViewMemory, of_one_scan, remembered, told_period
from .render import placed_at, render
from .terms import LOOK_TERMS, PATCH_TERMS, TERMS, look_terms
from .terms.look import Look
from .terms.patches import patch_terms
from .twins import Twins, find_twins, settle
from .weights import Weights, family_of

_MOST_LOOKS = 8.0
_PRIOR_LOOKS = 0.5  # The mean starts from so many looks that showed nothing.
_HALF_WEIGHT_RETURNS = 8.0  # Returns.
_POOR_LOOK_POWER = 10  # The power of the share of the usual detail, by which a poorer look counts for less.
_CREDIT_TIME, _HELD_ODDS = 2.0, 0.3  # s in which a name earns its log odds, and those at which credit holds it.
_LEAST_CREDIT = 0.7  # Log odds. An exact class or a walker that has earned less credit is held back by the rest.
_USUAL_PENALTY = 2.0  # The log odds that a true member loses by `_PENALTY_TERMS`.
_FAIR_DETAIL = 0.6  # Of a look that a goal counts for in full.
_LEAST_STANDING = 0.9  # Of the mean of `standing`.
_PENALTY_TERMS = [TERMS.index(name) for name in ("misfit", "size", "fill", "refuted", "askew")]
_LEAST_LOG_PRIOR = -20.0  # The log prior of `unknown` where there is said to be none.
_DETAIL, _HEIGHT = LOOK_TERMS.index("detail"), LOOK_TERMS.index("height")
_REFUTING = [TERMS.index("refuted"), TERMS.index("askew")]


@dataclass(frozen=True, eq=False)
class Weighed(Table):
    """For each candidate."""

    source: Array  # The hypothesis whose past it carries on, or NONE.
    memory: Array
    renewal: Array  # As in `Fits`.
    family: Array
    terms: Array  # (n, TERMS)
    latest: Array  # The same from this scan alone; NaN where no twin made that matter.
    evidence: Array
    odds: Array  # Log odds against `unknown`, with the priors. Minus infinity where a twin stands for it.
    returns: Array  # These three are the look's.
    columns: Array
    crossed: Array


def weigh(context: Context, look: Look, weights: Weights) -> Weighed:
    fitted, family = look.fitted, family_of(context, look.fitted.kind)
    values = weights.evidence[family]
    twins = find_twins(context, fitted) if np.count_nonzero(fitted.fresh) else None
    heading, sums = _headings(context, look, twins), _by_worth(context, look)
    rendered = _rendered(context, look, heading) if _needs_patches(context, fitted) else None
    source, outdone, overlap, latest = _against_twins(context, fitted, twins, sums, rendered, values)
    pasts = groups.lookup(context.belief.hypotheses.memory, source, None).tolist()
    earlier = _views_by_this_sensor(context, pasts)
    renewal = _add_earlier_looks(context, look, sums, earlier) / _MOST_LOOKS
    patches = _patches(context, fitted.kind, rendered, earlier, overlap)
    terms = _terms(sums, _terms_of(patches))
    memory = _memories(context, heading, _views(context, fitted.kind, sums, patches, terms * values), pasts, overlap)
    evidence, odds = _evidence(context, fitted, memory, pasts, _expected(context, fitted, terms, values))
    odds[outdone] = -np.inf
    of_look = look.returns, look.columns, look.crossed
    return Weighed(source, memory, renewal, family, terms, latest, evidence, odds, *of_look)


def _by_worth(context: Context, look: Look) -> Array:
    """(n, LOOK_TERMS): this look's terms, times what its returns make it worth."""
    return (look.returns / (look.returns + _HALF_WEIGHT_RETURNS)).astype(np.float32)[:, None] * look_terms(
        context, look
    )


def _views_by_this_sensor(context: Context, pasts: list[Memory | None]) -> list[ViewMemory | None]:
    return [past.views.get(context.cloud.plane) if past else None for past in pasts]


def _terms_of(patches: list[PatchMemory]) -> Array:
    return np.array([each.terms for each in patches]).reshape(-1, len(PATCH_TERMS))


def _against_twins(
    context: Context, fitted: Candidates, twins: Twins | None, sums: Array, rendered: Array | None, values: Array
) -> tuple[Array, Array, Array, Array]:
    """Each candidate's source, whether its twin outdoes it, how far they overlap, and its terms by this scan alone."""
    overlap, latest = np.ones(len(fitted), dtype=np.float32), np.full(values.shape, np.nan)
    if not twins or rendered is None:
        return fitted.row, np.zeros(len(fitted), dtype=bool), overlap, latest
    both, overlap[twins.fresh] = np.append(twins.fresh, twins.held), twins.overlap
    latest[both] = _terms(sums[both], patch_terms(context, fitted.kind[both], rendered[both])[0])
    return *settle(context, fitted, twins, (latest * values).sum(axis=1)), overlap, latest


def _evidence(
    context: Context, fitted: Candidates, memory: Array, pasts: list[Memory | None], of_goal: Array | float
) -> tuple[Array, Array]:
    """With what credit lends or lacks; and the log odds against `unknown`."""
    dictionary, evidence = context.belief.dictionary, np.array([each.evidence for each in memory], float) + of_goal
    odds = evidence + dictionary.log_prior[fitted.kind] - max(dictionary.log_prior[-1], _LEAST_LOG_PRIOR)
    has_moved = groups.lookup(context.belief.tracks.has_moved, fitted.track, False)
    loan = _lend(context, memory, pasts, odds) * (has_moved | ~dictionary.walks[fitted.kind])
    lacking = np.maximum(_LEAST_CREDIT - np.array([each.credit for each in memory]), 0)
    loan = loan - lacking * clip(odds + 1, 0, 1) * ~dictionary.varied[fitted.kind]
    return evidence + loan, odds + loan


def _terms(sums: Array, of_patches: Array) -> Array:
    """(n, TERMS). sums: (n, LOOK_TERMS), each look by its worth."""
    return np.column_stack([np.ones(len(sums)), sums / (sums[:, :1] + _PRIOR_LOOKS), of_patches])


def _needs_patches(context: Context, fitted: Candidates) -> bool:
    """The next scan shows much the same patches. So they wait for a search while every rigid name is settled."""
    if context.cloud.tick.thorough or fitted.fresh.any():
        return True
    belief, plane = context.belief, context.cloud.plane
    memories = belief.hypotheses.memory[fitted.row].tolist()
    if not all(each and each.patches_of(plane, context.patches) for each in memories):
        return True
    leads = (fitted.row == context.best[fitted.track]) & ~belief.dictionary.walks[fitted.kind]
    credit = np.array([each.credit for each in memories])
    odds = context.odds[fitted.track]
    return bool((leads & (odds > -IN_DOUBT) & (np.minimum(odds, credit) < IN_DOUBT)).any())


def _expected(context: Context, fitted: Candidates, terms: Array, values: Array) -> Array | float:
    """The prior that a goal gives. It makes up for what a fair look cannot see, not for what it sees to be wrong."""
    goal = context.belief.goals[fitted.kind]
    if np.isnan(goal).all():
        return 0.0
    away = np.abs(fitted.position + context.cloud.position - goal) / context.solids.radius[fitted.kind]
    against = np.minimum(terms * values, 0)[:, _PENALTY_TERMS].sum(axis=1)
    fair = np.minimum(terms[:, TERMS.index("detail")] / _FAIR_DETAIL, 1)
    return np.nan_to_num(np.exp(-(away**4))) * fair**2 * clip(GOAL_ODDS + _USUAL_PENALTY + against, 0, GOAL_ODDS)


def _lend(context: Context, memory: Array, pasts: list[Memory | None], odds: Array) -> Array:
    """A name earns credit for as long as its odds are good, and lives on that through a dip. It is then barely held."""
    credit = np.array([past.credit if past else 0.0 for past in pasts])
    left = clip(credit + odds * abs(context.cloud.tick.interval) / _CREDIT_TIME, 0, SUREST)
    for number in which(left > 0).tolist():
        memory[number] = memory[number]._replace(credit=float(left[number]))
    return clip(_HELD_ODDS - odds, 0, np.minimum(credit, left))


def _headings(context: Context, look: Look, twins: Twins | None) -> Array:
    """Of the frames in which the candidates' patches are remembered. A proposal's is its twin's."""
    fitted, forebear = look.fitted, look.fitted.row.copy()
    if twins is not None:
        forebear[twins.fresh] = fitted.row[twins.held]
    pasts, now = groups.lookup(context.belief.hypotheses.memory, forebear, None).tolist(), fitted.pose[:, 2]
    last = np.array([own if past is None else past.heading for past, own in zip(pasts, now.tolist(), strict=True)])
    return last + wrap(now - last, context.belief.dictionary.period[fitted.kind])


def _rendered(context: Context, look: Look, heading: Array) -> Array:
    placed = placed_at(look.fitted, look.frames, unit(heading), context.solids)
    return of_one_scan(render(context.cloud, context.patches, placed), len(heading), context.patches.width)


def _add_earlier_looks(context: Context, look: Look, sums: Array, earlier: list[ViewMemory | None]) -> Array:
    """Adds them to this look's sums, in place. Returns what this look then counts for."""
    held, worth = which(np.array([view is not None for view in earlier], dtype=bool)), sums[:, 0].copy()
    if not len(held):
        return worth
    past = np.array([view.sums for view in earlier if view is not None])
    usual, detail = (each[:, _DETAIL] / (each[:, 0] + 1e-6) for each in (past, sums[held]))
    # A top that has left the view is where it was last seen.
    kept = past[:, _HEIGHT] / (past[:, 0] + 1e-6) * worth[held] + np.minimum(sums[held, _HEIGHT], 0)
    sums[held, _HEIGHT] = np.maximum(sums[held, _HEIGHT], np.where(look.top_in_view[held], -np.inf, kept))
    share = (
        min(abs(context.cloud.tick.interval) / USUAL_INTERVAL, 2.0)
        * np.minimum(detail / (usual + 1e-6), 1) ** _POOR_LOOK_POWER
    )
    worth[held] *= share
    # Old looks fade only as new ones come, so a poor view leaves a good one standing.
    sums[held] = share[:, None] * sums[held] + past * (1 - worth[held, None] / _MOST_LOOKS)
    return worth


def _patches(
    context: Context, kind: Array, rendered: Array | None, earlier: list[ViewMemory | None], overlap: Array
) -> list[PatchMemory]:
    """What each candidate remembers once this scan's patches are added, where any were rendered."""
    if rendered is None:
        return [view.patches for view in earlier if view is not None]
    tables = context.patches
    known = {row: view.patches.looks for row, view in enumerate(earlier) if view and view.patches.tables is tables}
    if held := list(known):
        rendered[held] = remembered(np.array(list(known.values())) * overlap[held, None, None], rendered[held])
    terms, agrees = patch_terms(context, kind, rendered)
    periods = told_period(tables, kind, agrees).tolist()
    return [PatchMemory(tables, *row) for row in zip(rendered, agrees, terms, periods, strict=True)]


def _views(context: Context, kind: Array, sums: Array, patches: list[PatchMemory], weighted: Array) -> list[ViewMemory]:
    refutation, stood = weighted[:, _REFUTING].sum(axis=1), sums[:, LOOK_TERMS.index("standing")] / (sums[:, 0] + 1e-6)
    is_posts = (stood > _LEAST_STANDING) & context.belief.dictionary.walks[kind] & context.cloud.planar
    numbers = (each.tolist() for each in (weighted.sum(axis=1) - refutation, refutation, is_posts))
    return [ViewMemory(*row) for row in zip(patches, sums, *numbers, strict=True)]


def _memories(
    context: Context, heading: Array, views: list[ViewMemory], pasts: list[Memory | None], overlap: Array
) -> Array:
    """What other sensors saw holds as long as the pose does."""
    memory, plane = np.empty(len(views), dtype=object), context.cloud.plane
    for number, (own, view, past, holds) in enumerate(zip(heading.tolist(), views, pasts, overlap > 0.5, strict=True)):
        memory[number] = Memory(own, {**past.views, plane: view} if past and holds else {plane: view})
    return memory
