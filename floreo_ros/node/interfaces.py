"""Message classes for rclpy. Where pip installed the package, the first start builds them into the environment."""

from __future__ import annotations

import array
import fcntl
import importlib
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..core.geometry import Array
from ..files import InputError, share

_MANIFEST = """<package format="3"><name>{}</name><version>0.0.0</version><description>Messages</description>
<maintainer email="floreo_ros@example.org">floreo_ros maintainers</maintainer><license>Apache-2.0</license>
<member_of_group>rosidl_interface_packages</member_of_group></package>"""
_CURE = "On Debian or Ubuntu: sudo apt install build-essential cmake python3-dev"


def has_ros() -> bool:
    return importlib.util.find_spec("rclpy") is not None


@cache
def types(name: str) -> Callable[..., Any]:
    package, _, message = name.rpartition("/")
    return getattr(importlib.import_module(package.replace("/", ".")), message)


def as_sequence(values: Array) -> array.array[Any]:
    """What rclpy's classes take for a sequence of numbers, without a look at each."""
    return array.array(values.dtype.char, values.tobytes())


def prepare(say: Callable[[str], None]) -> None:
    """Make `floreo_ros.msg` and `tf2_msgs.msg` importable, for this program and for all others in the environment."""
    if not has_ros():
        raise InputError(
            'ROS 2 is not installed. Source its setup file, or install this package with the extra "[ros]"'
        )
    if Path(sys.prefix, "share", "rclpy").is_dir():  # ROS from wheels: the environment is its prefix.
        known = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
        os.environ["AMENT_PREFIX_PATH"] = os.pathsep.join(dict.fromkeys(filter(None, [*known, sys.prefix])))
    ours = {path.name: path.read_text(encoding="utf-8") for path in share("msg").glob("*.msg")}
    provide("floreo_ros", ours, say)
    _announce(Path(sys.prefix))
    provide("tf2_msgs", {"TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n"}, say)


def _announce(prefix: Path) -> None:
    """Enter messages that were built here in the ament index. Without that, `ros2 bag record` passes them over."""
    entry = prefix / "share" / "ament_index" / "resource_index" / "packages" / "floreo_ros"
    if (prefix / "share" / "floreo_ros" / "python").is_dir() and not entry.exists():
        with suppress(OSError):  # The node itself has no need of it.
            entry.parent.mkdir(parents=True, exist_ok=True)
            entry.touch()


def provide(package: str, definitions: dict[str, str], say: Callable[[str], None], prefix: Path | None = None) -> None:
    """Build a package of messages, given by file name, into `prefix`, unless it can be imported already."""
    if _importable(package):
        return
    _check_tools()
    target = prefix or Path(sys.prefix)
    try:
        (target / "share" / "floreo_ros").mkdir(parents=True, exist_ok=True)
        with (
            (target / "share" / "floreo_ros" / "build.lock").open("w") as lock,
            tempfile.TemporaryDirectory() as scratch,
        ):
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not _importable(package):  # Another node may have built them meanwhile.
                say(f"Building the {package} messages into {target}. This happens once and takes under a minute.")
                _install(package, _build(package, definitions, Path(scratch)), target)
    except OSError as error:
        raise InputError(
            f"cannot build the messages into {target}: {error.strerror}. Use a virtual environment, or colcon"
        ) from None
    importlib.invalidate_caches()


def _importable(package: str) -> bool:
    # A folder that was missing at the first look is remembered as missing.
    sys.path_importer_cache.clear()
    importlib.invalidate_caches()
    return importlib.util.find_spec(package) is not None and importlib.util.find_spec(f"{package}.msg") is not None


def _environment() -> dict[str, str]:
    prefixes = os.environ.get("AMENT_PREFIX_PATH", sys.prefix)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    return {**os.environ, "PATH": path, "AMENT_PREFIX_PATH": prefixes, "CMAKE_PREFIX_PATH": prefixes}


def _check_tools() -> None:
    tools = {
        "a C++ compiler": os.environ.get("CXX") or "c++", "a C compiler": os.environ.get("CC") or "cc",
        "CMake": "cmake", "make": "make",
    }  # fmt: skip
    missing = [
        f"{name} ({tool})"
        for name, tool in tools.items()
        if not shutil.which(tool.split()[0], path=_environment()["PATH"])
    ]
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        missing.append("Python's headers")
    if missing:
        raise InputError(f"building the ROS messages needs {', '.join(missing)}. {_CURE}")


def _build(package: str, definitions: dict[str, str], scratch: Path) -> Path:
    source, build, staged = scratch / "source", scratch / "build", scratch / "staged"
    (source / "msg").mkdir(parents=True)
    for name, text in definitions.items():
        (source / "msg" / name).write_text(text, encoding="utf-8")
    (source / "package.xml").write_text(_MANIFEST.format(package), encoding="utf-8")
    shutil.copy(share("cmake", "messages.cmake"), source / "CMakeLists.txt")
    shutil.copy(share("cmake", "wheels.cmake"), source)
    settings = {
        "PACKAGE": package, "CMAKE_INSTALL_PREFIX": staged, "CMAKE_BUILD_TYPE": "Release", "BUILD_TESTING": "OFF",
        "Python3_EXECUTABLE": sys.executable, "PYTHON_EXECUTABLE": sys.executable,
    }  # fmt: skip
    for command in (
        ["cmake", "-S", source, "-B", build, *(f"-D{name}={value}" for name, value in settings.items())],
        ["cmake", "--build", build, "--target", "install", "--parallel", min(os.cpu_count() or 1, 8)],
    ):
        done = subprocess.run(
            [str(word) for word in command], env=_environment(), capture_output=True, text=True, check=False
        )
        if done.returncode:
            raise InputError(f"building the {package} messages failed:\n{(done.stdout + done.stderr)[-1500:]}\n{_CURE}")
    return staged


def _install(package: str, staged: Path, target: Path) -> None:
    """The Python package comes last and at one stroke, so an interrupted build is simply done again."""
    python = next(staged.glob(f"**/*-packages/{package}"))
    (target / "lib").mkdir(exist_ok=True)
    for library in (staged / "lib").glob("*.so"):
        shutil.copy(library, target / "lib")
    shutil.copytree(staged / "share" / package / "msg", target / "share" / package / "msg", dirs_exist_ok=True)
    home = (
        target / "share" / package / "python" if package == "floreo_ros" else target / python.parent.relative_to(staged)
    )
    draft = Path(shutil.copytree(python, home / f".{package}-draft", dirs_exist_ok=True))
    shutil.rmtree(home / package, ignore_errors=True)
    draft.rename(home / package)
