"""The generators and scorers in the folder `tools` beside the data."""

from __future__ import annotations

import importlib
import os
import subprocess
import sys
from pathlib import Path
from types import ModuleType

from .common import DATA

FOLDER = DATA.parent / "tools"


def require() -> None:
    if not FOLDER.is_dir():
        sys.exit(f"the recordings and their tools are not at {DATA.parent}; set FLOREO_DATA")


def module(name: str) -> ModuleType:
    if str(FOLDER) not in sys.path:
        sys.path.append(str(FOLDER))
    return importlib.import_module(name)


def run(script: str, stem: Path, *arguments: str) -> None:
    subprocess.run([sys.executable, FOLDER / script, stem, *arguments], check=True)


def import_classes(folder: Path) -> None:
    """Writes the classes of each furnished world to `WORLD.yaml`."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = ["bash", str(DATA / "worlds" / "classes.sh"), str(folder)]
    subprocess.run(script, check=True, capture_output=True, env=os.environ | {"PATH": path})
