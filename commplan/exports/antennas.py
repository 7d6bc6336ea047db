"""What the page needs to check a link as the job did: each point's own antenna, and each link's chance."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from commplan.exports.masts import Masts
from commplan.features import Drawing, Layer, Line, Marker, Role
from commplan.points.forms import ANTENNA_FIELDS
from commplan.points.surroundings import SURROUNDINGS
from commplan.radio.equipment.budget import Kind
from commplan.radio.problem.fields import RadioProblem
from commplan.radio.problem.ground import GroundProblem
from commplan.schema.problem import Problem

_ROLES = ("node", "destination", "site", "sensor", "unserved")


class Antennas:
    """Each field of a link's end in `/v1/links` that differs from the link budget's radio."""

    def __init__(self, drawing: Drawing, problem: GroundProblem) -> None:
        self._problem, self._masts = problem, Masts(problem, drawing)
        sensors = problem.point_lists["sensors"]
        own = (sensors.column(name, np.nan) for name in ANTENNA_FIELDS)
        flying = sensors.heights_given is not None and sensors.heights_given.any()
        self._sensors_differ = flying or not all(np.isnan(column).all() for column in own)

    def of(self, marker: Marker, role: Role) -> dict[str, Any]:
        """`antenna`, and `trunk_antenna` where that is another. A field that changes has a value for each period."""
        if role not in _ROLES or (role in ("sensor", "unserved") and not self._sensors_differ):
            return {}
        if sites := marker.changing.get("site"):
            marker = replace(marker, sites=[str(site or "") for site in sites])
        access = self._fields(marker, role)
        height = marker.trunk_radio.get("antenna_height", None if marker.radio else marker.antenna_height)
        height = height if marker.trunk_antenna_height is None else marker.trunk_antenna_height
        if not (marker.radio or marker.trunk_radio or height != marker.antenna_height):
            return {"antenna": access}
        trunk = self._fields(replace(marker, radio=marker.trunk_radio, antenna_height=height), role)
        return {"antenna": access, "trunk_antenna": {"id": marker.id} | trunk}

    def _fields(self, marker: Marker, role: Role) -> dict[str, Any]:
        masts, listings = self._masts, self._masts.listings(marker, role)
        needs_ground = self._problem.terrain is not None and (
            marker.id in masts.vehicles
            or not self._problem.plans_on_ground
            or any(one and one.has_alt for one in listings)
        )
        ground = masts.ground(marker.at) if needs_ground else np.zeros(marker.at.shape[:-1])
        heights = masts.own_heights(marker, role, ground).ravel()
        columns = {name: [masts.own(one, name) for one in listings] for name in ANTENNA_FIELDS}
        heights = np.where(np.isnan(heights), columns["antenna_height"], heights)
        # An antenna under the ground is given by its altitude, so that the check says what is wrong.
        columns["alt"] = np.where(heights < 0, marker.at[..., 2].ravel(), np.nan).tolist()
        columns["antenna_height"] = np.where(heights < 0, np.nan, heights).round(3).tolist()
        fields: dict[str, list[Any]] = {
            name: [marker.radio.get(name) if math.isnan(value) else value for value in values]
            for name, values in columns.items()
        }
        fields["surroundings"] = [None if code is None else SURROUNDINGS[int(code)] for code in fields["surroundings"]]
        fields["site"] = [site or None for site in marker.sites]
        return {name: one[0] if len(set(one)) == 1 else one for name, one in fields.items() if set(one) - {None}}


def antennas_of(drawing: Drawing, problem: Problem | None) -> Antennas | None:
    return Antennas(drawing, problem) if isinstance(problem, GroundProblem) and drawing.space.geographic else None


def with_chances(drawing: Drawing, problem: Problem | None) -> Drawing:
    """With a `probability` beside each link's `margin_db`."""
    if not isinstance(problem, RadioProblem) or (budget := problem.link_budget) is None:
        return drawing
    measured = {frozenset((link["from"], link["to"])) for link in problem.measured_links or ()}
    nodes = (one for layer in drawing.layers if layer.role == "node" for one in layer.features)
    markers = {one.id: one for one in nodes if isinstance(one, Marker)}

    def site_of(name: str, period: int) -> object:
        sites = (markers[name].sites or markers[name].changing.get("site")) if name in markers else None
        return sites[period] if sites else name

    def chance(line: Line, kind: Kind, margin: object, period: int) -> float | None:
        if not isinstance(margin, float):
            return None
        if measured and line.ends and frozenset(site_of(end, period) for end in line.ends) in measured:
            return 1.0
        return min(round(float(ndtr((margin + budget.fade_margin_db) / budget.sigma(kind))), 2), 0.99)

    def told(line: Line, role: Role) -> Line:
        kind: Kind = "trunk" if role == "trunk" else "peer" if line.to_sensor else "access"
        if "margin_db" in line.details:
            return replace(
                line, details={**line.details, "probability": chance(line, kind, line.details["margin_db"], 0)}
            )
        if "margin_db" not in line.changing:
            return line
        margins = enumerate(line.changing["margin_db"], start=line.periods.start if line.periods else 0)
        chances = [chance(line, kind, margin, period) for period, margin in margins]
        return replace(line, changing={**line.changing, "probability": chances})

    def layer_told(layer: Layer) -> Layer:
        lines = (told(one, layer.role) for one in layer.features if isinstance(one, Line))
        return replace(layer, features=list(lines)) if layer.role in ("link", "trunk") else layer

    return replace(drawing, layers=[layer_told(layer) for layer in drawing.layers])
