"""When a sensor's rays were measured. While the robot turns, the right timing is the one that keeps the walls still.

A wrong order of rays bends a sweep, so two sweeps fit each other badly however they are laid. A wrong stamp turns a
sweep as a whole, by the turn rate times the offset. An odometry that slips also turns it, but in proportion to the
turn itself, so the two can be told apart wherever the turn rate changes.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..core.geometry import Array, wrap
from .ray_order import RAY_ORDERS
from .traces import OFFSETS, Timing, Trace

_LOOK_BACK_NS = 1_500_000_000
_RATE_CHANGE, _TURN = 0.05, 0.2  # rad/s and rad, between two sweeps, either of which makes them worth comparing.
_PAIRS, _FEWEST_PAIRS, _REMEASURED_PAIRS = 40, 4, 10
_ROUNDS = 3  # Of choosing a timing, and measuring again under it.
_RARELY_NS = 2 * 10**9  # Between two comparisons, once there are that many.
_FEWEST_FACETS, _LEAST_AGREEMENT = 25, 0.3
_CHANCE_OF_ORDER, _CHANCE_OF_OFFSET = 1e-3, 1e-5  # That noise alone passes a test. The tests are made again and again.
_BETTER_ORDER = 0.02  # The least gain in agreement.
_EXPLAINED, _OVERTURNED = 0.5, 0.8  # The least share of the turns' squared error that an offset removes; a second one.
_SLIP = 0.1  # The usual share by which an odometry misjudges a turn.
_TURN_NOISE = 2e-4  # rad: no registration is better.
TOLERANCE = np.radians(1.0)
_GRID = np.arange(*OFFSETS, 0.001)
_LARGE_CHANGE = 0.05  # s. What was measured so far from the offset is void.
_LEAST_OFFSET, _MOST_OFFSET, _LEAST_CHANGE = 0.005, 1.0, 0.002  # s


@dataclass(eq=False)
class _Pair:
    """By ray order: agreement of the two sweeps, and the turn from one's middle to the other's that they show, rad."""

    earlier: Trace
    later: Trace
    agreement: dict[str, float]
    turn: dict[str, float]
    offset: float = 0.0  # That they were measured with.

    def measure(self, timing: Timing) -> None:
        self.offset = timing.offset
        fit = self.later.registered(self.earlier, timing)
        self.agreement[timing.order] = fit.agreement
        self.turn[timing.order] = float(self.told_turn(timing.offset)) + fit.motion.turn

    def told_turn(self, offset: Array | float) -> Array:
        before, after = (each.path.heading(each.middle + offset) for each in (self.earlier, self.later))
        return wrap(after - before)


class TimingWatch:
    """timing: the one in force. It changes only where the sweeps leave no doubt, and only where it is open.

    tolerance: the error of a turn, rad, that an offset may leave. Past it, more is wrong with the poses.
    """

    def __init__(self, timing: Timing, order_is_open: bool, offset_is_open: bool) -> None:
        self.timing, self.tolerance = timing, TOLERANCE
        self._order_is_open, self._offset_is_open = order_is_open, offset_is_open
        self._traces: deque[Trace] = deque()
        self._pairs: deque[_Pair] = deque(maxlen=_PAIRS)

    @property
    def comparisons(self) -> int:
        return len(self._pairs)

    @property
    def is_settled(self) -> bool:
        return len(self._pairs) == _PAIRS

    def add(self, trace: Trace) -> None:
        """The sweep before this one is compared, since the poses after it are known by now."""
        traces = self._traces = deque(
            each for each in self._traces if 0 < trace.stamp_ns - each.stamp_ns <= _LOOK_BACK_NS
        )
        if traces:
            trace.turn_rate = wrap(trace.heading - traces[-1].heading) / ((trace.stamp_ns - traces[-1].stamp_ns) / 1e9)
            if self._compare(traces[-1], trace.turn_rate) and len(self._pairs) >= _FEWEST_PAIRS:
                self._judge()
        traces.append(trace)

    def _compare(self, later: Trace, turn_rate: float) -> bool:
        """turn_rate: during the later sweep. That during any other is known to the trace after it."""
        orders = RAY_ORDERS if self._order_is_open and later.returns.duration else (self.timing.order,)
        rests = self.is_settled and 0 <= later.stamp_ns - self._pairs[-1].later.stamp_ns < _RARELY_NS
        if rests or not (self._offset_is_open or len(orders) > 1):
            return False
        traces = list(self._traces)
        telling = [
            earlier
            for earlier, following in zip(traces, traces[1:], strict=False)
            if abs(turn_rate - (following.turn_rate or 0.0)) > _RATE_CHANGE
            or abs(wrap(later.heading - earlier.heading)) > _TURN
        ]
        if not telling or min(len(later.facets), len(telling[-1].facets)) < _FEWEST_FACETS:
            return False
        pair = _Pair(telling[-1], later, {}, {})
        for order in orders:
            pair.measure(self.timing._replace(order=order))
        if is_usable := max(pair.agreement.values()) > _LEAST_AGREEMENT:
            self._pairs.append(pair)
        return is_usable

    def _judge(self) -> None:
        for _ in range(_ROUNDS):
            order, before = self._best_order(), self.timing.offset
            self.timing = Timing(order, self._best_offset(order) if self._offset_is_open else before)
            if self.timing.offset == before:
                return
            self._measure_again(self.timing.offset)

    def _measure_again(self, offset: float) -> None:
        """The old offset bent the sweeps, and with them what they showed."""
        latest = list(self._pairs)[-_REMEASURED_PAIRS:]
        for trace in {*self._traces, *(each for pair in latest for each in (pair.earlier, pair.later))}:
            trace.cover(offset)
        for pair in latest:
            for order in pair.agreement:
                pair.measure(Timing(order, offset))
        self._pairs = deque((each for each in self._pairs if abs(each.offset - offset) < _LARGE_CHANGE), _PAIRS)

    def _best_order(self) -> str:
        """A paired t-test of the best against the one in force."""
        pairs, now = [pair for pair in self._pairs if len(pair.agreement) > 1], self.timing.order
        if len(pairs) < _FEWEST_PAIRS:
            return now
        best = max(RAY_ORDERS, key=lambda order: sum(pair.agreement[order] for pair in pairs))
        gains = np.array([pair.agreement[best] - pair.agreement[now] for pair in pairs])
        error = gains.std(ddof=1) / np.sqrt(len(gains))
        return best if gains.mean() > max(_BETTER_ORDER, -stdtrit(len(gains) - 1, _CHANCE_OF_ORDER) * error) else now

    def _best_offset(self, order: str) -> float:
        """Least squares on measured turn = (1 + slip) told turn(offset), and an F-test against the offset in force."""
        now = self.timing.offset
        pairs = [pair for pair in self._pairs if pair.agreement.get(order, 0.0) > _LEAST_AGREEMENT]
        if len(pairs) < _FEWEST_PAIRS:
            return now
        told = np.array([pair.told_turn(np.append(now + _GRID, now)) for pair in pairs])
        errors = wrap(np.array([pair.turn[order] for pair in pairs])[:, None] - told)
        # A single registration may have failed, so the pair that speaks most for a change has no say.
        rest = np.arange(len(pairs)) != (errors[:, -1] ** 2 - errors[:, _cost(errors, told).argmin()] ** 2).argmax()
        cost = _cost(errors[rest], told[rest])
        best, freedom = int(cost[:-1].argmin()), len(pairs) - 3
        gain, variance = cost[-1] - cost[best], max(cost[best] / freedom, _TURN_NOISE**2)
        share = _OVERTURNED if now and abs(_GRID[best]) > _LARGE_CHANGE else _EXPLAINED
        is_sure = gain > max(stdtrit(freedom, _CHANCE_OF_OFFSET) ** 2 * variance, share * cost[-1])
        is_sure &= variance < self.tolerance**2
        offset = round(now + float(_GRID[best]), 3)
        offset = offset if abs(offset) >= _LEAST_OFFSET else 0.0
        return offset if is_sure and abs(offset) <= _MOST_OFFSET and abs(offset - now) >= _LEAST_CHANGE else now


def _cost(errors: Array, told: Array) -> Array:
    """For each offset, the squared errors of the turns (pairs, offsets), less what a slip explains."""
    prior = max(float((errors**2).mean(axis=0).min()), _TURN_NOISE**2) / _SLIP**2
    return (errors**2).sum(axis=0) - (errors * told).sum(axis=0) ** 2 / ((told**2).sum(axis=0) + prior)
