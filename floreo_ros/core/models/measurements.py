"""What a model makes of one scan. `tracking` applies it."""

from __future__ import annotations

from dataclasses import dataclass

from ..geometry import Array
from ..table import Table


@dataclass(frozen=True, eq=False)
class Detections(Table):
    """One row for each object that the scan hit. Positions are complex, in the tracking frame."""

    track: Array  # NONE for an object that is new.
    count: Array
    centroid: Array
    variance: Array  # Of the centroid, on each axis.
    extremes: Array  # (n, 12): the outermost returns in DIRECTIONS.
    base: Array
    height: Array  # Zero where the sensor cannot tell.
    whole_height: Array  # Whether the top was in view.
    compact: Array
    change: Array  # Log likelihood ratio that it moves, from space that it took or left.
    doppler: Array  # NaN where there is none.
    evidence: Array  # Of its `unknown` hypothesis, this scan included.


@dataclass(frozen=True, eq=False)
class Fits(Table):
    """The class hypotheses of the objects that were hit."""

    detection: Array
    kind: Array
    fresh: Array  # Whether it is new. It then takes only its motion from `source`.
    source: Array  # The hypothesis that it continues. NONE: the one that knows its track's motion best.
    pose: Array  # (n, k): the first k of `state.FITTED`, after the fit,
    covariance: Array  # (n, k, k): and their covariance.
    evidence: Array  # This scan included.
    memory: Array
    renewal: Array  # From 0 to 1: the share of the earlier looks that this one replaces.


@dataclass(frozen=True, eq=False)
class Owned(Table):
    """Returns, and the detection that each belongs to."""

    place: Array
    height: Array  # Above the floor.
    upright: Array  # Whether its going would show.
    detection: Array


@dataclass(frozen=True, eq=False)
class Sought(Table):
    """Where the ray model searched for which class, and on what cues."""

    kind: Array
    place: Array
    slot: Array  # Of `Belief.searches`.
    cues: Array


@dataclass(frozen=True, eq=False)
class Terms(Table):
    """What the ray model's evidence for each of the `Fits` was made of. Its weights are fitted on these."""

    family: Array
    so_far: Array
    of_this_scan: Array  # From this scan alone, for twins; NaN for others.


@dataclass(frozen=True)
class Beam:
    """Which class hypotheses a track keeps."""

    depth: float  # None that lies so far below the best in log probability,
    width: int  # and at most so many;
    young: int = 0  # but for so many scans
    young_width: int = 0  # so many.


@dataclass(frozen=True, eq=False)
class Measurements:
    detections: Detections
    fits: Fits
    ruled_out: Array  # The rows of the hypotheses that are to go.
    owned: Owned
    absence: Array  # For each track, the log likelihood ratio that it is gone if it was not detected.
    beam: Beam | None
    outlines: bool  # Whether the sensor casts rays, and so shows free space and the outlines of objects.
    sought: Sought | None = None
    terms: Terms | None = None
