"""Gazebo's model folders: which file is the model, and where the meshes and models lie that it names."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from . import markup, packages
from .common import naming, parsing, xml_text

CONFIG = "model.config"
_VARIABLES = ("GZ_SIM_RESOURCE_PATH", "IGN_GAZEBO_RESOURCE_PATH", "GAZEBO_MODEL_PATH", "SDF_PATH")
_FUEL = re.compile(r"(?i)https?://[^/]+/[\d.]+/[^/]+/models/([^/]+)(?:/(?:\d+|tip))?(?:/files)?(/.*)?")


def model_file(path: Path) -> Path:
    """Of a folder or its model.config, the file in the newest version of SDF. Any other file is the model itself."""
    if not os.path.isdir(path) and path.name != CONFIG:
        return path
    folder = path if path.is_dir() else path.parent
    if path.name == CONFIG or (folder / CONFIG).is_file():
        with naming(CONFIG):
            return folder / _newest(folder / CONFIG)
    files = [folder / "model.sdf"] if (folder / "model.sdf").is_file() else sorted(folder.glob("*.sdf"))
    if len(files) != 1:
        raise ValueError(f"is a folder with no {CONFIG} and no model.sdf; name one model's folder, or a file")
    return files[0]


def _newest(config: Path) -> str:
    text = xml_text(config)
    with parsing("XML file"):
        listed = [node for node in markup.tree(text).iterfind("sdf") if (node.text or "").strip()]
    if not listed:
        raise ValueError("names no file in an <sdf> element")
    newest = max(listed, key=lambda node: [int(part) for part in re.findall(r"\d{1,9}", node.get("version", ""))])
    return (newest.text or "").strip()


@dataclass(frozen=True)
class Home:
    """file: an SDF. name: its model's. folders: where models and packages are looked for first."""

    file: Path
    name: str
    folders: Sequence[Path]

    def mesh(self, uri: str) -> Path:
        found = next((path for path in self._candidates(uri) if os.path.isfile(path)), None)
        if found is None:
            raise ValueError(f"the mesh {uri} {_absence(uri)}")
        return found

    def model(self, uri: str) -> Path:
        found = next((path for path in self._candidates(uri) if os.path.isfile(path) or os.path.isdir(path)), None)
        if found is None:
            raise ValueError(_absence(uri))
        return model_file(found)

    def _candidates(self, uri: str) -> Iterator[Path]:
        """An address on Fuel stands for a model of that name on this computer. Nothing is ever fetched."""
        fuel = _FUEL.fullmatch(uri)
        scheme, rest = packages.split(f"model://{unquote(fuel[1])}{fuel[2] or ''}" if fuel else uri)
        roots: Iterator[Path] = iter(())
        if scheme in ("model", "package"):
            name, _, rest = rest.lstrip("/").partition("/")
            roots = self._folders_of(name)
        elif scheme in ("", "file"):
            roots = self._bases_of(rest)
        return (path for root in roots for path in (root / rest, root / unquote(rest)))

    def _folders_of(self, model: str) -> Iterator[Path]:
        """A download or a copy is often in a folder of another name, so the model's own name counts too."""
        yield from packages.candidates(model, self.file, self.folders)
        yield from (folder / model for folder in _resource_folders())
        own = self.file.absolute().parent
        if _plain(model) in (_plain(self.name), _plain(own.name), _plain(own.parent.name) * own.name.isdigit()):
            yield own

    def _bases_of(self, relative: str) -> Iterator[Path]:
        """`models/cart/meshes/a.dae` counts from above the folder `models` that the file lies in."""
        yield self.file.parent
        yield from self.folders
        first = relative.partition("/")[0]
        yield from (above.parent for above in Path(os.path.abspath(self.file)).parents if above.name == first)
        yield from _resource_folders()
        yield Path(os.path.abspath(self.file)).parent.parent


def _resource_folders() -> list[Path]:
    listed = [folder for variable in _VARIABLES for folder in packages.listed(variable)]
    return [*listed, Path(os.path.expanduser("~/.gazebo/models"))]


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


def _absence(uri: str) -> str:
    if packages.split(uri)[0] in ("", "file", "model", "package"):
        return "is not found; give the folder that holds its model with --package-path, or in GZ_SIM_RESOURCE_PATH"
    return "is not on this computer; download its model, and give the folder that holds it with --package-path"
