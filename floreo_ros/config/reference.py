"""The manual's tables of parameters. `python -m floreo_ros.config.reference docs/parameters.md` renews them."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from ..core.settings import ANCHOR_KEY, Config
from ..files import write_text
from . import schema

MARK = "<!-- Everything below is generated from floreo_ros/core/settings.py. -->\n"


def renewed(page: str) -> str:
    return page.partition(MARK)[0] + MARK + "".join(f"{line}\n" for line in _lines())


def _lines() -> Iterator[str]:
    sections = {
        "Top level": schema.declared(Config),
        "`sensors.NAME`": schema.SENSOR_KEYS,
        "`dictionary.NAME`": schema.CLASS_KEYS,
        "`dictionary.NAME.parts.PART`": schema.PART_KEYS,
        "`dictionary.NAME.anchors`": {"ANCHOR": ANCHOR_KEY},
    }
    for title, keys in (
        sections | {f"`{name}`": schema.declared(part) for name, part in schema.SECTIONS.items()}
    ).items():
        yield from ("", f"## {title}", "", "| key | default | range | meaning |", "| --- | --- | --- | --- |")
        for name, field in keys.items():
            mark = " †" if field.metadata.get("restart") else ""
            cells = f"`{name}`{mark}", f"`{json.dumps(field.default)}`", schema.allowed(field)
            yield f"| {' | '.join(cells)} | {field.metadata['description']} |"


if __name__ == "__main__":
    write_text(Path(sys.argv[1]), renewed(Path(sys.argv[1]).read_text(encoding="utf-8")))
