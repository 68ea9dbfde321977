"""Macros expanded by the `xacro` package.

Its expressions are Python, and its own checks let a file reach the interpreter. So it runs in a worker, where an
expression may only compute, and where no command, connection or writing of a file is let through.
"""

from __future__ import annotations

import ast
import io
import json
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from . import packages, worker
from .common import MAX_XML_BYTES, library, xml_text

BUDGET = worker.Budget("expanding it", 30, 1, "look for a macro or an expression that grows without end")
_FRAMES = ("gi_frame", "gi_code", "cr_frame", "cr_code", "ag_frame", "ag_code")  # A generator's way to its caller.
_ACTS = (
    "os.",
    "subprocess.",
    "_posixsubprocess.",
    "socket.",
    "ctypes.",
    "shutil.",
    "pty.",
    "_winapi.",
)  # Audit events.
_READS = ("os.listdir", "os.scandir")
_MOST_WARNINGS = 5


class _Arguments(dict[str, str]):
    """Notes which of its names the file asks for."""

    def __init__(self, given: Iterable[tuple[str, str]]) -> None:
        super().__init__(given)
        self.unused = set(self)

    def __contains__(self, name: object) -> bool:
        self.unused -= {name}
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.unused -= {name}
        return super().__getitem__(name)


def expand(
    text: str, path: Path, folders: Sequence[Path], arguments: Sequence[tuple[str, str]]
) -> tuple[str, list[str]]:
    """The expanded text, and xacro's warnings. text: that of `path`. folders: where packages are looked for first."""
    library("xacro")
    expanded, warnings = json.loads(worker.run(BUDGET, _expand, text, path.absolute(), folders, arguments))
    return expanded, warnings


def forbid_acts(event: str, details: tuple[Any, ...]) -> None:
    """An audit hook, for whatever might get past the check of the expressions."""
    is_writing = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC)
    if is_writing or (event.startswith(_ACTS) and event not in _READS):
        raise PermissionError(f"a model may only be read, and this one asks for '{event}'")


def _expand(text: str, path: Path, folders: Sequence[Path], given: Sequence[tuple[str, str]]) -> bytes:
    """Only for a worker: it changes the library and the interpreter for good."""
    xacro, substitutions = library("xacro"), library("xacro.substitution_args")
    xacro.open = _open
    substitutions._eval_find = substitutions._eval_dict["find"] = lambda name: str(packages.folder(name, path, folders))
    _confine(xacro, substitutions)
    arguments, said = _Arguments(given), io.StringIO()
    xacro.init_stacks(str(path))
    try:
        with redirect_stderr(said):
            document = xacro.parse(text)
            xacro.process_doc(document, mappings=arguments)
        expanded = document.toxml()
    except Exception as error:
        raise _explained(error, xacro.filestack[1:]) from None
    if arguments.unused:
        raise ValueError(f"has no argument '{min(arguments.unused)}'; check --arg")
    if len(expanded) > MAX_XML_BYTES:
        raise ValueError(f"once expanded, it is past the limit of {MAX_XML_BYTES // 2**20} MB")
    warnings = dict.fromkeys(line for line in said.getvalue().splitlines() if line.startswith(("warning:", "error:")))
    return json.dumps([expanded, [f"xacro's {line[:300]}" for line in warnings][:_MOST_WARNINGS]]).encode()


def _open(name: str) -> io.StringIO:
    """An included file, in any encoding and within the limit. An optional one is passed over on an OSError."""
    if not os.path.isfile(name):
        raise FileNotFoundError(0, "there is no such file", name)
    return io.StringIO(xml_text(Path(name)))


def _confine(xacro: Any, substitutions: Any) -> None:
    evaluate = xacro.safe_eval

    def checked(expression: str, *scopes: Any) -> Any:
        _check(expression)
        return evaluate(expression, *scopes)

    xacro.safe_eval = checked
    # `$(eval ...)` would have all of Python's built-in functions.
    substitutions.eval = lambda expression, _, names: checked(expression, dict(xacro._global_symbols["python"]), names)
    xacro._global_symbols["python"].pop("vars", None)
    sys.dont_write_bytecode = True
    sys.addaudithook(forbid_acts)


def _check(expression: str) -> None:
    for node in ast.walk(ast.parse(expression.strip(), mode="eval")):
        if isinstance(node, ast.Attribute) and (node.attr.startswith("_") or node.attr in _FRAMES):
            raise ValueError(f"an expression may only compute, and '.{node.attr}' reaches into Python")
        if isinstance(node, ast.Name) and node.id.startswith("__"):
            raise ValueError(f"an expression may only compute, and '{node.id}' reaches into Python")


def _explained(error: Exception, included: Sequence[str]) -> Exception:
    """included: the files that were open, the innermost last."""
    cause = error
    while getattr(cause, "exc", None):  # xacro wraps what it catches.
        cause = cause.exc  # type: ignore[attr-defined]
    if isinstance(cause, MemoryError):
        return cause
    words = " ".join(str(cause if isinstance(cause, packages.NotFoundError) else error).split())[:400]
    if isinstance(cause, RecursionError):
        words = "a macro calls itself, or a file includes itself, without end"
    elif type(cause).__name__ == "ArgException":
        words = f"its argument '{cause}' has no value; give --arg {cause}:=VALUE"
    elif "unbound prefix" in words:
        words += '; the root element needs xmlns:xacro="http://www.ros.org/wiki/xacro", and the like for other prefixes'
    return ValueError(f"cannot be expanded: {words}" + "".join(f" (in {name})" for name in included[-1:]))
