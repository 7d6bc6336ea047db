"""Europe's zones for drones: EUROCAE's ED-269, and ED-318, which is GeoJSON with circles added."""

from collections.abc import Iterator
from typing import Any

from commplan.files.containers.layers import as_list, as_object
from commplan.files.notes import Notes
from commplan.files.table.names import plain
from commplan.files.values import outlines
from commplan.files.values.field_values import length_in_metres
from commplan.files.values.outlines import Feature, unreadable

_RESTRICTIONS = ("PROHIBITED", "REQ_AUTHORISATION", "REQ_AUTHORIZATION", "CONDITIONAL", "NO_RESTRICTION", "USPACE")


def ed269_list(document: Any, depth: int = 3) -> list[Any]:
    """The zones, under whichever key a country lists them. Empty if the document is something else."""
    members = as_list(document) or [document]
    keys = (key for zone in members[:100] for volume in _volumes(zone) for key in as_object(volume))
    if any(plain(key) == "horizontalprojection" for key in keys):  # a misspelt one is refused later, not passed over
        return members
    inner = list(as_object(document).values())[:100] if depth else []
    return [zone for value in inner if isinstance(value, list | dict) for zone in ed269_list(value, depth - 1)]


def ed269_zones(zones: list[Any], notes: Notes) -> list[Feature]:
    """As the features of ED-318."""
    features = []
    for place, zone in enumerate(map(as_object, zones), 1):
        if not zone.keys() & {"geometry", "identifier", "restriction"} and "title" in zone:
            continue  # some lists start with their own title
        shapes = []
        for volume in map(as_object, _volumes(zone)):
            shapes.append(shape := as_object(volume.get("horizontalProjection")))
            if not shape:
                raise unreadable(zone.get("identifier", place), "a part of it has no `horizontalProjection`")
            if "radius" in shape and str(volume.get("uomDimensions")).upper() == "FT":
                notes.warn(
                    "A circle has its heights in feet. Its radius was taken as metres, which makes the zone larger "
                    "than feet would."
                )
        own = {"id": zone.get("identifier"), "name": zone.get("name"), "layer": zone.get("restriction")}
        own["zoneAuthority"] = None  # which marks it as a zone
        features.append({"properties": own, "geometry": {"type": "GeometryCollection", "geometries": shapes}})
    return features


def is_geozone(feature: Feature) -> bool:
    properties, geometry = as_object(feature.get("properties")), as_object(feature.get("geometry"))
    marked = "zoneAuthority" in properties or "radius" in as_object(properties.get("extent"))
    marked = marked or bool(geometry.keys() & {"extent", "layer"})
    restricted = any(properties.get(name) in _RESTRICTIONS for name in ("type", "restriction"))
    from_kml = bool(geometry) and "type" not in geometry
    return (marked or restricted) and not from_kml


def circles_in(geometry: dict[str, Any]) -> Iterator[tuple[list[Any], object]]:
    """The centre and the radius of each."""
    kind, extent = str(geometry.get("type")).lower(), geometry.get("extent")
    if kind == "circle":
        yield as_list(geometry.get("center", geometry.get("coordinates"))), geometry.get("radius")
    elif kind == "point" and (extent is not None or "radius" in geometry):
        radius = as_object(extent).get("radius", geometry.get("radius"))
        # The standard has metres. A unit in feet may be that of the zone's heights, so a unit never shrinks a zone.
        unit = max(1.0, length_in_metres(1, str(as_object(extent).get("uom"))))
        yield as_list(geometry.get("coordinates")), outlines.number(radius) * unit
    for part in as_list(geometry.get("geometries")):
        yield from circles_in(as_object(part))


def circle_rings(centre: list[Any], radius: object, zone: object) -> list[Any]:
    lon, lat, *_ = [*centre, None, None]
    return [outlines.circle(outlines.corner(lon, lat, zone), radius, zone)]


def _volumes(zone: object) -> list[Any]:
    geometry = as_object(zone).get("geometry")
    return as_list(geometry) or ([geometry] if isinstance(geometry, dict) else [])
