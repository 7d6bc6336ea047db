"""How each layer looks, in KML, in SVG and on the page."""

from collections import Counter
from typing import NamedTuple, get_args

from commplan.features import Drawing, Layer, Line, Marker, Region, Role

Feature = Marker | Line | Region

PALETTE = (
    "#1f6fc4", "#1b9e62", "#8a55c9", "#d18b00", "#0aa2b5", "#8c5a3c",
    "#6b9a12", "#c45fb0", "#3f4a9e", "#00695c", "#9a8f00", "#5f8fa8",
)  # fmt: skip
"""For groups. It has no red, which is kept for what is unserved."""

SYMBOLS: dict[str, str] = {
    "dot": "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0z",
    "square": "M-.9-.9h1.8v1.8h-1.8z",
    "diamond": "M0-1.25L1.25 0L0 1.25L-1.25 0z",
    "triangle": "M0-1.25L1.15.85h-2.3z",
    "star": "M0-1.3L.35-.48L1.24-.4L.57.19L.76 1.05L0 .6L-.76 1.05L-.57.19L-1.24-.4L-.35-.48z",
    "cross": "M-1-.6L-.6-1L0-.4L.6-1L1-.6L.4 0L1 .6L.6 1L0 .4L-.6 1L-1 .6L-.4 0z",
}
"""SVG paths of about unit radius."""


class Style(NamedTuple):
    colour: str
    symbol: str = "dot"
    size: float = 3.0
    """A symbol's radius, in pixels."""
    width: float = 1.0
    """Of lines and outlines, in pixels."""
    opacity: float = 1.0
    """Of lines and outlines."""
    fill: float = 0.08
    """Opacity inside circles and regions."""
    dashed: bool = False
    trail: bool = False
    """Whether a point that moves leaves a dotted line behind it."""


_STYLES: dict[Role, Style] = {
    "area": Style("#64748b", width=1.5, fill=0.1),
    "range": Style("#1f6fc4", opacity=0.55, fill=0.06),
    "link": Style("#64748b", opacity=0.45),
    "trunk": Style("#1e293b", width=2.2, opacity=0.85),
    "path": Style("#64748b", width=1.4, opacity=0.7, dashed=True),
    "site": Style("#a3adba", "square", 2.8),
    "sensor": Style("#475569", "dot", 3.2),
    "unserved": Style("#e11d2e", "cross", 5.0, width=1.5),
    "node": Style("#1f6fc4", "triangle", 7.5),
    "destination": Style("#111827", "star", 9.5),
}
_FURTHER_SYMBOLS = ("diamond", "square", "triangle", "dot")


class Styled(NamedTuple):
    layer: Layer
    style: Style


def styled_layers(drawing: Drawing) -> list[Styled]:
    """The layers that hold something, from the bottom up. Layers that share a role differ in symbol and dash."""
    seen: Counter[Role] = Counter()
    styled = []
    for layer in sorted(drawing.layers, key=lambda layer: get_args(Role).index(layer.role)):
        if not layer.features:
            continue
        style, earlier = _STYLES[layer.role], seen[layer.role]
        if earlier:
            others = [symbol for symbol in _FURTHER_SYMBOLS if symbol != style.symbol]
            style = style._replace(symbol=others[(earlier - 1) % len(others)], dashed=style.dashed ^ bool(earlier % 2))
        if layer.role == "node" and not seen["path"]:  # or else the planner shows travel in its own way
            style = style._replace(trail=True)
        seen[layer.role] += 1
        styled.append(Styled(layer, style))
    return styled


def group_of(feature: Feature) -> str | None:
    return None if isinstance(feature, Region) else feature.group


class Colours:
    """A node and all that belongs to it share a colour."""

    def __init__(self, drawing: Drawing) -> None:
        groups = dict.fromkeys(group_of(feature) for layer in drawing.layers for feature in layer.features)
        nodes = (node.id for layer in drawing.layers if layer.role == "node" for node in layer.features)
        self._index: dict[str, int] = {}
        for group in (*(node for node in nodes if node in groups), *groups):
            if group is not None:
                self._index.setdefault(group, len(self._index))

    def of(self, feature: Feature, styled: Styled) -> str:
        group = group_of(feature)
        if group is None and styled.layer.role == "node":
            group = feature.id
        if group not in self._index or styled.layer.role == "unserved":
            return styled.style.colour
        return PALETTE[self._index[group] % len(PALETTE)]

    def of_label(self, label: str) -> str:
        """For a chart: the colour of the node with this id, or else one of the label's own."""
        return PALETTE[self._index.setdefault(label, len(self._index)) % len(PALETTE)]
