"""Where the mesh that a URDF names lies."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

_DEPTHS = ("", "*/", "*/*/", "*/*/*/")  # Of a package in a folder that is given: a workspace has src/repository/.


def locate(name: str, urdf: Path, folders: Sequence[Path]) -> Path:
    """name: a path, or a file://, package:// or model:// address. folders: packages, or folders that hold some."""
    scheme, _, rest = name.strip().replace("\\", "/").rpartition("://")
    if scheme in ("package", "model"):
        package, _, rest = rest.lstrip("/").partition("/")
        roots = _roots(package, urdf.absolute(), folders)
        hint = f"give the folder of the package '{package}' with --package-path, or source its workspace"
    elif scheme in ("", "file"):
        roots = iter([urdf.parent, urdf.absolute().parent.parent, *folders])
        hint = "a relative path counts from the URDF's folder, or from --package-path"
    else:
        raise ValueError(f"the mesh {name} is not on this computer; download it, and name the file")
    for root in roots:
        for path in (root / rest, root / unquote(rest)):
            if path.is_file():
                return path
    raise ValueError(f"the mesh {name} is not found; {hint}. --collision takes the collision shapes instead")


def _roots(package: str, urdf: Path, folders: Sequence[Path]) -> Iterator[Path]:
    """The folders that may be the package: those given, those about the URDF, and those that ROS knows."""
    for folder in folders:
        yield folder / package
        yield from _packages_in(folder, package)
    yield from folders
    for parent in (*urdf.parents, *urdf.resolve().parents):
        if parent.name == package or _name_of(parent / "package.xml") == package:
            yield parent
        yield parent / package
    yield from (prefix / "share" / package for prefix in _listed("AMENT_PREFIX_PATH"))
    for folder in _listed("ROS_PACKAGE_PATH"):
        yield folder / package
        yield from _packages_in(folder, package)


def _packages_in(folder: Path, package: str) -> Iterator[Path]:
    for depth in _DEPTHS:
        yield from (file.parent for file in sorted(folder.glob(depth + "package.xml")) if _name_of(file) == package)


def _name_of(manifest: Path) -> str | None:
    found = re.search(rb"<name>\s*([\w-]+)\s*</name>", manifest.read_bytes()) if os.path.isfile(manifest) else None
    return found[1].decode() if found else None


def _listed(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]
