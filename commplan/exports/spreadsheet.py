"""A plan as CSV (RFC 4180) with no cell that a spreadsheet would run."""

import csv
import io
import re
from collections.abc import Iterator

from commplan.errors import Warn
from commplan.exports.attributes import Clock, frame_attributes
from commplan.exports.motion import motions, thinning_note
from commplan.exports.shapes import positions
from commplan.exports.style import styled_layers
from commplan.exports.text import Value, exact, legible, plain
from commplan.features import TABLE_ROLE, Drawing, Line

Row = dict[str, Value]
MOST_FRAMES = 250_000

# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there, even inside our quotes.
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "\u00a0\u3000]*[-=+@＝＋－＠])|^(?=[\t\r\n])')
_FIRST_COLUMNS = ("layer", "role", "id", "x", "y", "z", "lat", "lon", "alt")
_LAST_COLUMNS = ("antenna_height", "access_antenna_height", "trunk_antenna_height", "ground_height")
"""So that a column has the same place with and without them."""


def write_csv(drawing: Drawing, warn: Warn) -> bytes:
    """The plan's further tables come last, each as a layer. They and its sorties say more than its chart does."""
    own = table_of(drawing) if drawing.table or not (drawing.tables or drawing.sorties) else []
    rows = own or list(_feature_rows(drawing, warn))
    for table in drawing.tables:
        rows += ({"layer": table.title, "role": TABLE_ROLE} | _beside_features(plain(row)) for row in table.rows)
    columns = columns_of(rows) or ["id"]
    if not own:
        columns = list(dict.fromkeys([*(name for name in _FIRST_COLUMNS if name in columns), *columns]))
        columns.sort(key=lambda name: _LAST_COLUMNS.index(name) if name in _LAST_COLUMNS else -1)
    return csv_of(rows, columns)


def _beside_features(row: Row) -> Row:
    return {f"detail_{name}" if name in ("layer", "role") else name: value for name, value in row.items()}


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


def _feature_rows(drawing: Drawing, warn: Warn) -> Iterator[Row]:
    """Nodes first. A line has the position of its start, and of its end under `to_`."""
    layers = [styled for styled in styled_layers(drawing)[::-1] if styled.layer.role not in ("area", "range")]
    axes = ("lon", "lat", "alt") if drawing.space.geographic else ("x", "y", "z")
    far_axes = tuple(f"to_{axis}" for axis in axes)
    clock, taken = Clock(drawing.times), frozenset(axes + far_axes)
    moving = motions(layers, len(drawing.times), MOST_FRAMES)
    if note := thinning_note(moving):
        warn(note)
    for (layer, _), group in zip(layers, moving, strict=True):
        for motion in group:
            frames, values = positions(motion.frames, drawing.space), frame_attributes(layer, motion, taken)
            for frame, periods, shared in zip(frames, motion.spans(), values, strict=True):
                row = clock.attributes(periods) | shared
                row.update(zip(axes, frame[0], strict=False))
                if isinstance(motion.feature, Line):
                    row.update(zip(far_axes, frame[-1], strict=False))
                yield row
