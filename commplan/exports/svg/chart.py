"""Charts and tables in SVG."""

import math

from commplan.exports.spreadsheet import Row, columns_of
from commplan.exports.style import Colours
from commplan.exports.svg.canvas import INNER_WIDTH, LETTER_WIDTH, MARGIN, RULE, WIDTH, Canvas, round_length, tooltip
from commplan.exports.text import readable, shortened
from commplan.features import BarChart

MOST_ROWS = 50
_BAR_ROW, _ROW = 24, 20


def draw_chart(canvas: Canvas, chart: BarChart, colours: Colours) -> None:
    canvas.text(MARGIN, canvas.take(40) + 28, chart.title, 'font-size="14" font-weight="bold"')
    rows = {name: number for number, name in enumerate(dict.fromkeys(bar.row for bar in chart.bars))}
    top = canvas.take(_BAR_ROW * len(rows))
    left = MARGIN + 12 + LETTER_WIDTH * min(24, max(map(len, rows)))
    first = min(0.0, *(bar.start for bar in chart.bars))
    span = max(max(bar.end for bar in chart.bars) - first, 0.0) or 1.0
    width = WIDTH - MARGIN - 16 - left

    def x(value: float) -> float:
        return left + (value - first) / span * width

    step, below = round_length(max(span / 5, 1e-300)), canvas.take(40)
    for tick in range(math.ceil(first / step), math.floor((first + span) / step + 1e-9) + 1):
        canvas.add(f'<path d="M{x(tick * step):.1f} {top}V{below}" stroke="{RULE}"/>')
        canvas.text(x(tick * step), below + 15, readable(tick * step), 'text-anchor="middle"')
    canvas.text(left + width / 2, below + 34, chart.axis, 'text-anchor="middle" fill="#64748b"')
    for name, row in rows.items():
        canvas.text(left - 8, top + row * _BAR_ROW + 16, shortened(name, 24), 'text-anchor="end"')
    for bar in chart.bars:
        y, length = top + rows[bar.row] * _BAR_ROW + 2, x(bar.end) - x(bar.start)
        box = f'x="{x(bar.start):.1f}" y="{y}" width="{max(length - 1, 0.6):.1f}" height="{_BAR_ROW - 4}"'
        about = tooltip(bar.label, {"start": bar.start, "end": bar.end, **bar.details})
        canvas.add(f'<rect {box} fill="{colours.of_label(bar.row)}">{about}</rect>')
        if LETTER_WIDTH * len(bar.label) + 4 < length:
            canvas.text(x(bar.start) + length / 2, y + 14, bar.label, 'text-anchor="middle" fill="#fff"')


def draw_table(canvas: Canvas, rows: list[Row]) -> None:
    if not rows:
        canvas.note("The plan is empty.")
        return
    columns = columns_of(rows[:MOST_ROWS])
    width = INNER_WIDTH / len(columns)
    header = [name.replace("_", " ") for name in columns]
    for cells in [header, *([readable(row.get(name)) for name in columns] for row in rows[:MOST_ROWS])]:
        top = canvas.take(_ROW)
        canvas.add(f'<path d="M{MARGIN} {top + _ROW}h{INNER_WIDTH}" stroke="{RULE}"/>')
        for column, cell in enumerate(cells):
            words = shortened(cell, max(2, int(width / LETTER_WIDTH)))
            canvas.text(MARGIN + column * width, top + 14, words, 'font-weight="bold"' if cells is header else "")
    if len(rows) > MOST_ROWS:
        canvas.note(f"The first {MOST_ROWS} of {len(rows):,} rows. The CSV file has them all.")
