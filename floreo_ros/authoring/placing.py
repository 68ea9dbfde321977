"""A file's unit, axes and floor: as the user says, as the file states, or as is likely."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.geometry import Array, place
from . import anchors
from .anchors import Anchor
from .formats.common import UNITS, Model, upright
from .options import ImportOptions, Say

FORWARD = {"right": 0.0, "up": np.pi / 2, "left": np.pi, "down": -np.pi / 2}
FLAT = 0.002  # m. A model that is no higher is a drawing.
_PLAUSIBLE = (0.05, 120.0)  # m. A thing of another size is hardly in the unit that was assumed.
_HUGE = 20.0  # m
_USUAL = (0.2, 15.0)  # m. From a small robot to a bus: what a model is taken for where it joins no classes.
_SMALLER, _LARGER = 2.0, 3.0  # A new class is within these factors of the smallest and the largest that it joins,
_NEVER_LARGE = 5.0  # m, or no larger than this.
_CLEARANCE = 0.3  # m. A model that starts no higher than this, or than its own height, hovers on purpose.


def placed(model: Model, options: ImportOptions, say: Say) -> tuple[Array, dict[str, Anchor]]:
    """The triangles in metres, with x forward, and z up from the floor; and the anchors among them."""
    up = options.up or model.up or "z"
    if options.up is None and (model.up is None or up != "z"):
        say(f"taking its {up} axis to point up{', as the file has it' * bool(model.up)}; --up says otherwise")
    triangles = upright(model.triangles, up)
    turn = -FORWARD[options.forward or _front(model, up, say)]
    triangles[..., :2] = place(triangles[..., :2].reshape(-1, 2), 0, 0, turn).reshape(-1, 3, 2)
    size = np.ptp(triangles.reshape(-1, 3), axis=0)
    if size[:2].min() <= 1e-9 * size.max():
        raise ValueError(f"has no area as seen down its {up} axis; --up chooses another")
    factor = scale(size, model.unit, options, say, from_cad=True)
    triangles *= factor
    z = triangles[..., 2]
    z += _bottom(float(z.min()), float(z.max()), options.bottom, say) - z.min()
    if options.height and np.ptp(z) >= FLAT:
        z *= options.height / z.max()
    return triangles, anchors.moved(anchors.from_frames(model.frames, up), turn, factor)


def _front(model: Model, up: str, say: Say) -> str:
    """A file that is not upright as its format has it does not face that way either."""
    if model.forward is None or up != model.up:
        return assumed_front("right", say)
    say(f"taking the front as its format has it, which is --forward {model.forward}")
    return model.forward


def assumed_front(forward: str, say: Say) -> str:
    say(f"taking the front to point {forward}{', along +x' * (forward == 'right')}; --forward says otherwise")
    return forward


def scale(size: Array, stated: float | None, options: ImportOptions, say: Say, from_cad: bool) -> float:
    """Metres a unit. size: along each axis, in units. from_cad: millimetres are as usual as metres."""
    length, largest = float(size[0]), float(size.max() if from_cad else size[0])
    if options.length or options.unit:
        return options.length / length if options.length else UNITS[options.unit or "m"]
    unit = stated or (UNITS["mm"] if from_cad and largest > _PLAUSIBLE[1] else 1.0)
    name = next((name for name, metres in UNITS.items() if np.isclose(metres, unit)), f"{unit:g} m")
    if not _PLAUSIBLE[0] <= largest * unit <= _PLAUSIBLE[1]:
        raise ValueError(f"is {largest:.4g} units across, which are hardly {name}. {_choices(length)}")
    if stated is None and _is_doubtful(float(size.max()), unit, options.peers, from_cad):
        raise ValueError(f"states no unit, and its size in {name} is doubtful. {_choices(length)}")
    doubt = "Warning: " * (from_cad and largest * unit > _HUGE)
    if stated is None or stated != 1 or doubt:
        taken = {"m": "a metre", "mm": "a millimetre"}.get(name, name) + ", as the file has it" * bool(stated)
        size_then = f"which makes it {length * unit:.4g} m long"
        say(f"{doubt}taking one unit as {taken}, {size_then}; --unit or --length says otherwise")
    return unit


def _is_doubtful(extent: float, unit: float, peers: Sequence[float], from_cad: bool) -> bool:
    """Whether the assumed unit gives an unlikely size, and another unit a likely one. extent: in units."""
    low, high = _USUAL if from_cad else _PLAUSIBLE
    if peers:
        low, high = min(peers) / _SMALLER, max(max(peers) * _LARGER, _NEVER_LARGE)
    likely = [metres for metres in UNITS.values() if low <= extent * metres <= high]
    return bool(likely) and unit not in likely


def _choices(length: float) -> str:
    lengths = ", ".join(f"{length * metres:.3g} m in {name}" for name, metres in UNITS.items())
    return f"Its length is {lengths}; give its --unit or --length"


def _bottom(lowest: float, highest: float, given: float | None, say: Say) -> float:
    """How far above the floor a model starts. Its z = 0 is the floor, unless it reaches under that or flies."""
    if given is not None or abs(lowest) < FLAT:
        return given or 0.0
    if 0 < lowest <= max(_CLEARANCE, highest - lowest):
        say(f"taking z = 0 as the floor, {lowest:.3g} m under its lowest point; --bottom 0 sets it down")
        return lowest
    say(f"taking its lowest point, at z = {lowest:.3g} m, as the floor; --bottom says otherwise")
    return 0.0
