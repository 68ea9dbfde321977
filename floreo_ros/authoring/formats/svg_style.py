"""The properties of an SVG's elements: attributes, style sheets and inheritance."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import svgelements
import tinycss2

from .common import local_name

_INHERITED = ("fill", "stroke", "visibility", "fill-opacity", "stroke-opacity", "stroke-width", "color")


class Sheet:
    """A document's style rules. At-rules such as `@media`, and selectors that cannot be read, are passed over."""

    def __init__(self, root: Element) -> None:
        self._wrapped = {
            each.etree_element: each for each in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree()
        }
        self._matcher = cssselect2.Matcher()
        text = "".join("".join(node.itertext()) for node in root.iter() if local_name(node) == "style")
        for rule in (
            each for each in tinycss2.parse_stylesheet(text, skip_comments=True) if each.type == "qualified-rule"
        ):
            with suppress(cssselect2.SelectorError):
                for selector in cssselect2.compile_selector_list(rule.prelude):
                    self._matcher.add_selector(selector, _declarations(rule.content))

    def style(self, node: Element, inherited: Mapping[str, str]) -> dict[str, str]:
        blocks = [block for *_, pseudo, block in self._matcher.match(self._wrapped[node]) if pseudo is None]
        declared = [each for block in (*blocks, _declarations(node.get("style", ""))) for each in block]
        own = {key: value.strip() for key, value in node.attrib.items()}
        for each in sorted(declared, key=lambda each: each.important):
            own[each.lower_name] = tinycss2.serialize(each.value).strip()
        stated = {key: value for key, value in own.items() if value != "inherit"}
        return {key: inherited[key] for key in _INHERITED if key in inherited} | stated


def _declarations(block: str | Iterable[Any]) -> list[Any]:
    return [each for each in tinycss2.parse_blocks_contents(block, skip_comments=True) if each.type == "declaration"]


def is_off(style: Mapping[str, str]) -> bool:
    """Whether an element is not drawn, nor anything within it."""
    return style.get("display", "").lower() == "none" or _is_zero(style.get("opacity"))


def is_hidden(style: Mapping[str, str]) -> bool:
    return style.get("visibility", "").lower() in ("hidden", "collapse")


def paints(style: Mapping[str, str], kind: str) -> bool:
    """kind: fill or stroke."""
    paint = style.get(kind, "black" if kind == "fill" else "none").lower()
    is_clear = re.fullmatch(r"none|transparent|#(\w{3}0|\w{6}00)|(rgba|hsla)\(.*[,/]\s*0*\.?0+%?\s*\)", paint)
    return not (is_clear or _is_zero(style.get(f"{kind}-opacity")) or _is_zero(style.get(f"{kind}-width")))


def is_dark(style: Mapping[str, str]) -> bool:
    """Whether its fill hides what it masks."""
    fill = style.get("fill", "black")
    return not fill.startswith("url") and (svgelements.Color(fill).luminance or 0.0) < 0.1


def _is_zero(value: str | None) -> bool:
    return value is not None and re.fullmatch(r"0*\.?0+[a-z%]*", value) is not None
