"""The `drawing` format: a plan projected and styled, as compact JSON for the page to paint."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from pydantic_core import to_json

from commplan.exports.flat import Figure, flatten
from commplan.exports.motion import Motion, motions
from commplan.exports.options import mission_options, own_terrain
from commplan.exports.refusals import refusals
from commplan.exports.shapes import frame_cost, positions
from commplan.exports.spreadsheet import columns_of
from commplan.exports.style import SYMBOLS, Colours, Styled, group_of, styled_layers
from commplan.exports.text import Value, instant, plain
from commplan.features import BarChart, Drawing
from commplan.geometry.space import Space
from commplan.schema.problem import Problem

MOST_FRAMES = 1_000_000
MOST_ROWS = 500


def write_drawing(drawing: Drawing, title: str, problem: Problem | None = None) -> bytes:
    colours = Colours(drawing)
    document: dict[str, Any] = {
        "title": title,
        "times": [instant(time) for time in drawing.times],
        "refusals": refusals(drawing, problem),
        "mission_options": mission_options(drawing, problem),
        "on_terrain": own_terrain(problem) is not None,
        "map": None,
        "chart": _chart(drawing.chart, colours) if drawing.chart else None,
        "table": _table(drawing.table) if drawing.table else None,
        "tables": [{"title": table.title} | _table(table.rows) for table in drawing.tables if table.rows],
    }
    if layers := styled_layers(drawing):
        flat = flatten(layers, motions(layers, len(drawing.times), MOST_FRAMES, frame_cost), drawing.space, colours)
        document["map"] = {
            "geographic": drawing.space.geographic,
            "bounds": flat.bounds,
            "unit": flat.unit,
            "centre": flat.centre,
            "centre_xy": flat.centre_xy,
            "notes": flat.notes,
            "layers": [_layer(styled, figures, drawing.space) for styled, figures in flat.layers],
        }
    return to_json(document)


def _table(given: Sequence[Mapping[str, Value | datetime]]) -> dict[str, Any]:
    rows = [plain(row) for row in given[:MOST_ROWS]]
    columns = columns_of(rows)
    return {"columns": columns, "rows": [[row.get(name) for name in columns] for row in rows], "total": len(given)}


def _layer(styled: Styled, figures: list[Figure], space: Space) -> dict[str, Any]:
    layer, style = styled
    return {
        "title": layer.title,
        "role": layer.role,
        "style": style._asdict() | {"path": SYMBOLS[style.symbol]},
        "features": [_feature(figure, space, layer.role == "node") for figure in figures],
    }


def _feature(figure: Figure, space: Space, is_node: bool) -> dict[str, Any]:
    motion = figure.motion
    located = figure.kind == "point" and (is_node or not motion.changes)
    optional = {
        "group": group_of(motion.feature),
        "details": plain(motion.feature.details),
        "changing": getattr(motion.feature, "changing", None) and _changing(motion),
        "periods": motion.periods and (motion.periods.start, motion.periods.stop),
        "changes": motion.changes,
        "radius": figure.radius,
        "holes": [hole.ravel().tolist() for hole in figure.holes],
        "places": located and [position for (position,) in positions(motion.frames, space)],
    }
    always = {
        "id": motion.feature.id,
        "kind": figure.kind,
        "colour": figure.colour,
        "xy": figure.frames.ravel().tolist(),
    }
    return always | {name: value for name, value in optional.items() if value}


def _changing(motion: Motion) -> dict[str, list[Value]]:
    """Each detail's value in each frame."""
    frames = [plain(details) for details in motion.details()]
    return {name: [frame[name] for frame in frames] for name in getattr(motion.feature, "changing", ())}


def _chart(chart: BarChart, colours: Colours) -> dict[str, Any]:
    bars = [
        {
            "lane": bar.row,
            "label": bar.label,
            "start": float(bar.start),
            "end": float(bar.end),
            "colour": colours.of_label(bar.row),
            "details": plain(bar.details),
        }
        for bar in chart.bars
    ]
    return {"title": chart.title, "axis": chart.axis, "bars": bars}
