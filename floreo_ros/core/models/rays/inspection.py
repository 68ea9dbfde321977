"""What one scan says of a class at given poses, whatever the tracks believe."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ... import groups
from ...geometry import Array
from ...groups import NONE
from ...table import Table
from .candidates import Candidates, frames_of
from .context import Context
from .registration.fit import fit
from .registration.gating import Neighbourhood
from .scoring.render import placed_at, render

_RETURNS = 256  # So many that near looks, which are rich, outweigh the far ones and their errors.


@dataclass(frozen=True, eq=False)
class Inspection(Table):
    pose: Array  # These two are as in `Candidates`, after the fit, but in the tracking frame.
    covariance: Array
    agreeing: Array  # The numbers of face patches on which a ray ended,
    refuting: Array  # through which one went,
    hidden: Array  # and before which one ended.


def inspect(context: Context, kind: int, pose: Array, covariance: Array, height: float) -> Inspection:
    """Each pose is fitted as far as its covariance lets it, and then rendered. height: of the member, or zero."""
    cloud, solids, count = context.cloud, context.solids, len(pose)
    nobody = groups.nones(len(cloud.columns))
    context, kinds, sensor = replace(context, holder=nobody, named_holder=nobody), np.full(count, kind), np.zeros(5)
    sensor[:2] = cloud.returns.origin[:2]
    given = Candidates.of(context, kinds, groups.nones(count), pose - sensor, covariance, np.full(count, height))
    nearby = Neighbourhood(context, given)
    fitted, _ = fit(context, nearby.lifted(given), nearby.gated(), _RETURNS)
    frames = frames_of(fitted)
    rays = render(cloud, context.patches, placed_at(fitted, frames, frames.turn, solids))
    rays = rays.take(context.patches.rim[kind, rays.slot] == NONE)
    counts = (np.bincount(rays.candidate, each, count) for each in (rays.ended, rays.passed, rays.hidden))
    return Inspection(fitted.pose + sensor, fitted.covariance, *counts)
