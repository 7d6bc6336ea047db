"""The plans that a format cannot hold."""

from commplan.exports.journeys import is_vehicle
from commplan.exports.masts import on_terrain
from commplan.features import Drawing
from commplan.schema.problem import Problem

_ON_THE_GLOBE = {
    "kml": "KML",
    "gpx": "GPX",
    "tak": "TAK",
    "qgc": "QGroundControl",
    "report": "The report",
    "geotiff": "GeoTIFF",
    "kmz": "KMZ",
}


def refusals(drawing: Drawing, problem: Problem | None) -> dict[str, str]:
    """The cause and the cure, for each format that cannot hold this plan."""
    if not any(layer.features for layer in drawing.layers):
        return {
            format: f"This plan has no positions, so {name.replace('The', 'the')} cannot hold it. Use `csv` or `svg`."
            for format, name in ({"geojson": "GeoJSON"} | _ON_THE_GLOBE).items()
        }
    if not drawing.space.geographic:
        return {
            format: f"{name} needs latitude and longitude, and this problem has x and y. "
            "Use `geojson`, `csv` or `svg`, or give the points as lat and lon."
            for format, name in _ON_THE_GLOBE.items()
        }
    found = {}
    if not any(is_vehicle(layer, feature) for layer in drawing.layers for feature in layer.features):
        found["qgc"] = "This plan sends no node anywhere, so there is no mission to fly. Use `gpx` or `kml`."
    if drawing.sorties and not any(sortie.aircraft for sortie in drawing.sorties):
        found["qgc"] = "Only vehicles on the ground travel in this plan, so there is no mission. Use `gpx` or `kml`."
    if not on_terrain(problem):
        reason = "The signal is predicted for a problem with `terrain` and a `link_budget`. Add them, or use `kml`."
        found |= {"geotiff": reason, "kmz": reason}
    return found
