"""An autopilot's geofence, from QGroundControl's .plan or the items of a .waypoints file."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from commplan.errors import InputError
from commplan.files.containers.layers import as_list, as_object
from commplan.files.formats.missions import item_cells
from commplan.files.notes import Notes
from commplan.files.values import outlines
from commplan.files.values.outlines import Corner, Feature, unreadable

Fence = tuple[bool, list[Corner]]
"""Whether the vehicle must stay inside it, and its outline."""
_POLYGONS, _CIRCLES = {5001: True, 5002: False}, {5003: True, 5004: False}
"""The MAV_CMD of a fence's vertex or circle, and whether that is an inclusion."""
_WORLD = [[-180.0, -90.0], [180.0, -90.0], [180.0, 90.0], [-180.0, 90.0], [-180.0, -90.0]]


def fence_zones(missions: dict[str, Any], keeps_out: bool | None, layer: str | None, notes: Notes) -> list[Feature]:
    """Where the vehicle may not go, or where it may. `keeps_out` is None if nothing says which is wanted."""
    fences = [
        fence for one in missions.values() for fence in (_of_text(one) if isinstance(one, str) else _of_plan(one))
    ]
    inclusions, exclusions = ([ring for inside, ring in fences if inside == wanted] for wanted in (True, False))
    if not fences:
        raise InputError("", "This mission has no geofence, so it has no area. Draw a fence, and save it again.")
    if layer is not None or (keeps_out is None and not (inclusions and exclusions)):
        return [outlines.zone_feature([ring], layer="inclusion" if inside else "exclusion") for inside, ring in fences]
    if keeps_out is None:
        cure = "Set `fills` to the field that it is for, or `layer` to inclusion or exclusion."
        raise InputError("/layer", f"This geofence says both where to stay and where not to go. {cure}")
    if not keeps_out:
        if not inclusions:
            cure = "Give it as `keep_out`, or set `layer` to exclusion."
            raise InputError("/layer", f"This geofence only says where not to go. {cure}")
        return [outlines.zone_feature(rings) for rings in _allowed(inclusions, exclusions, notes)]
    zones = [outlines.zone_feature([ring]) for ring in exclusions]
    if inclusions:
        notes.warn(
            "All that is outside the inclusion fence is kept out. To keep out only the exclusion fences, set `layer` "
            "to exclusion."
        )
        allowed = _allowed(inclusions, [], notes)
        zones.append(outlines.zone_feature([_WORLD, *(rings[0] for rings in allowed)]))
        zones += [outlines.zone_feature([hole]) for rings in allowed for hole in rings[1:]]
    return zones


def _allowed(inclusions: list[list[Corner]], exclusions: list[list[Corner]], notes: Notes) -> list[list[Any]]:
    """The rings of each polygon."""
    import shapely

    inside, outside = ([shapely.make_valid(shapely.Polygon(r)) for r in rings] for rings in (inclusions, exclusions))
    if len(inside) > 1:
        notes.warn(
            "The file has several inclusion fences. Only the ground inside all of them is allowed. If they have no "
            "ground in common, the ground inside any of them is allowed."
        )
    common = shapely.intersection_all(inside)
    allowed = (common if common.area else shapely.union_all(inside)).difference(shapely.union_all(outside))
    parts = [part for part in shapely.get_parts(shapely.get_parts(allowed)) if part.area]
    return [[shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)] for part in parts]


def _of_plan(plan: dict[str, Any]) -> Iterator[Fence]:
    fence = as_object(plan.get("geoFence"))
    first_version = [{"polygon": fence["polygon"], "inclusion": True}] if fence.get("polygon") else []
    outlines.require_few_circles(len(as_list(fence.get("circles"))))
    for kind in ("polygons", "circles"):
        given = fence.get(kind, [])
        if not isinstance(given, list):
            raise unreadable(kind, "it is no list")
        for place, item in enumerate(map(as_object, given + first_version * (kind == "polygons")), 1):
            name, inside, circle = f"{kind[:-1]} {place}", item.get("inclusion"), as_object(item.get("circle"))
            if not isinstance(inside, bool):
                raise unreadable(name, "its `inclusion` is neither true nor false")
            if kind == "circles":
                centre = _corner(circle.get("center"), name)
                yield inside, outlines.circle(centre, circle.get("radius"), name, inside=inside)
            else:
                yield inside, _ring([_corner(vertex, name) for vertex in as_list(item.get("polygon"))], name)


def _of_text(text: str) -> Iterator[Fence]:
    """Each vertex of a polygon has their number as its first parameter, where a circle has its radius."""
    items = iter(list(item_cells(text, damage := Notes())))
    if damage.skipped:
        raise unreadable(damage.where(next(iter(damage.skipped.values()))), "it lacks the 12 values of an item")
    circles = 0
    for line, (_, _, _, command, size, _, _, _, lat, lon, _) in items:
        name = f"on line {line}"
        if command in _CIRCLES:
            outlines.require_few_circles(circles := circles + 1)
            inside = _CIRCLES[int(command)]
            yield inside, outlines.circle(outlines.corner(lon, lat, name), size, name, inside=inside)
        elif command in _POLYGONS:
            rest = [cells for _, cells in islice(items, int(size) - 1 if 1 <= size < 1e6 else 0)]
            if len(rest) != size - 1 or any(cells[3] != command for cells in rest):
                raise unreadable(name, "it has not the number of vertices that it states")
            vertices = [[lat, lon], *(cells[8:10] for cells in rest)]
            yield _POLYGONS[int(command)], _ring([_corner(vertex, name) for vertex in vertices], name)


def _corner(given: object, name: str) -> Corner:
    lat, lon, *_ = [*as_list(given), None, None]
    return outlines.corner(lon, lat, name)


def _ring(corners: list[Corner], name: str) -> list[Corner]:
    if len(set(map(tuple, corners))) < 3:
        raise unreadable(name, "it has fewer than three corners")
    return corners
