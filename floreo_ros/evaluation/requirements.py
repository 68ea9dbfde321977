"""Conditions on figures, such as `vehicle.mota>=0.6`."""

from __future__ import annotations

import operator
import re
from typing import Any

from ..config.schema import nearest
from ..files import InputError

_OPERATORS = {">=": operator.ge, "<=": operator.le, "==": operator.eq, ">": operator.gt, "<": operator.lt}
_FORM = re.compile(r"\s*(.+?)\s*(>=|<=|==|>|<)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")
# These exist only where something was matched. A run that found nothing misses them; it did not mistype them.
_OF_MATCHES = (
    "iou",
    "centre_m",
    "npe",
    "chamfer_m",
    "axis_deg",
    "speed_mps",
    "label_right",
    "moving_heading_deg",
    "nees",
    "inside_95",
)


def unmet(requirement: str, figures: dict[str, Any]) -> str | None:
    """Why the figures fail a requirement, or None. A figure with no group is that of `all`."""
    parts = _FORM.fullmatch(requirement)
    if not parts:
        raise InputError(f"--require {requirement!r}: expected FIGURE>=NUMBER, or <=, ==, > or <; quote it in a shell")
    name, sign, bound = parts.groups()
    flat = {key: value for key, value in figures.items() if not isinstance(value, dict)}
    for group, values in figures.items():
        if isinstance(values, dict):
            flat |= {f"{group}.{key}": value for key, value in (dict.fromkeys(_OF_MATCHES) | values).items()}
    key = name if name in flat else f"all.{name}"
    if key not in flat:
        raise InputError(
            f"--require {requirement!r}: this truth gives no figure '{name}'; the nearest is '{nearest(name, flat)}'"
        )
    if flat[key] is None:
        return f"{requirement}: nothing was matched to measure it on"
    return None if _OPERATORS[sign](flat[key], float(bound)) else f"{requirement}: it is {flat[key]:.4g}"
