"""A plan as CSV (RFC 4180) with no cell that a spreadsheet would run."""

import csv
import io
import re
from collections.abc import Iterator

from commplan.exports.attributes import Clock, attributes
from commplan.exports.motion import motions
from commplan.exports.shapes import positions
from commplan.exports.style import styled_layers
from commplan.exports.text import Value, exact, legible, plain
from commplan.features import Drawing, Line

Row = dict[str, Value]
MOST_FRAMES = 250_000

# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there, even inside our quotes.
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "\u00a0\u3000]*[-=+@＝＋－＠])|^(?=[\t\r\n])')
_FIRST_COLUMNS = ("layer", "role", "id", "x", "y", "z", "lat", "lon", "alt")


def write_csv(drawing: Drawing) -> bytes:
    rows = table_of(drawing)
    columns = columns_of(rows)
    if not rows:
        rows = list(_feature_rows(drawing))
        used = columns_of(rows) or ["id"]
        columns = list(dict.fromkeys([*(name for name in _FIRST_COLUMNS if name in used), *used]))
    return csv_of(rows, columns)


def csv_of(rows: list[Row], columns: list[str]) -> bytes:
    page = io.StringIO()
    writer = csv.writer(page)
    cells = _Cells()
    writer.writerow(cells[name] for name in columns)
    writer.writerows([cells[v] if isinstance(v, str | bool) else v for v in map(row.get, columns)] for row in rows)
    text = page.getvalue()
    # Excel reads UTF-8 only after a byte-order mark, which some other readers take for text.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def table_of(drawing: Drawing) -> list[Row]:
    """The planner's own table, or else the bars of its chart."""
    if drawing.table or drawing.chart is None:
        return [plain(row) for row in drawing.table]
    return [
        plain({"lane": bar.row, "label": bar.label, "start": bar.start, "end": bar.end, **bar.details})
        for bar in drawing.chart.bars
    ]


def columns_of(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys(name for names in dict.fromkeys(map(tuple, rows)) for name in names))


class _Cells(dict[str | bool, str]):
    """Each distinct text is made safe once. An apostrophe tells a spreadsheet that text follows."""

    def __missing__(self, value: str | bool) -> str:
        self[value] = _FORMULA.sub("'", legible(exact(value)))
        return self[value]


def _feature_rows(drawing: Drawing) -> Iterator[Row]:
    """Nodes first. A line has the position of its start, and of its end under `to_`."""
    layers = [styled for styled in styled_layers(drawing)[::-1] if styled.layer.role not in ("area", "range")]
    axes = ("lon", "lat", "alt") if drawing.space.geographic else ("x", "y", "z")
    far_axes = tuple(f"to_{axis}" for axis in axes)
    clock, taken = Clock(drawing.times), frozenset(axes + far_axes)
    for (layer, _), group in zip(layers, motions(layers, len(drawing.times), MOST_FRAMES), strict=True):
        for motion in group:
            shared = attributes(layer, motion, taken)
            for frame, periods in zip(positions(motion.frames, drawing.space), motion.spans(), strict=True):
                row = clock.attributes(periods) | shared
                row.update(zip(axes, frame[0], strict=False))
                if isinstance(motion.feature, Line):
                    row.update(zip(far_axes, frame[-1], strict=False))
                yield row
