"""A bag's objects from the whole recording, in one pass over it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from ..core import Scan
from ..core.offline.recorder import Recorder
from ..core.offline.smoother import Smoother
from ..core.settings import Config
from ..messages.intake import Result
from .reader import Bag
from .replay import Replay


class SmoothedReplay(Replay):
    """Iterating gives the live results. `finished` takes them in, and gives the smoothed ones."""

    def __init__(self, bag: Bag, config: Config, warn: Callable[[str], None]) -> None:
        self._recorder = Recorder(config)
        super().__init__(bag, config, warn, self._recorder)

    def finished(self, live: Iterable[Result]) -> Iterator[Result]:
        """The same scans in the same order, without their points."""
        heads = [(result.frame_id, result.stamp_ns, result.scan.sensor) for result in live]
        journal = self._recorder.journal()
        smoother = Smoother(journal, self._recorder.config)
        # A bag that loops repeats its stamps, and so do sensors that share a trigger. Both keep their order.
        arrivals: dict[int, list[int]] = defaultdict(list)
        for scan, stamp_ns in enumerate(journal.scans.stamp_ns[journal.slot_of_scan].tolist()):
            arrivals[stamp_ns].append(scan)
        for frame_id, stamp_ns, sensor in heads:
            yield Result(frame_id, Scan(stamp_ns, (), sensor), smoother.objects(arrivals[stamp_ns].pop(0)))


def replay_of(bag: Bag, config: Config, warn: Callable[[str], None], smooth: bool) -> Replay:
    return SmoothedReplay(bag, config, warn) if smooth else Replay(bag, config, warn)
