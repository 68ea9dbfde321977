"""A library's work in a process of its own, which is held to a time and a size, and whose crash is only an error."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass

# Python starts with the current folder on its path, which may be the model's.
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_REFUSED, _OUT_OF_MEMORY = 3, 4  # Exit codes.


@dataclass(frozen=True)
class Budget:
    """task: as a message names it. advice: for a file that needs more."""

    task: str
    seconds: int
    gigabytes: int
    advice: str


def run(budget: Budget, work: Callable[..., bytes], *arguments: object) -> bytes:
    """work: a module's function. Its ValueError is raised here."""
    command, request = [sys.executable, "-c", _START, *sys.path], pickle.dumps((budget, work, arguments))
    threads = {"OPENBLAS_NUM_THREADS": "1"}  # Each would reserve some of the memory.
    try:
        done = subprocess.run(
            command, input=request, capture_output=True, timeout=budget.seconds, env=os.environ | threads
        )
    except subprocess.TimeoutExpired:
        raise ValueError(f"{budget.task} is past the limit of {budget.seconds} s; {budget.advice}") from None
    if done.returncode == _REFUSED:
        raise ValueError(done.stdout.decode())
    if done.returncode == _OUT_OF_MEMORY:
        raise ValueError(f"{budget.task} is past the limit of {budget.gigabytes} GB of memory; {budget.advice}")
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = signal.strsignal(-done.returncode) if done.returncode < 0 else last_line
        raise ValueError(f"{budget.task} failed: {cause}")
    return done.stdout


def serve() -> None:
    """The worker's side."""
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # Libraries print.
        budget, work, arguments = pickle.load(sys.stdin.buffer)
        _keep_to(budget)
        try:
            answer.write(work(*arguments))
        except MemoryError:
            sys.exit(_OUT_OF_MEMORY)
        except ValueError as error:
            answer.write(str(error).encode(errors="replace"))
            sys.exit(_REFUSED)


def _keep_to(budget: Budget) -> None:
    """The limit on processor time ends a worker whose parent was killed."""
    if sys.platform == "linux":
        import resource

        limits = {
            resource.RLIMIT_DATA: budget.gigabytes * 2**30,
            resource.RLIMIT_CPU: budget.seconds + 1,
            resource.RLIMIT_CORE: 0,
        }
        for kind, limit in limits.items():
            least = min(each for each in (limit, *resource.getrlimit(kind)) if each != resource.RLIM_INFINITY)
            resource.setrlimit(kind, (least, least))
