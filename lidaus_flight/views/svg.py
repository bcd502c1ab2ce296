"""SVG as a tree of elements. The report writes the tree out as text, and the page builds it node by node.

Neither way parses a string as markup, so a name stays text wherever it is put.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from markupsafe import Markup

from lidaus_flight.arrays import Floats
from lidaus_flight.files.printable import printable


class Element(NamedTuple):
    tag: str
    attributes: Mapping[str, object]
    children: Sequence["Element | str"] = ()

    def __html__(self) -> Markup:
        attributes = Markup().join(Markup(' {}="{}"').format(*item) for item in self.attributes.items())
        return Markup("<{0}{1}>{2}</{0}>").format(self.tag, attributes, Markup().join(self.children))


def text(content: str, **attributes: object) -> Element:
    return Element("text", {key.strip("_").replace("_", "-"): v for key, v in attributes.items()}, [printable(content)])


def tooltip(content: str) -> list[Element]:
    return [Element("title", {}, [printable(content)])] if content else []


def line_data(points: Floats) -> str:
    """The `d` of a path through these (n, 2) points."""
    return "M" + "L".join(f"{across:g} {down:g}" for across, down in points.round(1).tolist())


def dots_data(points: Floats) -> str:
    """The `d` of a path whose round line caps show as a dot at each point."""
    return "".join(f"M{across:g} {down:g}h0" for across, down in points.round(1).tolist())
