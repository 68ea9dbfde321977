"""A bag's objects from the whole recording."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ..core import Scan
from ..core.offline.recorder import Recorder
from ..core.offline.smoother import Smoother
from ..core.settings import Config
from ..messages.intake import Result
from .reader import Bag
from .replay import Replay


class SmoothedReplay(Replay):
    """Iterating gives the live results. `finished` takes them in, and gives the smoothed ones."""

    def __init__(self, bag: Bag, config: Config, warn: Callable[[str], None], recorder: Recorder | None = None) -> None:
        self._recorder = recorder or Recorder(config)
        super().__init__(bag, config, warn, self._recorder)

    def finished(self, live: Iterable[Result]) -> Iterator[Result]:
        """The same scans in the same order, without their points unless the scenery needs them."""
        heads = [
            Result(each.frame_id, _without_points(each.scan), [], targets=each.targets)
            for each in super().finished(live)
        ]
        journal = self._recorder.journal()
        smoother = Smoother(journal, self._recorder.config)
        # A bag that loops repeats its stamps, and so do sensors that share a trigger. Both keep their order.
        arrivals: dict[int, list[int]] = defaultdict(list)
        for scan, stamp_ns in enumerate(journal.scans.stamp_ns[journal.step_of_scan].tolist()):
            arrivals[stamp_ns].append(scan)
        # No cloud is kept, so the scenery takes a second pass, whose warnings the first has given.
        for head in Replay(self._bag, self._config, lambda _: None) if self._config.output.scenery else heads:
            yield replace(head, objects=smoother.objects(arrivals[head.stamp_ns].pop(0)))


def _without_points(scan: Scan) -> Scan:
    return Scan(scan.stamp_ns, (), scan.sensor, scan.origin)


def replay_of(bag: Bag, config: Config, warn: Callable[[str], None], smooth: bool, for_mcap: bool = False) -> Replay:
    """for_mcap: no other output holds the scenery."""
    if not for_mcap:
        config = replace(config, output=replace(config.output, scenery=False))
    return SmoothedReplay(bag, config, warn) if smooth else Replay(bag, config, warn)
