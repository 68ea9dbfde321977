"""The XML of a URDF or an SDF, with its macros expanded, and without what has no bearing on its shape."""

from __future__ import annotations

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat

from ..options import ImportOptions
from . import xacro
from .common import parsing, prune, xml_text

_IRRELEVANT = (
    *("inertial", "material", "gazebo", "transmission", "ros2_control", "dynamics", "safety_controller"),
    *("plugin", "sensor", "surface"),
)


def description(path: Path, options: ImportOptions) -> tuple[Element, list[str]]:
    """The root element, which is <robot> or <sdf>, and what is to be said of the file."""
    kind = {".sdf": "SDF", ".world": "SDF", ".xacro": "xacro file"}.get(path.suffix.lower(), "URDF")
    text = xml_text(path)
    if "<xacro:" not in text:
        root = _root(text, kind)
        with parsing(kind):
            text = tostring(root, "unicode")  # What a plugin would substitute needs no package.
        if not re.search(r"\$[{(]", text):
            return root, []
    text, warnings = xacro.expand(text, path, options.package_path, options.arg)
    return _root(text, kind), warnings


def tree(text: str) -> Element:
    """As ROS and Gazebo parse it: a prefix needs no declaration. <gz:a> becomes <gz_a>, and such attributes go."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    own = re.search(r"<([\w.-]+:)?[\w.-]+[\s/>]", text)  # The root's prefix is that of the format itself.

    def plain(tag: str) -> str:
        return tag.removeprefix((own and own[1]) or "").replace(":", "_")

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.start(plain(tag), {key: value for key, value in attributes.items() if not re.search(":|^xmlns", key)})

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(plain(tag))
    parser.CharacterDataHandler = builder.data
    parser.ExternalEntityRefHandler = lambda *_: 0  # An error, or that part would be missing in silence.
    parser.Parse(text, True)
    return builder.close()


def _root(text: str, kind: str) -> Element:
    with parsing(kind):
        root = tree(text)
        if root.tag not in ("robot", "sdf"):
            raise ValueError(f"its root element is <{root.tag}>, not <robot> or <sdf>")
    prune(root, _IRRELEVANT)
    return root
