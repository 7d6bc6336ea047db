"""Where the antennas of a drawing are: on their masts, at their `alt`, or at `node_height` above the ground."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple, TypeGuard

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError, Warn, shown, some
from commplan.exports.style import Feature
from commplan.features import Drawing, Layer, Line, Marker, Role
from commplan.points.table import Points
from commplan.radio.equipment.budget import Kind
from commplan.radio.problem.fields import RadioProblem
from commplan.radio.problem.ground import SAME_HEIGHT, GroundProblem, RadioFields
from commplan.schema.problem import Problem
from commplan.terrain.extent import outside_terrain
from commplan.terrain.ground import Ground

NODE_ROLES = ("node", "destination")
_SENSOR_ROLES = ("sensor", "unserved")
_POINT_ROLES = (*NODE_ROLES, *_SENSOR_ROLES, "site")


def on_terrain(problem: Problem | None) -> TypeGuard[GroundProblem]:
    """Whether its links can be computed over real ground."""
    return isinstance(problem, GroundProblem) and problem.terrain is not None and problem.link_budget is not None


class Listing(NamedTuple):
    """A point in one of the problem's lists."""

    points: Points
    row: int

    @property
    def has_alt(self) -> bool:
        return self.points.heights_given is not None and bool(self.points.heights_given[self.row])


class Masts:
    def __init__(self, problem: GroundProblem, drawing: Drawing | None = None, ground: Ground | None = None) -> None:
        self._problem, self._ground = problem, ground
        lists = problem.point_lists
        self._sensors = lists["sensors"]
        self._site_lists = [problem.given_sites] if isinstance(problem, RadioProblem) else []
        self._site_lists += (one for name, one in lists.items() if name != "sensors")
        self.vehicles = {sortie.vehicle: sortie.aircraft for sortie in (drawing.sorties if drawing else ())}

    def listings(self, marker: Marker, role: Role) -> list[Listing | None]:
        """One for each of its positions; None for a place that was made in `site_area`."""
        lists, count = [self._sensors] if role in _SENSOR_ROLES else self._site_lists, marker.at.size // 3
        found = [
            next((Listing(points, points.index[name]) for points in lists if name in points.index), None)
            for name in (marker.sites[-count:] or [marker.id])
        ]
        return found * (count // len(found))

    def ground(self, places: Floats) -> Floats:
        return np.nan_to_num((self._ground or self._problem.ground).heights(places[..., 0], places[..., 1]))

    @staticmethod
    def own_height(listing: Listing | None, above_ground: float) -> float:
        """Metres above ground, or NaN where the radio's own height holds. `above_ground` is that of its `alt`."""
        if listing is None:
            return np.nan
        if listing.has_alt:
            return above_ground
        return Masts.own(listing, "antenna_height")

    @staticmethod
    def own(listing: Listing | None, field: str) -> float:
        """NaN where the point has no such field of its own."""
        if listing is None or field not in listing.points.columns:
            return np.nan
        return float(listing.points.columns[field][listing.row])

    def own_heights(self, marker: Marker, role: Role, ground: Floats) -> Floats:
        """As `own_height`, at each of its positions."""
        problem, above = self._problem, marker.at[..., 2] - ground
        given = np.nan if marker.antenna_height is None else marker.antenna_height
        if role == "node" and marker.id in self.vehicles:
            if (drone := self.vehicles[marker.id]) and problem.terrain is not None:
                return np.asarray(above.clip(0))
            return np.full(ground.shape, drone.height if drone else given)
        if problem.plans_on_ground or marker.antenna_height is not None:
            own = np.array(list(map(self.own_height, self.listings(marker, role), above.ravel().tolist())))
            return np.where(np.isnan(own), given, own).reshape(ground.shape)
        # Such a drawing has 0 for a height that was not given.
        own = np.where(
            abs(marker.at[..., 2]) < SAME_HEIGHT, self.own_height(self.listings(marker, role)[0], np.nan), above
        )
        return np.where(problem.at_that_height(marker.at) & (role == "node"), problem.height_above_ground or 0, own)

    def of_radio(self, kind: Kind, end: int) -> float:
        """NaN without a link budget."""
        budget = self._problem.link_budget
        return np.nan if budget is None else budget.ends(kind)[end].antenna_height


def on_masts(
    drawing: Drawing, problem: Problem | None, terrain: RadioFields | None, above: Literal["sea", "ground"] | None
) -> Drawing:
    """With each point's `antenna_height` among its details.

    On terrain, all heights become the antennas', measured from `above`. If that is None they stay as they are.
    """
    if not isinstance(problem, GroundProblem):
        return drawing
    if terrain is None and problem.link_budget is None:
        return _with_node_height(drawing, problem)
    raiser = _Raiser(
        Masts(problem, drawing, ground_under(drawing, problem, terrain)), drawing, above, terrain is not None
    )
    layers = [raiser.points(layer) for layer in drawing.layers]
    if not raiser.lifts:
        return replace(drawing, layers=layers)
    return replace(drawing, space=replace(drawing.space, has_height=True), layers=list(map(raiser.lines, layers)))


def ground_under(drawing: Drawing, problem: GroundProblem, terrain: RadioFields | None) -> Ground:
    """A node may lie beyond the problem's own points, as on its way round a zone."""
    nodes = (node for layer in drawing.layers if layer.role == "node" for node in layer.features)
    places = np.concatenate([problem.span, *(node.at.reshape(-1, 3) for node in nodes if isinstance(node, Marker))])
    ground = (terrain or problem).ground_around(places)
    return problem.ground if (terrain or problem) is problem and ground.extent == problem.ground.extent else ground


def check_added_ground(drawing: Drawing, problem: GroundProblem, terrain: RadioFields, warn: Warn) -> None:
    """For terrain that only the export has, so that neither the problem nor its plan was checked on it."""
    ground = ground_under(drawing, problem, terrain)
    masts, depths = Masts(problem, drawing, ground), dict[str, float]()
    for layer in drawing.layers:
        for marker in layer.features if layer.role in _POINT_ROLES else ():
            assert isinstance(marker, Marker)
            under = ground.heights(marker.at[..., 0], marker.at[..., 1])
            for lon, lat, _ in marker.at[np.isnan(under)]:
                raise InputError("/terrain", outside_terrain(f"Point {shown(marker.id)}", lon, lat))
            if layer.role in NODE_ROLES:
                depth = -float(np.fmin.reduce(masts.own_heights(marker, layer.role, under).ravel()))
                if depth > depths.get(marker.id, SAME_HEIGHT):
                    depths[marker.id] = depth
    if depths:
        warn(
            f"The plan has {some(depths, 3)} under the ground, by up to {max(depths.values()):,.0f} m. "
            "Put `terrain` in the problem and solve again, and the result says what fails and how to avoid it."
        )
    for warning in terrain.ground_warnings(ground):
        warn(warning)


def _with_node_height(drawing: Drawing, problem: GroundProblem) -> Drawing:
    def told(node: Feature) -> Feature:
        if not (isinstance(node, Marker) and problem.at_that_height(node.at).all()):
            return node
        return replace(node, details={**node.details, "antenna_height": problem.height_above_ground})

    layers = [
        replace(one, features=list(map(told, one.features))) if one.role == "node" else one for one in drawing.layers
    ]
    return replace(drawing, layers=layers)


def _keys(places: Floats) -> list[bytes]:
    """Alike for places that differ only by rounding."""
    return [row.tobytes() for row in (places.reshape(-1, 3) * (1e7, 1e7, 10)).round() + 0.0]


class _Raiser:
    def __init__(
        self, masts: Masts, drawing: Drawing, above: Literal["sea", "ground"] | None, has_ground: bool
    ) -> None:
        self.masts, self.above_sea, self.has_ground = masts, above == "sea", has_ground
        self.lifts = has_ground and above is not None
        self.own: dict[tuple[bool, str | None, bytes], float] = {}
        """The own height of a node or a sensor at a place, by its id and by None. Lines end at these."""
        self.own_for_trunks: dict[bytes, float] = {}
        trunks = (line for layer in drawing.layers if layer.role == "trunk" for line in layer.features)
        self.trunk_ends = {key for line in trunks if isinstance(line, Line) for key in _keys(line.through)}
        self.lines_meet_sensors = any(layer.steered or layer.role == "link" for layer in drawing.layers)

    def points(self, layer: Layer) -> Layer:
        if layer.role not in _POINT_ROLES:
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
        keys = _keys(marker.at) if is_node or (role != "site" and self.lines_meet_sensors) else []
        for key, height in zip(keys, own.ravel().tolist(), strict=False):
            self.own[is_node, marker.id, key] = self.own[is_node, None, key] = height
        usual, details = self.masts.of_radio("access", int(role in _SENSOR_ROLES)), dict(marker.details)
        heights, changing, apart = np.where(np.isnan(own), usual, own), marker.changing, {}
        if is_node and not self.trunk_ends.isdisjoint(keys):
            for_trunks = self._for_trunks(marker, ground, role, own)
            self.own_for_trunks.update(zip(keys, for_trunks.ravel().tolist(), strict=True))
            if (abs(for_trunks - heights) > 0).all():
                apart = {"access_antenna_height": heights.flat[0], "trunk_antenna_height": for_trunks.flat[0]}
            heights = np.fmax(heights, for_trunks)  # the mast must carry both
        if np.ptp(heights) < SAME_HEIGHT:
            details |= {"antenna_height": round(float(heights.flat[0]), 2) + 0.0} | apart
        elif role == "node" and heights.ndim and not np.isnan(heights).all():
            rounded = heights.round(1 if marker.id in self.masts.vehicles else 2)
            changing = {**changing, "antenna_height": [None if np.isnan(one) else one for one in rounded.tolist()]}
        if self.has_ground and np.ptp(ground) == 0:
            details["ground_height"] = round(float(ground.flat[0]), 1)
        at = self._lifted(marker.at, ground, heights) if self.lifts else marker.at
        return replace(marker, at=at, details=details, changing=changing)

    def _for_trunks(self, marker: Marker, ground: Floats, role: Role, own: Floats) -> Floats:
        if marker.trunk_antenna_height is not None:
            own = self.masts.own_heights(replace(marker, antenna_height=marker.trunk_antenna_height), role, ground)
        return np.where(np.isnan(own), self.masts.of_radio("trunk", 0), own)

    def _line(self, line: Line, ground: Floats, role: Role) -> Line:
        keys = _keys(line.through)
        if role == "trunk":
            heights = [self.own_for_trunks.get(key, self.masts.of_radio("trunk", 0)) for key in keys]
        else:
            heights = [self._at_vertex(line, role, vertex, key) for vertex, key in enumerate(keys)]
        return replace(line, through=self._lifted(line.through, ground, np.reshape(heights, ground.shape)))

    def _at_vertex(self, line: Line, role: Role, vertex: int, key: bytes) -> float:
        """A link starts at its sensor, and ends at the node of its group or at a sensor that forwards."""
        if role == "link":
            is_node = vertex % 2 == 1 and (True, line.group, key) in self.own
        else:
            is_node = (False, line.id, key) not in self.own
        own = self.own.get((is_node, line.group, key), self.own.get((is_node, None, key), np.nan))
        return self.masts.of_radio("access", int(not is_node)) if np.isnan(own) else own

    def _lifted(self, places: Floats, ground: Floats, heights: Floats) -> Floats:
        lifted = places.copy()
        lifted[..., 2] = np.round(np.nan_to_num(heights) + ground * self.above_sea, 2)
        return lifted
