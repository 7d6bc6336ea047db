"""The `drawing` format: a plan projected and styled, as compact JSON for the page to paint."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np
from pydantic_core import to_json

from commplan.exports.antennas import Antennas, antennas_of, with_chances
from commplan.exports.flat import Figure, flatten
from commplan.exports.motion import Motion, motions
from commplan.exports.options import mission_options, own_terrain
from commplan.exports.refusals import refusals
from commplan.exports.shapes import frame_cost, positions
from commplan.exports.spreadsheet import columns_of
from commplan.exports.style import SYMBOLS, Colours, Styled, group_of, styled_layers
from commplan.exports.text import Value, instant, plain
from commplan.features import BarChart, Drawing, Marker, Timeline, TimelineRow
from commplan.geometry.space import Space
from commplan.radio.problem.ground import GroundProblem
from commplan.schema.problem import Problem
from commplan.travel.sorties import track

MOST_FRAMES = 1_000_000
MOST_ROWS = 500
MOST_TIMELINE_ROWS = 200


def write_drawing(drawing: Drawing, title: str, problem: Problem | None = None) -> bytes:
    drawing = with_chances(drawing, problem)
    colours, antennas = Colours(drawing), antennas_of(drawing, problem)
    document: dict[str, Any] = {
        "title": title,
        "times": [instant(time) for time in drawing.times],
        "refusals": refusals(drawing, problem),
        "mission_options": mission_options(drawing, problem),
        "on_terrain": own_terrain(problem) is not None,
        "headline": drawing.headline,
        "moves": drawing.moves and asdict(drawing.moves),
        "ground": _ground(problem),
        "map": None,
        "timeline": drawing.timeline and _timeline(drawing.timeline, drawing),
        "chart": _chart(drawing.chart, colours) if drawing.chart and not drawing.timeline else None,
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
            "layers": [_layer(styled, figures, drawing.space, antennas) for styled, figures in flat.layers],
        }
    return to_json(document)


def _ground(problem: Problem | None) -> dict[str, Any] | None:
    """The job's own files and step. One link alone might not reach the finest file, which set that step."""
    if not isinstance(problem, GroundProblem) or problem.terrain is None or not problem.ground.elevations:
        return None
    files = [one.info for one in problem.ground.elevations]
    return {"terrain": [file.id for file in files], "step": min(file.cell_size for file in files)}


def _timeline(timeline: Timeline, drawing: Drawing) -> dict[str, Any]:
    sorties = defaultdict(list)
    for sortie in drawing.sorties:
        sorties[sortie.vehicle].append(sortie)

    def row(given: TimelineRow) -> dict[str, Any]:
        if given.role != "node" or given.id not in sorties:
            return asdict(given)
        way = track(sorties[given.id])
        return asdict(given) | {
            "way": np.column_stack([way.seconds / timeline.period_length, way.vertices[:, :2]]).tolist()
        }

    # Vehicles first, and then the sensors that are silent longest.
    rows = sorted(
        timeline.rows, key=lambda one: (one.role != "node", -_silence(one) * (len(timeline.rows) > MOST_TIMELINE_ROWS))
    )
    shown = max(MOST_TIMELINE_ROWS, sum(one.role == "node" for one in rows))
    return {"rows": [row(one) for one in rows[:shown]], "total": len(rows), "freezes": timeline.freezes}


def _silence(row: TimelineRow) -> float:
    return sum(span.end - span.start for span in row.spans if span.state == "out-of-contact")


def _table(given: Sequence[Mapping[str, Value | datetime]]) -> dict[str, Any]:
    rows = [plain(row) for row in given[:MOST_ROWS]]
    columns = columns_of(rows)
    return {"columns": columns, "rows": [[row.get(name) for name in columns] for row in rows], "total": len(given)}


def _layer(styled: Styled, figures: list[Figure], space: Space, antennas: Antennas | None) -> dict[str, Any]:
    layer, style = styled

    def feature(figure: Figure) -> dict[str, Any]:
        drawn = figure.motion.feature
        own = antennas.of(drawn, layer.role) if antennas and isinstance(drawn, Marker) else {}
        return _feature(figure, space, layer.role == "node") | {name: value for name, value in own.items() if value}

    return {
        "title": layer.title,
        "role": layer.role,
        "style": style._asdict() | {"path": SYMBOLS[style.symbol]},
        "features": [feature(figure) for figure in figures],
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
        **{name: getattr(motion.feature, name, None) for name in ("fixed", "hears", "ends", "to_sensor")},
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
