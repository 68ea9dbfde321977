"""Many bags at once, on all cores or on a Dask cluster."""

from __future__ import annotations

import hashlib
import multiprocessing
import os
import signal
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path

from ..config.map_file import MapFile
from ..core.settings import Config
from ..files import OUT_OF_MEMORY, InputError, remove_drafts, write_text
from . import writer
from .reader import Bag
from .smoothed import replay_of


@dataclass(frozen=True)
class Job:
    bag: Path
    output: Path
    config: Config
    smooth: bool = False

    @property
    def _receipt(self) -> Path:
        return self.output.with_name(f".{self.output.name}.done")

    def _fingerprint(self) -> str:
        files = [*(sorted(self.bag.iterdir()) if self.bag.is_dir() else [self.bag]), self.output]
        if self.config.input.map_file:
            stored = MapFile.read(self.config.input.map_file)
            files += [stored.path, stored.image]
        facts = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files]
        inputs = (self.config, facts, "smooth") if self.smooth else (self.config, facts)
        return hashlib.sha256(repr(inputs).encode()).hexdigest()

    def is_done(self) -> bool:
        """Whether the output is what this bag and these parameters gave before."""
        try:
            return self._receipt.read_text(encoding="utf-8") == self._fingerprint()
        except (OSError, ValueError):
            return False

    def run(self) -> Outcome:
        warnings: list[str] = []
        try:
            with (
                Bag(self.bag, warnings.append, self.config.input) as bag,
                writer.results(self.output, self.config, warnings.append) as write,
            ):
                replay = replay_of(bag, self.config, warnings.append, self.smooth, writer.is_mcap(self.output))
                scans = sum(1 for _ in map(write, replay.finished(replay)))
            write_text(self._receipt, self._fingerprint())
            remove_drafts(self.output)
        except InputError as error:
            return Outcome(self.bag, 0, warnings, str(error))
        except MemoryError:
            return Outcome(self.bag, 0, warnings, f"{self.bag}: {OUT_OF_MEMORY}")
        except Exception as error:  # One bag must not cost the others.
            return Outcome(self.bag, 0, warnings, f"{self.bag}: {error!r}")
        return Outcome(self.bag, scans, warnings, None)


@dataclass(frozen=True)
class Outcome:
    bag: Path
    scans: int
    warnings: Sequence[str]
    error: str | None


def plan(bags: Sequence[Path], folder: Path, suffix: str, config: Config, smooth: bool = False) -> list[Job]:
    """One job a bag. Bags of the same name get a mark of their path, so that no output serves two."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; several bags need a folder")
    stems = {path: path.name if path.is_dir() else path.stem for path in (bag.resolve() for bag in bags)}
    repeats = Counter(stems.values())
    jobs = []
    for path, stem in stems.items():
        mark = f"-{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}" if repeats[stem] > 1 else ""
        jobs.append(Job(path, folder.resolve() / f"{stem}{mark}{suffix}", config, smooth))
    return jobs


def run_locally(jobs: Sequence[Job], workers: int) -> Iterator[Outcome]:
    """A worker that dies takes its pool with it. The jobs that were left then run one by one, to find the cause."""
    if not jobs:
        return
    lost = []
    pool = ProcessPoolExecutor(min(workers, len(jobs)), multiprocessing.get_context("spawn"), _leave_ctrl_c_to_parent)
    try:
        futures = {pool.submit(job.run): job for job in jobs}
        for future in as_completed(futures):
            try:
                yield future.result()
            except BrokenProcessPool:
                lost.append(futures[future])
    except BaseException:
        for process in multiprocessing.active_children():
            process.terminate()
        pool.shutdown(cancel_futures=True)
        for job in jobs:
            remove_drafts(job.output)
        raise
    pool.shutdown()
    for job in lost:
        remove_drafts(job.output)
        yield from (
            run_locally([job], 1) if len(jobs) > 1 else [Outcome(job.bag, 0, [], f"{job.bag}: its worker was killed")]
        )


def run_on_cluster(jobs: Sequence[Job], address: str) -> Iterator[Outcome]:
    """Dask runs a job again where its worker dies. Workers need this package, and the same paths."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask; install this package with the extra "[dask]"') from None
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    with client:
        futures = {client.submit(job.run, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures):
            try:
                yield future.result()
            except Exception as error:
                yield Outcome(futures[future].bag, 0, [], f"{futures[future].bag}: the cluster gave up: {error}")


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
