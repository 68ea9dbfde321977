"""Many thin layers to few prisms: the merge that changes the least comes first."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import shapely

from ..draft import DraftPart
from ..outlines import polygons_of

_FREE, _CHEAP = 2e-4, 2.5e-3  # Costs, as `Costs` has them.
_VANISHING = 6.0  # What a prism that is lost whole costs on top: a slanted leg is better too thick than gone.
_SAME = 0.005  # The share by which two sections of one prism may differ.
_NEIGHBOURS = 5  # So many prisms of the most like bounds are tried as partners.


class Costs:
    """What a change to the prisms costs: the share of the volume that it gets wrong, plus the mean share of a
    section, plus the share of the sides that is lost. By the last two, a thin leg weighs as much as a sensor sees."""

    def __init__(self, layers: Sequence[DraftPart]) -> None:
        self._levels = np.array([layers[0].bottom, *(layer.top for layer in layers)])
        self._regions = np.array([layer.region for layer in layers])
        thickness, area = np.diff(self._levels), shapely.area(self._regions)
        usual = np.maximum(area, area[area > 0].min())
        self._per_area = thickness / (thickness @ area) + thickness / thickness.sum() / usual
        self._sides = float(thickness @ shapely.length(self._regions))

    def change(self, prism: DraftPart, region: shapely.Geometry) -> float:
        """Of giving a prism another section."""
        if region is prism.region:
            return 0.0
        shared = prism.region.intersection(region).area
        wrong, lost = prism.region.area + region.area - 2 * shared, 1 - shared / prism.region.area
        side = prism.region.length * (prism.top - prism.bottom) / self._sides
        per_area = self._per_area[self._between(prism.bottom, prism.top)].sum()
        return float(wrong * per_area + (lost + _VANISHING * lost**4) * side)

    def fill(self, region: shapely.Geometry, bottom: float, top: float) -> float:
        """Of a new prism. It is free where the model is solid."""
        layers = self._between(bottom, top)
        some = slice(layers.start, layers.stop, max((layers.stop - layers.start) // 4, 1))
        air = shapely.area(shapely.difference(region, self._regions[some]))
        return float(air.mean() * self._per_area[layers].sum()) if len(air) else 0.0

    def _between(self, bottom: float, top: float) -> slice:
        return slice(*np.searchsorted(self._levels, [bottom, top]))


def runs(layers: Sequence[DraftPart]) -> list[DraftPart]:
    """One prism for each piece of a section, as far up as it stays the same."""
    ended: list[DraftPart] = []
    rising: list[DraftPart] = []
    for layer in layers:
        below, rising = rising, []
        for piece in polygons_of(layer.region):
            same = next((prism for prism in below if _is_same(prism.region, piece)), None)
            rising.append(replace(layer, region=piece) if same is None else replace(same, top=layer.top))
            below = [prism for prism in below if prism is not same]
        ended += below
    return ended + rising


def merged(prisms: Sequence[DraftPart], costs: Costs, few: int, many: int) -> list[DraftPart]:
    """Down to `many` prisms any merge is made, down to `few` a cheap one, and then only one that is all but free."""
    queue = _Queue(prisms, costs)
    while len(queue.alive) > 1:
        cost, old, new = queue.cheapest()
        if len(queue.alive) <= many and cost > (_CHEAP if len(queue.alive) > few else _FREE):
            break
        queue.exchange(old, new)
    return list(queue.alive)


class _Queue:
    """The prisms, and the changes that would make them one fewer."""

    def __init__(self, prisms: Sequence[DraftPart], costs: Costs) -> None:
        self.alive = {prism: _bounds(prism) for prism in prisms}
        self._costs, self._order = costs, count()
        self._heap: list[tuple[float, int, tuple[DraftPart, ...], DraftPart | None]] = []
        self._tried: set[frozenset[DraftPart]] = set()
        for prism in prisms:
            self._propose(prism)

    def cheapest(self) -> tuple[float, tuple[DraftPart, ...], DraftPart | None]:
        while True:
            cost, _, old, new = heapq.heappop(self._heap)
            if all(prism in self.alive for prism in old):
                return cost, old, new

    def exchange(self, old: Sequence[DraftPart], new: DraftPart | None) -> None:
        for prism in old:
            del self.alive[prism]
        if new is not None:
            self.alive[new] = _bounds(new)
            self._propose(new)

    def _propose(self, prism: DraftPart) -> None:
        self._push(self._costs.change(prism, shapely.Polygon()), (prism,), None)
        prisms, bounds = list(self.alive), np.array(list(self.alive.values()))
        apart = np.maximum(np.maximum(bounds[:, 4] - prism.top, prism.bottom - bounds[:, 5]), 0)
        unlike = np.abs(bounds - self.alive[prism])[:, :4].sum(axis=1) + apart
        for other in (prisms[i] for i in np.argsort(unlike, kind="stable")[: _NEIGHBOURS + 1]):
            if other is not prism and (pair := frozenset((prism, other))) not in self._tried:
                self._tried.add(pair)
                cost, new = min(_merges(other, prism, self._costs), key=lambda merge: merge[0])
                self._push(cost, (prism, other), new)

    def _push(self, cost: float, old: tuple[DraftPart, ...], new: DraftPart | None) -> None:
        heapq.heappush(self._heap, (cost, next(self._order), old, new))


def _merges(first: DraftPart, second: DraftPart, costs: Costs) -> Iterator[tuple[float, DraftPart]]:
    """The prisms that could stand for both: with the section of either, or with what holds both."""
    both = first.region.union(second.region)
    gap = min(first.top, second.top), max(first.bottom, second.bottom)
    for region in (first.region, second.region, both if isinstance(both, shapely.Polygon) else both.convex_hull):
        cost = costs.change(first, region) + costs.change(second, region) + costs.fill(region, *gap)
        yield cost, DraftPart(region, min(first.bottom, second.bottom), max(first.top, second.top))


def _bounds(prism: DraftPart) -> tuple[float, ...]:
    return (*prism.region.bounds, prism.bottom, prism.top)


def _is_same(first: shapely.Polygon, second: shapely.Polygon) -> bool:
    allowed = _SAME * first.area
    if abs(first.area - second.area) > allowed or not first.intersects(second):
        return False
    near = first.hausdorff_distance(second) < _SAME * first.length
    return near and first.symmetric_difference(second).area < allowed
