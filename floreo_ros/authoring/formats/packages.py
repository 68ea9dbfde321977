"""Where the meshes and packages lie that a URDF or a xacro file names."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from urllib.parse import unquote

_DEPTHS = ("", "*/", "*/*/", "*/*/*/")  # Of a package in a folder that is given: a workspace has src/repository/.


class NotFoundError(ValueError):
    """Of a package."""


def split(address: str) -> tuple[str, str]:
    """The scheme, which is "" for a path, and the rest."""
    scheme, _, rest = address.strip().replace("\\", "/").rpartition("://")
    return scheme, rest


def folder(package: str, file: Path, folders: Sequence[Path]) -> Path:
    """What `$(find package)` stands for in that file."""
    found = [each for each in candidates(package, file, folders) if os.path.isdir(each)]
    if not found:
        raise NotFoundError(f"the package '{package}' is not found; {_hint(package)}")
    # A repository, or a package's own Python code, may lie in a folder of the same name.
    return next((each for each in found if _name_of(each / "package.xml") == package), found[0]).absolute()


def locate(name: str, urdf: Path, folders: Sequence[Path]) -> Path:
    """name: a path, or a file://, package:// or model:// address. folders: packages, or folders that hold some."""
    scheme, rest = split(name)
    if scheme in ("package", "model"):
        package, _, rest = rest.lstrip("/").partition("/")
        roots = chain(_given(package, folders), folders, candidates(package, urdf, ()))
        hint = _hint(package)
    elif scheme in ("", "file"):
        roots = chain([urdf.parent, urdf.absolute().parent.parent], folders)
        hint = "a relative path counts from the URDF's folder, or from --package-path"
    else:
        raise ValueError(f"the mesh {name} is not on this computer; download it, and name the file")
    for root in roots:
        for path in (root / rest, root / unquote(rest)):
            if path.is_file():
                return path
    raise ValueError(f"the mesh {name} is not found; {hint}. --collision takes the collision shapes instead")


def candidates(package: str, file: Path, folders: Sequence[Path]) -> Iterator[Path]:
    """The folders that may be the package: those given, those about the file, and those that ROS knows."""
    yield from _given(package, folders)
    for parent in (*Path(os.path.abspath(file)).parents, *file.resolve().parents):
        if parent.name == package or _name_of(parent / "package.xml") == package:
            yield parent
        yield parent / package
    yield from (prefix / "share" / package for prefix in listed("AMENT_PREFIX_PATH"))
    yield from _given(package, listed("ROS_PACKAGE_PATH"))


def listed(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _hint(package: str) -> str:
    return f"give the folder of the package '{package}' with --package-path, or source its workspace"


def _given(package: str, folders: Sequence[Path]) -> Iterator[Path]:
    for each in folders:
        yield each / package
        yield from _packages_in(each, package)
        if each.resolve().name == package:
            yield each


def _packages_in(folder: Path, package: str) -> Iterator[Path]:
    for depth in _DEPTHS:
        yield from (file.parent for file in sorted(folder.glob(depth + "package.xml")) if _name_of(file) == package)


def _name_of(manifest: Path) -> str | None:
    found = re.search(rb"<name>\s*([\w-]+)\s*</name>", manifest.read_bytes()) if os.path.isfile(manifest) else None
    return found[1].decode() if found else None
