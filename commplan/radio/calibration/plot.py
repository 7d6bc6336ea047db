"""Measured against predicted loss, before and after a calibration, in SVG."""

from commplan.exports.svg.canvas import INK, MARGIN, RULE, WIDTH, Canvas
from commplan.radio.calibration.figures import Errors, Residual
from commplan.sweeps.chart import Axis

SIDE, MOST_MARKS = 390, 3000
HEARD, MISSED, UNUSED = "#2563eb", "#dc2626", "#94a3b8"
_ARROWS = {"at-least": "l3 -6l3 6z", "miss": "l3 -6l3 6z", "at-most": "l3 6l3 -6z"}


def plot(residuals: list[Residual], before: Errors, after: Errors) -> bytes:
    canvas, title = Canvas(), "Measured against predicted path loss"
    canvas.text(MARGIN, canvas.take(36) + 18, title, 'font-size="18" font-weight="bold"')
    known = [one for one in residuals if one.before_db is not None]
    drawn = known[:: -(-len(known) // MOST_MARKS)]
    losses = [loss for one in drawn for loss in (one.measured_db, one.before_db, one.predicted_db) if loss is not None]
    top = canvas.take(SIDE + 76) + 28
    for left, name, field, errors in (
        (MARGIN + 50, "Before", "before_db", before),
        (WIDTH - MARGIN - SIDE, "After", "predicted_db", after),
    ):
        across, up = Axis.around(losses, left, left + SIDE), Axis.around(losses, top + SIDE, top)
        canvas.text(left, top - 10, f"{name}: {errors}", 'font-weight="bold"')
        _draw_axes(canvas, across, up)
        canvas.add(*(_mark(one, across.pixel(getattr(one, field)), up.pixel(one.measured_db)) for one in drawn))
        canvas.add(f'<path d="M{left} {top + SIDE}L{left + SIDE} {top}" stroke="{INK}"/>')
    canvas.note(
        "A blue dot above the line lost more than was predicted. The errors after are on ground held out of the fit."
    )
    canvas.note(
        "A red arrow is a missed packet, drawn at the radio's limit. A blue arrow gives only a limit on the loss. "
        "Grey readings were left out."
    )
    if len(drawn) < len(known):
        canvas.note(f"{len(drawn):,} of the {len(known):,} readings are drawn.")
    return canvas.document(title)


def _draw_axes(canvas: Canvas, across: Axis, up: Axis) -> None:
    for tick in across.ticks():
        x, y = across.pixel(tick), up.pixel(tick)
        canvas.add(f'<path d="M{across.start} {y:.1f}H{across.end}M{x:.1f} {up.start}V{up.end}" stroke="{RULE}"/>')
        canvas.text(across.start - 6, y + 4, f"{tick:g}", 'text-anchor="end"')
        canvas.text(x, up.start + 16, f"{tick:g}", 'text-anchor="middle"')
    canvas.text(across.start + SIDE / 2, up.start + 36, "Predicted loss, dB", 'text-anchor="middle"')
    x, y = across.start - 38, up.end + SIDE / 2
    canvas.text(x, y, "Measured loss, dB", f'text-anchor="middle" transform="rotate(-90 {x} {y})"')


def _mark(residual: Residual, x: float, y: float) -> str:
    colour = UNUSED if not residual.used else MISSED if residual.reading == "miss" else HEARD
    paint = f'class="{residual.reading}" fill="{colour}" fill-opacity="0.45"'
    if residual.reading == "exact":
        return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5" {paint}/>'
    return f'<path d="M{x - 3:.1f} {y:.1f}{_ARROWS[residual.reading]}" {paint}/>'
