"""Do the returns lie on the class, and how many coincidences would that take in scenery?"""

from __future__ import annotations

import numpy as np

from .....fast import clip
from .....geometry import Array
from .....shapes.solid import MOSTLY_OPEN
from ...context import Context
from ...registration.probes import WIDTHS, WITHIN
from .look import Look

_FACE_THICKNESS = 12**0.5  # What `groups.extent` gives a flat face, in standard deviations of the noise.
_DEPTH_WEIGHT = 1.5  # What returns as deep as the class is wide are worth, in the logarithm of a length.
_LOAD_WEIGHT = 0.25  # What a return over a deck counts for.
_SHORTFALL_COST = 0.4  # What a lack of returns in an open part costs, beside an excess: limbs swing aside.
_SMALL_RADIUS = 3.2  # Tolerances: the radius of a class that has no shape left to show.
# Of the width that two legs fill, and the standard deviation of its logarithm.
_LEG_WIDTH_SHARE, _LEG_LOG_STD = 0.6, 0.45


def detail(context: Context, look: Look) -> Array:
    """From 0 to 1: how many returns it has. A few fit anything."""
    return look.detail


def misfit(context: Context, look: Look) -> Array:
    """The root of the share of its returns that it does not explain. The first say the most, and a load's little."""
    return np.sqrt(np.maximum(1 - look.sample.mean(look.explained) - (1 - _LOAD_WEIGHT) * look.load, 0))


def relief(context: Context, look: Look) -> Array:
    """How far its returns follow its faces, beside the tolerance.

    A loose class has no planes to be told by, so there it counts how far they leave the plane of a wall.
    """
    fitted, (length, thickness) = look.fitted, look.extent
    width = 2 * np.minimum(fitted.half_size.real, fitted.half_size.imag)
    depth = clip((thickness - _FACE_THICKNESS * context.cloud.returns.sensor.sigma) / width, 0, 1)
    depth *= ~context.belief.dictionary.alike[fitted.kind] | context.cloud.planar
    deck = (context.solids.deck[fitted.kind] + fitted.lift)[:, None]
    on_deck = look.explained * (np.abs(look.sample.height - deck) < context.solids.sigma[fitted.kind, None])
    on_face = look.sample.mean(np.maximum(look.on_face, on_deck)) / (1 - (1 - _LOAD_WEIGHT) * look.load)
    return on_face * np.log1p(length / context.solids.sigma[fitted.kind] / 4) + _DEPTH_WEIGHT * depth


def size(context: Context, look: Look) -> Array:
    """How far the rays have bent an exact class's size. For a loose one, how little room its returns leave.

    A walker is also round, where a board or a leg of furniture is flat.
    A class that is small beside its tolerance has few planes to show, and is granted the rest.
    By the class's own length, a truck that has shrunk onto a van would seem to have room to spare.
    """
    dictionary, kind, scale = context.belief.dictionary, look.fitted.kind, look.fitted.pose[:, 3:]
    oddness = np.abs(np.einsum("ni,nij,nj->n", scale - 1, dictionary.size_information[kind], scale - 1))
    room = 2 * np.abs(look.fitted.half_size) * np.minimum(scale[:, 0], 1)
    loose = dictionary.walks[kind] | (dictionary.varied[kind] & (not context.cloud.planar))
    small = np.minimum(_SMALL_RADIUS * context.solids.sigma[kind] / context.solids.radius[kind], 1)
    flat = dictionary.walks[kind] * np.exp(
        -np.square(look.extent[1] / (_FACE_THICKNESS * context.cloud.returns.sensor.sigma))
    )
    return np.where(loose, np.minimum(look.extent[0] / room, 1.2) ** 2 + flat, np.sqrt(np.log1p(oddness / 4)) - small)


def fill(context: Context, look: Look) -> Array:
    """Each part must stop as many rays as it is said to. An open one that a scanner sees must do so in two legs."""
    probes, prisms, stopped = look.probes, look.probes.parts.prisms, look.on_part
    through = probes.share(look.through * prisms.solidity[:, None])
    wrong, is_open = np.sqrt(through / (probes.share(probes.hit[WITHIN]) + through + 0.1)), prisms.opacity < MOSTLY_OPEN
    if not is_open.any():
        return wrong
    passed = ((probes.passed | probes.silent) * probes.in_band)[WITHIN]
    # What is in it, such as two legs, is as wide from the side as from the front.
    right, left = look.edges.T
    apparent = np.abs((left * np.conj(right)).imag) / (np.abs(left + right) / 2 + 1e-3)
    excess = (stopped @ WIDTHS) * apparent / prisms.width - prisms.opacity * ((stopped + passed) @ WIDTHS)
    wrong = wrong + probes.weighted(is_open * np.maximum(excess, -_SHORTFALL_COST * excess))
    if not context.cloud.planar:
        return wrong
    return wrong - _in_two(context, look, probes.weighted(is_open * prisms.opacity * prisms.width))


def _in_two(context: Context, look: Look, filled: Array) -> Array:
    """From 0 to 1: its returns fall into two runs, each of which fills half of that width, m."""
    sample, rows = look.sample, np.arange(len(filled))
    aside = (sample.place * np.conj(look.frames.position[:, None])).imag / look.centres.distance[:, None]
    order = rows[:, None], np.where(sample.valid > 0, aside, np.inf).argsort(axis=1)
    aside, step = aside[order], np.abs(np.diff(sample.place[order], axis=1)) * sample.valid[:, 1:]
    cut, last = step.argmax(axis=1), sample.count.astype(np.intp) - 1
    spacing = look.centres.distance * context.cloud.lattice.column_width
    widths = np.maximum([aside[rows, cut] - aside[:, 0], aside[rows, last] - aside[rows, cut + 1]], 0) + spacing
    apart = clip((step[rows, cut] - 1.5 * spacing) / (3 * context.cloud.returns.sensor.sigma) - 0.5, 0, 1)
    return apart * np.exp(
        -np.square(np.log(widths / (_LEG_WIDTH_SHARE * filled + 1e-3)) / _LEG_LOG_STD).sum(axis=0) / 2
    )
