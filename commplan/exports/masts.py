"""Where the antennas of a drawing are, for a problem with a link budget: on their masts, or at their `alt`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple, TypeGuard

import numpy as np

from commplan.arrays import Floats
from commplan.features import Drawing, Layer, Line, Marker, Role
from commplan.points.table import Points
from commplan.radio.problem.fields import RadioProblem
from commplan.schema.problem import Problem

NODE_ROLES = ("node", "destination")
_SENSOR_ROLES = ("sensor", "unserved")


def on_terrain(problem: Problem | None) -> TypeGuard[RadioProblem]:
    return isinstance(problem, RadioProblem) and problem.terrain is not None and problem.link_budget is not None


class Listing(NamedTuple):
    """A point in one of the problem's lists."""

    points: Points
    row: int


class Masts:
    def __init__(self, problem: RadioProblem) -> None:
        self._problem, self.budget = problem, problem.link_model.budget
        lists = problem.point_lists
        self._sensors = lists["sensors"]
        self._site_lists = [problem.given_sites, *(one for name, one in lists.items() if name != "sensors")]

    def listings(self, marker: Marker, role: Role) -> list[Listing | None]:
        """One for each of its positions; None for a place that was made in `site_area`."""
        lists, count = [self._sensors] if role in _SENSOR_ROLES else self._site_lists, marker.at.size // 3
        found = [
            next((Listing(points, points.index[name]) for points in lists if name in points.index), None)
            for name in (marker.sites[-count:] or [marker.id])
        ]
        return found * (count // len(found))

    def ground(self, places: Floats) -> Floats:
        return np.nan_to_num(self._problem.ground.heights(places[..., 0], places[..., 1]))

    @staticmethod
    def own_height(listing: Listing | None, above_ground: float) -> float:
        """Metres above ground, or NaN where the radio's own height holds. `above_ground` is that of its `alt`."""
        if listing is None:
            return np.nan
        points, row = listing
        if points.heights_given is not None and points.heights_given[row]:
            return above_ground
        return Masts.own(listing, "antenna_height")

    @staticmethod
    def own(listing: Listing | None, field: str) -> float:
        """NaN where the point has no such field of its own."""
        if listing is None or field not in listing.points.columns:
            return np.nan
        return float(listing.points.columns[field][listing.row])

    def own_heights(self, marker: Marker, role: Role, ground: Floats) -> Floats:
        above = (marker.at[..., 2] - ground).ravel().tolist()
        return np.reshape(list(map(self.own_height, self.listings(marker, role), above)), ground.shape)


def on_masts(drawing: Drawing, problem: Problem | None, above: Literal["sea", "ground"]) -> Drawing:
    """With each still point's `antenna_height` among its details. On terrain, all heights become the antennas'."""
    if not isinstance(problem, RadioProblem) or problem.link_budget is None:
        return drawing
    raiser = _Raiser(Masts(problem), above, on_terrain(problem))
    layers = [raiser.points(layer) for layer in drawing.layers]
    if not on_terrain(problem):
        return replace(drawing, layers=layers)
    return replace(drawing, space=replace(drawing.space, has_height=True), layers=list(map(raiser.lines, layers)))


class _Raiser:
    def __init__(self, masts: Masts, above: Literal["sea", "ground"], has_ground: bool) -> None:
        self.masts, self.above_sea, self.has_ground = masts, above == "sea", has_ground
        self.own: dict[tuple[bool, str | None, bytes], float] = {}
        """The own height of a node or a sensor at a place, by its id and by None. Lines end at these."""

    def points(self, layer: Layer) -> Layer:
        if layer.role not in (*NODE_ROLES, *_SENSOR_ROLES, "site"):
            return layer
        markers = [feature for feature in layer.features if isinstance(feature, Marker)]
        grounds = self._grounds([marker.at for marker in markers])
        return replace(layer, features=[self._marker(*one, layer.role) for one in zip(markers, grounds, strict=True)])

    def lines(self, layer: Layer) -> Layer:
        if layer.role not in ("link", "trunk", "path"):
            return layer
        lines = [feature for feature in layer.features if isinstance(feature, Line)]
        grounds = self._grounds([line.through for line in lines])
        return replace(layer, features=[self._line(*one, layer.role) for one in zip(lines, grounds, strict=True)])

    def _grounds(self, parts: list[Floats]) -> Iterator[Floats]:
        if parts:
            ground = self.masts.ground(np.concatenate([part.reshape(-1, 3) for part in parts]))
            pieces = np.split(ground, np.cumsum([part.size // 3 for part in parts])[:-1])
            yield from (piece.reshape(part.shape[:-1]) for piece, part in zip(pieces, parts, strict=True))

    def _marker(self, marker: Marker, ground: Floats, role: Role) -> Marker:
        own, is_node = self.masts.own_heights(marker, role, ground), role in NODE_ROLES
        if is_node or (role != "site" and marker.at.ndim == 1):
            for place, height in zip(marker.at.reshape(-1, 3), own.ravel().tolist(), strict=True):
                self.own[is_node, marker.id, place.tobytes()] = self.own[is_node, None, place.tobytes()] = height
        radio = self.masts.budget.sensor if role in _SENSOR_ROLES else self.masts.budget.node
        heights, details = np.nan_to_num(own, nan=radio.antenna_height), dict(marker.details)
        if np.ptp(heights) == 0:
            details["antenna_height"] = round(float(heights.flat[0]), 2)
        if self.has_ground and np.ptp(ground) == 0:
            details["ground_height"] = round(float(ground.flat[0]), 1)
        at = self._lifted(marker.at, ground, heights) if self.has_ground else marker.at
        return replace(marker, at=at, details=details)

    def _line(self, line: Line, ground: Floats, role: Role) -> Line:
        budget, heights = self.masts.budget, []
        node_radio = budget.ends("trunk")[0] if role == "trunk" else budget.node
        for vertex, place in enumerate(row.tobytes() for row in line.through.reshape(-1, 3)):
            # A link starts at its sensor, and ends at the node of its group or at a sensor that forwards.
            is_node = role != "link" or (vertex % 2 == 1 and (True, line.group, place) in self.own)
            own = self.own.get((is_node, line.group, place), self.own.get((is_node, None, place), np.nan))
            heights.append((node_radio if is_node else budget.sensor).antenna_height if np.isnan(own) else own)
        return replace(line, through=self._lifted(line.through, ground, np.reshape(heights, ground.shape)))

    def _lifted(self, places: Floats, ground: Floats, heights: Floats) -> Floats:
        lifted = places.copy()
        lifted[..., 2] = np.round(heights + ground * self.above_sea, 2)
        return lifted
