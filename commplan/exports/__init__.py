"""A plan as a file. Every format is written from the planner's `Drawing`, and knows nothing of any one planner."""

from typing import Any, Literal

from commplan.errors import InputError, Warn, log_warning
from commplan.exports.drawing import write_drawing
from commplan.exports.flights.courses import at_heights, with_flights, with_paths
from commplan.exports.geojson import write_geojson
from commplan.exports.gpx import write_gpx
from commplan.exports.kml import write_kml
from commplan.exports.masts import check_added_ground, on_masts
from commplan.exports.options import ExportOptions, terrain_of
from commplan.exports.qgc import write_qgc
from commplan.exports.refusals import refusals
from commplan.exports.report import write_report
from commplan.exports.signal import predict_signal
from commplan.exports.signal.geotiff import write_geotiff
from commplan.exports.signal.kmz import write_kmz
from commplan.exports.spreadsheet import write_csv
from commplan.exports.svg import write_svg
from commplan.exports.tak import write_tak
from commplan.features import Drawing
from commplan.radio.problem.ground import GroundProblem
from commplan.results import Result
from commplan.schema.problem import Problem

__all__ = ["export"]

Format = Literal["geojson", "kml", "csv", "svg", "gpx", "tak", "qgc", "report", "geotiff", "kmz", "drawing"]
"""`drawing` is what the web page paints."""

MEDIA_TYPES: dict[Format, str] = {
    "geojson": "application/geo+json",
    "kml": "application/vnd.google-earth.kml+xml",
    "csv": "text/csv",
    "svg": "image/svg+xml",
    "gpx": "application/gpx+xml",
    "tak": "application/zip",
    "qgc": "application/json",
    "report": "text/html",
    "geotiff": "image/tiff",
    "kmz": "application/vnd.google-earth.kmz",
    "drawing": "application/vnd.commplan.drawing+json",
}
_SUFFIXES: dict[Format, str] = {"tak": "tak.zip", "qgc": "plan", "report": "html", "geotiff": "tif"}


def export(
    drawing: Drawing,
    format: Format,
    title: str,
    *,
    problem: Problem | None = None,
    result: Result[Any, Any] | None = None,
    height: float | None = None,
    home: str | None = None,
    hold: float | None = None,
    terrain: Any = None,
    period: int | None = None,
    on_warning: Warn = log_warning,
) -> bytes:
    """The file; text is in UTF-8. Raises `InputError` at `/format`, or at an option, where it cannot hold the plan.

    `problem` brings the terrain, the masts and a report's assumptions, and `result` a report's score and warnings.
    A `qgc` mission flies `height` metres above the ground, from `home`, and stays `hold` seconds at its last stop.
    `terrain` is written as in a problem, and gives the ground to one that had none.
    A signal map shows `period`, which is counted from 0 and is by default the last.
    """
    if format not in MEDIA_TYPES:
        raise InputError("/format", f"There is no such format. Choose from {', '.join(MEDIA_TYPES)}.")
    asked = ExportOptions(height, home, hold, terrain, period)
    asked.check(format)
    if reason := refusals(drawing, problem).get(format):
        raise InputError("/format", reason)
    if terrain is not None and not drawing.space.geographic:
        raise InputError(
            "/terrain", "Terrain needs latitude and longitude, and this problem has x and y. Remove `terrain`."
        )
    if terrain is not None and problem is None and format != "qgc":
        raise InputError("/terrain", "Give `problem` too, which says what the plan's heights are measured from.")
    title, ground = title.encode(errors="replace").decode(), terrain_of(problem, terrain)
    if terrain is not None and ground is not None and format != "qgc" and isinstance(problem, GroundProblem):
        check_added_ground(drawing, problem, ground, on_warning)

    def raised(above: Literal["sea", "ground"], *, always: bool = False) -> Drawing:
        sorties = at_heights(with_flights(drawing, problem, ground, on_warning), drawing, ground, above)
        return with_paths(on_masts(drawing, problem, ground, above), sorties, always=always)

    match format:
        case "geojson":
            return write_geojson(raised("sea"), title, on_warning)
        case "kml":
            return write_kml(raised("ground"), title, on_warning, ground is not None)
        case "csv":
            has_own_alt = isinstance(problem, GroundProblem) and problem.plans_on_ground and not drawing.sorties
            if ground is not None and not has_own_alt:
                return write_csv(raised("sea"), on_warning)
            return write_csv(with_paths(on_masts(drawing, problem, ground, None), drawing.sorties), on_warning)
        case "svg":
            return write_svg(with_paths(drawing, drawing.sorties, always=True), title)
        case "gpx":
            return write_gpx(raised("sea"), title)
        case "tak":
            return write_tak(raised("sea"), title, on_warning)
        case "qgc":
            return write_qgc(drawing, problem, ground, asked, on_warning)
        case "report":
            return write_report(raised("sea", always=True), title, problem, result)
        case "geotiff":
            return write_geotiff(predict_signal(drawing, problem, period=period), title)
        case "kmz":
            return write_kmz(raised("ground"), predict_signal(drawing, problem, period=period), title, on_warning)
        case "drawing":
            return write_drawing(with_paths(drawing, drawing.sorties), title, problem)


def file_type(format: Format, content: bytes) -> tuple[str, str]:
    """The media type of an export, and the end of its file's name."""
    if format == "qgc" and content.startswith(b"PK"):
        return "application/zip", "qgc.zip"
    return MEDIA_TYPES[format], _SUFFIXES.get(format, format)
