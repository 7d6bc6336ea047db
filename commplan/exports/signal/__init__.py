"""The signal of a plan on terrain: the best margin that a sensor would have at the centre of each cell of a grid."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.errors import InputError
from commplan.exports.journeys import elapsed
from commplan.exports.masts import NODE_ROLES, Masts, on_terrain
from commplan.features import Drawing, Marker
from commplan.geometry.space import WGS84
from commplan.points.forms import ANTENNA_FIELDS
from commplan.points.reading import column_of
from commplan.points.table import Points
from commplan.radio.equipment.budget import Transceiver
from commplan.radio.links.model import LinkModel
from commplan.radio.problem.ground import GroundProblem
from commplan.schema.problem import Problem, TimedProblem
from commplan.terrain.extent import Extent
from commplan.terrain.ground import NEAREST_POLE
from commplan.terrain.window import Records, window_cells

MOST_CELLS, ENOUGH_CELLS = 512 * 512, 160 * 160
MOST_STEPS = 4e8
"""Along all paths together. It bounds the time, and gives the same grid on every machine."""
STEPS_FOR_A_PATH = 40
"""What a path costs beyond its steps."""
NEAREST = 4
"""Nodes that are tried for every cell, however many there are."""
NO_LINK = -200.0
"""The lowest margin, which also stands for no link at all."""
_BORDER, _LEAST_BORDER, _MOST_BORDERED_CELLS = 0.1, 2_000.0, 1e8


class Signal(NamedTuple):
    extent: Extent
    """The outer edges of the cells."""
    margins: Floats
    """In dB, rows from the north; NaN where the terrain does not reach."""
    notes: list[str]
    """What it shows, for whoever gets only the file."""


def predict_signal(
    drawing: Drawing, problem: Problem | None, most_steps: float = MOST_STEPS, period: int | None = None
) -> Signal:
    """In that period, or else the last."""
    assert on_terrain(problem)
    last = max(0, len(drawing.times) - 1)
    if period is not None and not 0 <= period <= last:
        periods = f"periods 0 to {last:,}" if last else "only period 0"
        raise InputError("/period", f"This plan has {periods}. Choose from those, or leave `period` out for the last.")
    period = last if period is None else period
    model = problem.link_model.over(replace(problem.ground, extent=_extent(problem)))
    nodes, extent = _nodes(drawing, problem, model, period), model.ground.extent
    count, tries_all = _cell_count(model, nodes, most_steps)
    rows, columns = _shape(extent, count, model.step)
    cells = _cells(model, rows, columns)
    margins, tried = _best_margins(model, nodes, cells, math.inf if tries_all else most_steps)
    budget = model.budget
    notes = [
        f"The best margin in dB from any node to a sensor's antenna {budget.sensor.antenna_height:g} m above ground, "
        f"at {budget.frequency_mhz:g} MHz under the model {budget.model}. A link holds from 0, with "
        f"{budget.fade_margin_db:g} dB in hand against fading.",
        f"Each cell is {_sides(extent)[1] / rows:,.0f} m across, and has the value at its centre.",
        f"The sensor's surroundings are {'those of the land cover, or else ' * bool(problem.land_cover)}"
        f"{budget.surroundings or 'open'}.",
    ]
    if len(drawing.times) > 1:
        when = f"the last of {last + 1:,} periods" if period == last else f"period {period:,}, of 0 to {last:,}"
        notes.append(f"The nodes are where they stand in {when}.")
    if not tries_all and len(nodes) > NEAREST:
        notes.append(
            f"The plan has {len(nodes):,} nodes. Each cell was checked against its nearest {NEAREST}, and against up "
            f"to {tried:,} if no link held. A farther node may give a better margin."
        )
    return Signal(extent, margins.reshape(rows, columns), notes)


def _extent(problem: GroundProblem) -> Extent:
    """The problem's own, with a border as far as its elevation files reach."""
    inner, files = problem.ground.extent, problem.ground.elevations
    outer = inner.padded(max(_BORDER * inner.diagonal, _LEAST_BORDER))
    if window_cells(files, outer) > _MOST_BORDERED_CELLS:
        outer = inner.padded(problem.link_model.step)
    parts = [part for file in files for part in outer.overlap(file.info.bounds)]
    west, south, east, north = zip(inner.padded(1), *parts, strict=True)
    return Extent(min(west), max(min(south), -NEAREST_POLE), max(east), min(max(north), NEAREST_POLE))


def _sides(extent: Extent) -> tuple[float, float]:
    """Metres from west to east, and from south to north."""
    squeeze, degree = math.cos(math.radians((extent.south + extent.north) / 2)), math.radians(WGS84.a)
    return (extent.east - extent.west) * squeeze * degree, (extent.north - extent.south) * degree


def _shape(extent: Extent, count: float, finest: float) -> tuple[int, int]:
    """Rows and columns of at most `count` cells that are about square."""
    width, height = _sides(extent)
    side = max(math.sqrt(width * height / count), max(width, height) / count, finest)
    return max(1, int(height / side)), max(1, int(width / side))


def _antennas(model: LinkModel, places: Floats, radio: Transceiver, own: dict[str, Floats]) -> Records:
    flat = np.column_stack([places[:, :2], np.zeros(len(places))])
    points = Points([""] * len(places), flat, np.ones(len(places)), None, columns=own)
    return model.unchecked_antennas(points, radio).records


def _nodes(drawing: Drawing, problem: GroundProblem, model: LinkModel, period: int) -> Records:
    """Those at work in that period."""
    masts = Masts(problem, drawing, model.ground)
    places, heights, sites, radios = [], [], [], []
    now = float(elapsed(drawing.times)[period]) if drawing.times else 0.0
    stays = ((sortie.vehicle, stay) for sortie in drawing.sorties for stay in sortie.stays)
    away = {sortie.vehicle for sortie in drawing.sorties}
    away -= {vehicle for vehicle, stay in stays if stay.arrival - 1e-6 <= now <= stay.departure + 1e-6}
    for layer in drawing.layers:
        for node in layer.features if layer.role in NODE_ROLES else ():
            assert isinstance(node, Marker)
            if node.id in away or (node.periods is not None and period not in node.periods):
                continue
            step = 0 if node.at.size == 3 else period - (node.periods.start if node.periods else 0)
            place, site = node.at.reshape(-1, 3)[step], masts.listings(node, layer.role)[step]
            if site is None or not isinstance(problem, TimedProblem) or problem.present(period, site.points)[site.row]:
                places.append(place)
                sites.append(site)
                radios.append(node.radio)
                heights.append(masts.own_heights(node, layer.role, masts.ground(node.at)).flat[step])
    own = {name: np.array([masts.own(site, name) for site in sites]) for name in ANTENNA_FIELDS}
    own = {name: np.where(np.isnan(one), column_of(radios, name), one) for name, one in own.items()}
    return _antennas(model, np.reshape(places, (-1, 3)), model.budget.node, own | {"antenna_height": np.array(heights)})


def _cells(model: LinkModel, rows: int, columns: int) -> Records:
    west, south, east, north = model.ground.extent
    lon, lat = np.meshgrid(
        np.linspace(west, east, 2 * columns + 1)[1::2], np.linspace(north, south, 2 * rows + 1)[1::2]
    )
    return _antennas(model, np.column_stack([lon.ravel(), lat.ravel()]), model.budget.sensor, {})


def _xyz(antennas: Records) -> Floats:
    return np.column_stack([antennas[axis] for axis in "xyz"])


def _steps(model: LinkModel, distances: Floats) -> Floats:
    return distances / model.step + STEPS_FOR_A_PATH


def _cell_count(model: LinkModel, nodes: Records, most_steps: float) -> tuple[float, bool]:
    """Also whether every node can be tried for each. Where that leaves too few cells, only the nearer ones are."""
    if not len(nodes):
        return ENOUGH_CELLS, True
    distances, _ = KDTree(_xyz(nodes)).query(_xyz(_cells(model, 12, 12)), k=range(1, len(nodes) + 1))
    steps = _steps(model, distances).mean(axis=0)
    with_all, with_nearest = most_steps / steps.sum(), most_steps / 2 / steps[:NEAREST].sum()
    if with_all >= min(ENOUGH_CELLS, with_nearest):
        return max(1, min(with_all, MOST_CELLS)), True
    return max(1, min(with_nearest, ENOUGH_CELLS)), False


def _best_margins(model: LinkModel, nodes: Records, cells: Records, steps_left: float) -> tuple[Floats, int]:
    """Each cell tries its nearest node, then its second nearest, and so on. Also how far that went."""
    inside = np.flatnonzero(~np.isnan(cells["ground"]))
    best, places, tree = np.full(len(cells), np.nan), _xyz(cells), KDTree(_xyz(nodes))
    if not len(nodes):
        best[inside] = NO_LINK
    for rank in range(len(nodes)):
        if rank >= NEAREST and math.isfinite(steps_left):
            inside = inside[~(best[inside] >= 0)]
        distances, nearest = tree.query(places[inside], k=[rank + 1])
        steps_left -= float(_steps(model, distances).sum() + rank * len(inside))
        if rank >= NEAREST and steps_left < 0:
            return best, rank
        best[inside] = np.fmax(best[inside], _margins(model, nodes, cells, nearest.ravel(), inside))
    return best, len(nodes)


def _margins(model: LinkModel, nodes: Records, cells: Records, rows: Ints, columns: Ints) -> Floats:
    """As `LinkModel.margins`, but a path that leaves the terrain is NaN and no error: nobody asked for that cell."""
    from commplan.radio.links.paths import LOSS, fill_losses, scratch_for

    found, pairs = np.zeros(len(rows), LOSS), (rows.astype(np.int64), columns.astype(np.int64))
    fill_losses(model.medium("access"), nodes, cells, pairs, scratch_for(model.most_steps), found)
    margins = np.maximum(found["margin"], NO_LINK)
    return np.where(found["outside_at"] > 0, np.nan, margins)
