"""The map in SVG. A plan that changes is shown in its last period."""

import math

import numpy as np

from commplan.arrays import Ints
from commplan.exports.flat import Figure, FlatMap, flatten
from commplan.exports.motion import Motion, changing_in, motions
from commplan.exports.style import SYMBOLS, Colours, Style, Styled, styled_layers
from commplan.exports.svg.canvas import INK, INNER_WIDTH, LETTER_WIDTH, MARGIN, RULE, Canvas, round_length, tooltip
from commplan.exports.text import instant, readable, shortened
from commplan.features import Drawing, Role

MOST_TOOLTIPS = 5_000
MOST_LABELS, FEW_POINTS = 30, 15
"""Nodes are labelled up to the first count. All points are, up to the second."""
_TALLEST, _PADDING = 680, 36
_HALO = 'stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke"'


class _View:
    def __init__(self, bounds: tuple[float, float, float, float]) -> None:
        west, south, east, north = bounds
        self.scale = min((INNER_WIDTH - 2 * _PADDING) / (east - west), (_TALLEST - 2 * _PADDING) / (north - south))
        self.height = round((north - south) * self.scale + 2 * _PADDING)
        self._centre = np.array([west + east, south + north]) / 2

    def pixels(self, vertices: Ints) -> list[list[float]]:
        on_page = (vertices - self._centre) * (self.scale, -self.scale) + (INNER_WIDTH / 2, self.height / 2)
        listed: list[list[float]] = on_page.round(1).tolist()
        return listed

    def path(self, vertices: Ints) -> str:
        return "M" + "L".join(f"{x} {y}" for x, y in self.pixels(vertices))


def last_period(drawing: Drawing, colours: Colours) -> FlatMap | None:
    """None when there is nothing to put on a map."""
    layers, last = styled_layers(drawing), len(drawing.times) - 1
    shown, moving = [], []
    for styled, group in zip(layers, motions(layers, len(drawing.times), most_frames=math.inf), strict=True):
        if present := [motion for motion in group if motion.periods is None or last in motion.periods]:
            shown.append(styled)
            moving.append(present if styled.style.trail else [Motion(m.feature, m.frames[-1:], None) for m in present])
    return flatten(shown, moving, drawing.space, colours) if shown else None


def draw_map(canvas: Canvas, flat: FlatMap, drawing: Drawing) -> None:
    view, shown, last = _View(flat.bounds), flat.layers, len(drawing.times) - 1
    detailed = sum(len(figures) for _, figures in shown) <= MOST_TOOLTIPS
    points = sum(figure.kind == "point" for _, figures in shown for figure in figures)
    size = f'width="{INNER_WIDTH}" height="{view.height}"'
    top = canvas.take(view.height + 8)
    canvas.add(f'<svg x="{MARGIN}" y="{top}" {size}><rect {size} fill="#f8fafc" stroke="{RULE}"/>')
    for styled, figures in shown:
        _draw_layer(canvas, view, styled, figures, detailed, max(last, 0))
    for (layer, style), figures in shown:
        if points <= FEW_POINTS or (layer.role in ("node", "destination") and len(figures) <= MOST_LABELS):
            _draw_labels(canvas, view, layer.role, style, figures)
    _draw_scale(canvas, view, flat.unit / view.scale, drawing.space.geographic)
    canvas.add("</svg>")
    _draw_legend(canvas, shown)
    if last > 0:
        when = readable(instant(drawing.times[last]))
        canvas.note(f"The last of {last + 1:,} periods, at time {when}.")
    for note in flat.notes:
        canvas.note(note)


def _draw_layer(
    canvas: Canvas, view: _View, styled: Styled, figures: list[Figure], detailed: bool, period: int
) -> None:
    layer, style = styled
    if len(figures) > 1000:
        style = style._replace(size=style.size * 0.6)
    canvas.add(f'<g class="{layer.role}">')
    for figure in figures:
        if style.trail and figure.kind == "point" and figure.motion.changes:
            trail = f'fill="none" stroke="{figure.colour}" stroke-width="1.5" stroke-dasharray="1.5 3"'
            canvas.add(f'<path d="{view.path(figure.frames[:, 0])}" {trail}/>')
        feature = figure.motion.feature
        details = {**feature.details, **changing_in(feature, period)}
        tag, attributes = _element(view, figure, style)
        canvas.add(f"<{tag} {attributes}>{tooltip(feature.id, details) if detailed else ''}</{tag}>")
    canvas.add("</g>")


def _draw_labels(canvas: Canvas, view: _View, role: Role, style: Style, figures: list[Figure]) -> None:
    """A node's label is beside it and any other below, since a node often stands on a sensor or a site."""
    for figure in figures:
        if figure.kind == "point":
            (x, y), name = view.pixels(figure.frames[-1])[0], shortened(figure.motion.feature.id, 24)
            width = LETTER_WIDTH * len(name)
            if role not in ("node", "destination"):
                middle = min(max(x, width / 2), INNER_WIDTH - width / 2)
                canvas.text(middle, y + 20, name, f'text-anchor="middle" fill="#64748b" {_HALO}')
            elif x + style.size + 3 + width <= INNER_WIDTH:
                canvas.text(x + style.size + 3, y + 4, name, _HALO)
            else:
                canvas.text(x - style.size - 3, y + 4, name, f'text-anchor="end" {_HALO}')


def _element(view: _View, figure: Figure, style: Style) -> tuple[str, str]:
    vertices = figure.frames[-1]
    if figure.kind == "point":
        x, y = view.pixels(vertices)[0]
        return "path", _symbol(x, y, style, figure.colour)
    paint = _paint(style, figure.colour, filled=figure.kind != "line")
    if figure.kind == "circle":
        ((x, y),) = view.pixels(vertices)
        return "circle", f'cx="{x}" cy="{y}" r="{figure.radius * view.scale:.1f}" {paint}'
    if figure.kind == "line":
        return "path", f'd="{view.path(vertices)}" {paint}'
    rings = "".join(view.path(ring) + "z" for ring in (vertices, *figure.holes))
    return "path", f'd="{rings}" fill-rule="evenodd" {paint}'


def _symbol(x: float, y: float, style: Style, colour: str) -> str:
    edge = ' stroke="#fff" stroke-width=".15"' if style.size > 5 else ""
    return f'transform="translate({x} {y})scale({style.size:g})" d="{SYMBOLS[style.symbol]}" fill="{colour}"{edge}'


def _paint(style: Style, colour: str, filled: bool) -> str:
    fill = f'fill="{colour}" fill-opacity="{style.fill}"' if filled else 'fill="none"'
    dash = ' stroke-dasharray="5 4"' if style.dashed else ""
    return f'{fill} stroke="{colour}" stroke-width="{style.width}" stroke-opacity="{style.opacity}"{dash}'


def _draw_scale(canvas: Canvas, view: _View, per_pixel: float, metres: bool) -> None:
    length = round_length(140 * per_pixel)
    label = f"{length:g} units"
    if metres:
        label = f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m"
    bar = f"M14 {view.height - 17}v5h{length / per_pixel:.1f}v-5"
    canvas.add(f'<path class="scale" d="{bar}" fill="none" stroke="{INK}" stroke-width="1.5"/>')
    canvas.text(19, view.height - 17, label, _HALO)


def _draw_legend(canvas: Canvas, shown: list[tuple[Styled, list[Figure]]]) -> None:
    x, y = math.inf, 0.0
    for (layer, style), figures in reversed(shown):
        words, first = f"{layer.title} ({len(figures):,})", figures[0]
        width = 40 + LETTER_WIDTH * len(words)
        if x + width > MARGIN + INNER_WIDTH:
            x, y = MARGIN, canvas.take(24) + 12
        if first.kind == "point":
            canvas.add(f"<path {_symbol(x + 10, y, style, first.colour)}/>")
        elif first.kind == "line":
            canvas.add(f'<path d="M{x} {y}h20" {_paint(style, first.colour, filled=False)}/>')
        else:
            canvas.add(f'<circle cx="{x + 10}" cy="{y}" r="8" {_paint(style, first.colour, filled=True)}/>')
        canvas.text(x + 26, y + 4, words)
        x += width
