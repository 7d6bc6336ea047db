"""A plan as a picture for a report: the map, then the chart, or else the table."""

from commplan.exports.spreadsheet import table_of
from commplan.exports.style import Colours
from commplan.exports.svg.canvas import MARGIN, Canvas
from commplan.exports.svg.chart import draw_chart, draw_table
from commplan.exports.svg.map import draw_map, last_period
from commplan.exports.text import shortened
from commplan.features import Drawing


def write_svg(drawing: Drawing, title: str) -> bytes:
    canvas = Canvas()
    canvas.text(MARGIN, canvas.take(36) + 18, shortened(title, 80), 'font-size="18" font-weight="bold"')
    draw_plan(canvas, drawing)
    return canvas.document(title)


def draw_plan(canvas: Canvas, drawing: Drawing) -> None:
    colours = Colours(drawing)
    if drawing.headline:
        canvas.text(MARGIN, canvas.take(26) + 14, shortened(drawing.headline, 120), 'font-size="14"')
    if flat := last_period(drawing, colours):
        draw_map(canvas, flat, drawing)
    if drawing.chart and drawing.chart.bars:
        draw_chart(canvas, drawing.chart, colours)
    elif flat is None:
        draw_table(canvas, table_of(drawing))
