"""Esri JSON, as an ArcGIS query or export gives it."""

from functools import partial
from typing import Any

from commplan.errors import InputError
from commplan.files.containers.layers import Layer, as_list, as_object
from commplan.files.notes import Notes


def esri_layers(document: Any, notes: Notes) -> list[Layer]:
    """Empty if the document is something else."""
    sets = {"features": {"features": document} if isinstance(document, list) else as_object(document)}
    for number, layer in enumerate(map(as_object, as_list(as_object(document).get("layers"))), 1):
        name = as_object(layer.get("layerDefinition")).get("name") or layer.get("id", number)
        sets[str(name)] = as_object(layer.get("featureSet", layer))
    layers = []
    for name, found in sets.items():
        features = [as_object(item) for item in as_list(found.get("features", [found]))]
        geometries = (as_object(item.get("geometry", item if "rings" in item else None)) for item in features)
        first = next((shape for shape in geometries if shape.keys() & {"x", "points", "rings", "paths"}), None)
        if first is None or not (
            "rings" in first or "spatialReference" in found | first or "attributes" in features[0]
        ):
            continue
        warn_if_cut_short(found, notes)
        if "transform" in found:
            raise InputError("", "This Esri JSON is quantized. Ask for it without `quantizationParameters`.")
        system = as_object(found.get("spatialReference") or first.get("spatialReference"))
        crs = system.get("latestWkid") or system.get("wkid") or system.get("wkt")
        holds = "polygons" if "rings" in first else "lines" if "paths" in first else "points"
        layers.append(Layer(name, holds, partial(_features, features), str(crs).removesuffix(".0") if crs else None))
    return layers


def warn_if_cut_short(answer: Any, notes: Notes) -> None:
    """In GeoJSON, a server says so among the collection's `properties`."""
    if any(as_object(part).get("exceededTransferLimit") for part in (answer, as_object(answer).get("properties"))):
        notes.leave_out("The server cut this answer short (`exceededTransferLimit`). Ask it for the other features.")
    # A WFS or an OGC API gives one page of features, and says how many there are.
    page = as_object(answer)
    matched, given = page.get("numberMatched", page.get("totalFeatures")), len(as_list(page.get("features")))
    if isinstance(matched, int) and matched > given > 0 and page.get("numberReturned", given) == given:
        notes.leave_out(f"The server gave only {given:,} of its {matched:,} features. Ask it for the others.")
    elif matched != given > 0 and any(as_object(link).get("rel") == "next" for link in as_list(page.get("links"))):
        notes.leave_out("This is one page of a server's answer, as it has a `next` link. Ask for all features at once.")


def _features(features: list[dict[str, Any]]) -> list[Any]:
    return [
        {"properties": item.get("attributes"), "geometry": _geometry(as_object(item.get("geometry", item)))}
        for item in features
    ]


def _geometry(shape: dict[str, Any]) -> dict[str, Any] | None:
    if "x" in shape:
        return {"type": "Point", "coordinates": [shape.get(axis) for axis in "xyz"]}
    if "points" in shape:
        return {"type": "MultiPoint", "coordinates": shape["points"]}
    if "paths" in shape:
        axes = 2 + bool(shape.get("hasZ"))
        paths = [[as_list(vertex)[:axes] for vertex in as_list(path)] for path in as_list(shape["paths"])]
        return {"type": "MultiLineString", "coordinates": paths}
    if "rings" not in shape:
        return None
    from shapefile import organize_polygon_rings  # outlines run clockwise and holes the other way, as in a shapefile

    try:
        rings = [[tuple(corner[: 2 + bool(shape.get("hasZ"))]) for corner in ring] for ring in shape["rings"]]
        return {"type": "MultiPolygon", "coordinates": organize_polygon_rings(rings, {})}
    except Exception:  # whatever rings that are none make its arithmetic raise
        raise InputError("", "A polygon's `rings` are not lists of corners. Export the file again.") from None
