"""The `floreo` command. A command is imported only when it runs, so the node needs no other's libraries."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence

from ..files import OUT_OF_MEMORY, InputError

COMMANDS = {
    "demo": "track a simulated scene, and get a table, an animation and a report",
    "node": "run the live ROS 2 node",
    "setup": "look at a recording of your robot, and write its parameters",
    "track": "replay bags through the tracker, with no ROS",
    "play": "publish a bag or a simulated scene on ROS 2 topics",
    "rviz": "open RViz 2 on the node's sensors and objects",
    "simulate": "write a simulated scene as a bag with truth",
    "evaluate": "score tracks against truth",
    "report": "replay a bag into one HTML page",
    "explain": "show why a class is, or is not, found at a place",
    "export": "write a bag's smoothed boxes and its clouds, for OpenPCDet or SUSTechPOINTS",
    "dictionary": "check, show, import or learn classes",
}
_ON_ROS = ("node", "play", "rviz")  # They take --ros-args, and Ctrl-C is their usual end.
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are tiny, so a BLAS thread pool would only spin on the other cores. This must precede numpy.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    words = list(sys.argv[1:] if argv is None else argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # nohup has it ignored.
        signal.signal(signal.SIGHUP, _hang_up)
    try:
        code = _run(words)
        sys.stdout.flush()
    except InputError as error:
        print(f"floreo: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print(f"floreo: {OUT_OF_MEMORY}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        print(f"floreo: this command needs the Python package '{error.name}'; install it with pip", file=sys.stderr)
        return 2
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python fails again as it flushes at exit.
        if isinstance(error, BrokenPipeError):
            return 0
        print(f"floreo: {error.filename or 'output'}: {error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 0 if words and words[0] in _ON_ROS else _INTERRUPTED
    return code


def node_main() -> int:
    return main(["node", *sys.argv[1:]])


def _hang_up(*_: object) -> None:
    """A terminal that closes sends SIGHUP twice, and the second must not cut the cleaning up short."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    raise KeyboardInterrupt


def _run(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="floreo",
        description="Track and classify objects in point clouds with a dictionary of polygons.",
        epilog="example: floreo track drive.mcap -o tracks.jsonl",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if words[:1] == [name]:
            importlib.import_module(f"{__name__}.{name}").declare(command)
    split = words.index("--ros-args") if "--ros-args" in words and words[0] in _ON_ROS else len(words)
    arguments = parser.parse_args(words[:split], argparse.Namespace(ros_words=words[split:]))
    return int(arguments.run(arguments) or 0)
