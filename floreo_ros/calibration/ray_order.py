"""The orders in which a laser may measure its ranges."""

from __future__ import annotations

import numpy as np

from ..core.geometry import Array

RAY_ORDERS = ("forward", "backward", "forward_from_middle", "backward_from_middle", "at_once")


def ray_times(shares: Array, duration: float, order: str) -> Array:
    """Seconds after the stamp. shares: from 0 for the first of a laser's ranges to 1 for the last."""
    if order == "at_once":
        return np.zeros_like(shares)
    shares = 1 - shares if order.startswith("backward") else shares
    return duration * ((shares + 0.5) % 1 if order.endswith("middle") else shares)
