"""The report's tables of places and links."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from mgrs import MGRS

from commplan.arrays import Floats
from commplan.exports.motion import Motion, motions
from commplan.exports.spreadsheet import Row, columns_of
from commplan.exports.style import styled_layers
from commplan.exports.text import instant, markup, plain, readable
from commplan.features import Drawing, Line, Role, Table
from commplan.geometry.space import WGS84

MOST_NODE_ROWS, MOST_ROWS = 20_000, 1_000
_ORDER: tuple[Role, ...] = ("destination", "node", "trunk", "unserved", "link", "sensor")
_HEADINGS = {
    "antenna_height": "Antenna above ground, m",
    "access_antenna_height": "Antenna for sensors, m",
    "trunk_antenna_height": "Antenna for trunks, m",
    "ground_height": "Ground, m",
    "duration": "Duration, s",
    "distance": "Distance, m",
    "endurance_left": "Endurance left, s",
    "loss_nodes": "Nodes cut off if it fails",
    "loss_weight": "Weight lost if it fails",
    "doubt_weight": "Weight gained if it were sure",
    "other_margin_db": "Margin under the other model, dB",
}
_SHOWN_ALREADY = frozenset({"length", "distance", "from", "to"})
_UNBROKEN = frozenset({"Name", "Latitude", "Longitude", "MGRS", "From", "To", "Arrival", "Departure"})
_LONGEST_UNBROKEN, _LONGEST_WORD = 20, 40


def grid_reference(lat: float, lon: float) -> str:
    """MGRS to the metre, in groups as it is read out."""
    square, digits = re.split(r"(?<=[A-Z])(?=\d{10}$)", MGRS().toMGRS(lat, lon, MGRSPrecision=5).strip())
    return f"{square[:-2]} {square[-2:]} {digits[:5]} {digits[5:]}"


def table(rows: Sequence[Row]) -> str:
    """Columns with nothing in them are left out."""
    columns = [name for name in columns_of(list(rows)) if any(row.get(name) not in (None, "") for row in rows)]
    head = "".join(f"<th>{markup(name)}</th>" for name in columns)
    body = ("".join(_cell(name, readable(row.get(name))) for name in columns) for row in rows)
    lines = "\n".join(f"<tr>{line}</tr>" for line in body)
    return f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>\n{lines}\n</tbody></table></div>'


def _cell(column: str, text: str) -> str:
    """A position is never split over lines, and a long word never pushes the table off the paper."""
    if column in _UNBROKEN and len(text) <= _LONGEST_UNBROKEN:
        return f'<td class="unbroken">{markup(text)}</td>'
    is_long = any(len(word) > _LONGEST_WORD for word in text.split())
    return ('<td class="long">' if is_long else "<td>") + markup(text) + "</td>"


def own_tables(tables: Sequence[Table]) -> Iterator[str]:
    """Those that go beside the map."""
    for own in tables:
        yield f"<h2>{markup(own.title)}</h2>"
        if len(own.rows) > MOST_NODE_ROWS:
            yield f'<p class="note">The first {MOST_NODE_ROWS:,} of {len(own.rows):,} rows. The CSV file has all.</p>'
        yield table([_headed(plain(row)) for row in own.rows[:MOST_NODE_ROWS]]) if own.rows else "<p>None.</p>"


def _headed(row: Row) -> Row:
    """A position is written as in every other table."""
    lat, lon = row.get("lat"), row.get("lon")
    if not (isinstance(lat, float) and isinstance(lon, float)):
        return {_heading(name): value for name, value in row.items()}
    rest = {_heading(name): value for name, value in row.items() if name not in ("lat", "lon")}
    return rest | _place(np.array([lon, lat, 0]), with_height=False)


def layer_tables(drawing: Drawing) -> Iterator[str]:
    """A heading and a table for each layer, with a row for each place where a thing stays."""
    layers = [styled for role in _ORDER for styled in styled_layers(drawing) if styled.layer.role == role]
    for styled, group in zip(layers, motions(layers, len(drawing.times), math.inf), strict=True):
        layer, total = styled.layer, sum(len(motion.frames) for motion in group)
        most = MOST_NODE_ROWS if layer.role in ("destination", "node", "trunk") or layer.steered else MOST_ROWS
        yield f"<h2>{markup(layer.title)}</h2>"
        if total > most:
            yield f'<p class="note">The first {most:,} of {total:,} rows. The CSV and GeoJSON files have the rest.</p>'
        yield table(list(islice(_rows(drawing, group), most)))


def _rows(drawing: Drawing, group: Sequence[Motion]) -> Iterator[Row]:
    for motion in group:
        feature = motion.feature
        is_line = isinstance(feature, Line)
        for frame, periods, details in zip(motion.frames, motion.spans(), map(plain, motion.details()), strict=True):
            said = {_heading(key): value for key, value in details.items() if not (is_line and key in _SHOWN_ALREADY)}
            row: Row = {"Link" if is_line else "Name": feature.id} | _when(drawing, periods)
            row |= _span(frame) if is_line else _place(frame[0], with_height="ground_height" not in details)
            yield row | {heading: value for heading, value in said.items() if heading not in row}


def _heading(name: str) -> str:
    return _HEADINGS.get(name) or re.sub(" db$", ", dB", name.replace("_", " ").capitalize())


def _when(drawing: Drawing, periods: range | None) -> Row:
    if periods is None:
        return {}
    span = f"{periods[0]}–{periods[-1]}" if len(periods) > 1 else str(periods[0])
    return {"Steps": span} if drawing.in_steps else {"Periods": span, "From": instant(drawing.times[periods[0]])}


def _place(place: Floats, with_height: bool) -> Row:
    lon, lat, alt = math.remainder(place[0], 360), float(place[1]), round(float(place[2]), 1)
    position: Row = {"Latitude": f"{lat:z.6f}", "Longitude": f"{lon:z.6f}", "MGRS": grid_reference(lat, lon)}
    return position | {"Alt, m": alt if alt and with_height else None}


def _span(ends: Floats) -> Row:
    """Each end's bearing to the other, to aim an antenna by."""
    out, back, length = WGS84.inv(*ends[0, :2].tolist(), *ends[-1, :2].tolist())
    bearings = f"{round(out) % 360:03}° / {round(back) % 360:03}°" if length >= 1 else None
    return {"Over ground, m": f"{length:,.0f}", "True bearing, out / back": bearings}
