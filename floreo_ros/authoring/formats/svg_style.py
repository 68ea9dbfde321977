"""The properties of an SVG's elements: attributes, style sheets and inheritance."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import svgelements

from .common import local_name

_INHERITED = ("fill", "stroke", "visibility", "fill-opacity", "stroke-opacity", "stroke-width", "color")
_COMPOUND = re.compile(r"(\*|[\w-]+)?([.#][\w-]+)*")


class Sheet:
    """Rules that select by name, class, id and ancestors. Others, such as `:hover`, are passed over."""

    def __init__(self, root: Element) -> None:
        text = "".join("".join(node.itertext()) for node in root.iter() if local_name(node) == "style")
        blocks = [block.rpartition("{") for block in re.sub(r"(?s)/\*.*?\*/", "", text).split("}")]
        rules = [
            (selector.replace(">", " ").split(), _declarations(body))
            for selectors, _, body in blocks
            for selector in selectors.rpartition(";")[2].split(",")
        ]
        usable = [rule for rule in rules if rule[0] and all(map(_COMPOUND.fullmatch, rule[0]))]
        self._rules = sorted(usable, key=lambda rule: [*map("".join(rule[0]).count, "#."), len(rule[0])])

    def style(self, line: Sequence[Element], inherited: Mapping[str, str]) -> dict[str, str]:
        """line: an element's ancestors, and then the element."""
        own = {key: value.strip() for key, value in line[-1].attrib.items()}
        for selector, declarations in self._rules:
            if _selects(selector, line):
                own |= declarations
        own |= _declarations(own.get("style", ""))
        stated = {key: value for key, value in own.items() if value != "inherit"}
        return {key: inherited[key] for key in _INHERITED if key in inherited} | stated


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


def _declarations(text: str) -> dict[str, str]:
    pairs = (declaration.partition(":") for declaration in text.split(";"))
    return {key.strip().lower(): value.replace("!important", "").strip() for key, found, value in pairs if found}


def _selects(selector: Sequence[str], line: Sequence[Element]) -> bool:
    ancestors = iter(line[:-1])
    return _matches(selector[-1], line[-1]) and all(
        any(_matches(compound, node) for node in ancestors) for compound in selector[:-1]
    )


def _matches(compound: str, node: Element) -> bool:
    own = {"*", local_name(node), f"#{node.get('id')}", *(f".{name}" for name in node.get("class", "").split())}
    return set(re.findall(r"\*|[.#]?[\w-]+", compound)) <= own
