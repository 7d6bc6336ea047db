"""The plans that a format cannot hold."""

from commplan.errors import InputError
from commplan.features import Drawing


def refusals(drawing: Drawing) -> dict[str, str]:
    """The cause and the cure, for each format that cannot hold this plan."""
    if not any(layer.features for layer in drawing.layers):
        return {
            name.lower(): f"This plan has no positions, so {name} cannot hold it. Use `csv` or `svg`."
            for name in ("GeoJSON", "KML")
        }
    if not drawing.space.geographic:
        return {
            "kml": "KML needs latitude and longitude, and this problem has x and y. "
            "Use `geojson`, `csv` or `svg`, or give the points as lat and lon."
        }
    return {}


def require_fit(drawing: Drawing, format: str) -> None:
    if reason := refusals(drawing).get(format):
        raise InputError("/format", reason)
