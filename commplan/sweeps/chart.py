"""The objective and its bound against the value that varies, in SVG."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeGuard

from commplan.exports.svg.canvas import LETTER_WIDTH, MARGIN, RULE, WIDTH, Canvas, round_length, tooltip
from commplan.exports.text import readable, shortened
from commplan.sweeps.schema import SweepTable
from commplan.sweeps.variants import text_of

HEIGHT, LEFT, RIGHT = 340, MARGIN + 90, WIDTH - MARGIN - 40
OBJECTIVE, BOUND = "#2563eb", "#d97706"
_LARGEST = 1e150


class Axis(NamedTuple):
    low: float
    high: float
    start: float
    end: float

    @classmethod
    def around(cls, values: Sequence[float], start: float, end: float) -> "Axis":
        low, high = min(values), max(values)
        size = max(abs(low), abs(high))
        pad = 0.04 * (high - low) if high - low > max(1e-5 * size, 1 / _LARGEST) else max(size / 10, 1 / _LARGEST)
        return cls(low - pad, high + pad, start, end) if size else cls(-1, 1, start, end)

    def pixel(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self, least_step: float = 0.0) -> list[float]:
        step = max(round_length((self.high - self.low) / 5), least_step)
        return [tick * step for tick in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _LARGEST


def draw_curve(canvas: Canvas, sweep: SweepTable) -> None:
    """Numbers stand at their size and are joined by a line; other values stand side by side."""
    figures = [figure for row in sweep.rows for figure in (row.objective, row.bound) if is_number(figure)]
    if not figures:
        canvas.note("No value has a plan.")
        return
    numeric = all(is_number(row.value) for row in sweep.rows)
    places = [float(row.value if numeric else index) for index, row in enumerate(sweep.rows)]
    top = canvas.take(HEIGHT)
    across, up = Axis.around(places, LEFT, RIGHT), Axis.around(figures, top + HEIGHT, top + 10)
    _draw_axes(canvas, sweep, across, up, numeric=numeric)
    ordered = sorted(zip(places, sweep.rows, strict=True), key=lambda pair: pair[0])
    for name, colour, line, mark in (
        ("bound", BOUND, 'stroke-dasharray="5 4"', 'r="6" fill="none"'),
        ("objective", OBJECTIVE, 'stroke-width="2"', f'r="3.5" fill="{OBJECTIVE}"'),
    ):
        path, marks, pen = [], [], "M"
        for place, row in ordered:
            if not is_number(figure := getattr(row, name)):
                pen = "M"  # the line breaks at a value with no plan
                continue
            x, y = across.pixel(place), up.pixel(figure)
            path.append(f"{pen}{x:.1f} {y:.1f}")
            pen = "L"
            about = tooltip(
                f"{sweep.field}={shortened(text_of(row.value), 200)}", {name: figure, "termination": row.termination}
            )
            marks.append(f'<circle class="{name}" cx="{x:.1f}" cy="{y:.1f}" {mark} stroke="{colour}">{about}</circle>')
        if numeric and path:
            canvas.add(f'<path d="{"".join(path)}" fill="none" stroke="{colour}" {line}/>')
        canvas.add(*marks)
    canvas.note("A blue dot is a plan's objective. An orange ring is the bound, which no plan beats.")
    canvas.take(12)


def _draw_axes(canvas: Canvas, sweep: SweepTable, across: Axis, up: Axis, *, numeric: bool) -> None:
    for tick in up.ticks():
        canvas.add(f'<path d="M{LEFT} {up.pixel(tick):.1f}H{RIGHT}" stroke="{RULE}"/>')
        canvas.text(LEFT - 8, up.pixel(tick) + 4, readable(tick), 'text-anchor="end"')
    if numeric:
        whole = all(isinstance(row.value, int) for row in sweep.rows)
        labels = {tick: readable(tick) for tick in across.ticks(least_step=float(whole))}
    else:
        every = math.ceil(len(sweep.rows) / 12)
        room = min(24, every * (RIGHT - LEFT) // len(sweep.rows) // LETTER_WIDTH)
        labels = {
            index: shortened(text_of(sweep.rows[index].value), room) for index in range(0, len(sweep.rows), every)
        }
    below = canvas.take(44)
    for tick, label in labels.items():
        canvas.add(f'<path d="M{across.pixel(tick):.1f} {up.end}V{below}" stroke="{RULE}"/>')
        canvas.text(across.pixel(tick), below + 16, label, 'text-anchor="middle"')
    canvas.text((LEFT + RIGHT) / 2, below + 36, shortened(sweep.field, 80), 'text-anchor="middle" fill="#64748b"')
