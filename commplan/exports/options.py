"""What an export can be asked beyond its format."""

from typing import Any, NamedTuple

from commplan.errors import InputError
from commplan.features import Drawing
from commplan.radio.problem.ground import RadioFields
from commplan.schema.problem import Problem
from commplan.schema.validation import validated
from commplan.terrain.catalogue import distinct

HIGHEST_FLIGHT, LONGEST_HOLD = 30_000.0, 86_400.0
WITH_HEIGHTS = ("qgc", "geojson", "kml", "gpx", "tak", "report")
"""The formats that can be given the ground."""


class ExportOptions(NamedTuple):
    """As `export` takes them."""

    height: float | None = None
    home: str | None = None
    hold: float | None = None
    terrain: Any = None
    period: int | None = None

    def check(self, format: str) -> None:
        for name in ("height", "home", "hold"):
            if getattr(self, name) is not None and format != "qgc":
                raise InputError(
                    f"/{name}", f"Only the format `qgc` takes `{name}`. Ask for that format, or remove `{name}`."
                )
        if self.terrain is not None and format not in WITH_HEIGHTS:
            formats = ", ".join(f"`{name}`" for name in WITH_HEIGHTS)
            raise InputError(
                "/terrain",
                f"Only {formats} take `terrain`. Remove it, or put `terrain` in the problem and solve again.",
            )
        if self.period is not None and format not in ("geotiff", "kmz"):
            raise InputError("/period", "Only the signal maps `geotiff` and `kmz` show one period. Remove `period`.")
        if self.height is not None and not 0 < self.height <= HIGHEST_FLIGHT:
            raise InputError("/height", f"Give the metres to fly at: over 0, and at most {HIGHEST_FLIGHT:,.0f}.")
        if self.hold is not None and not 0 <= self.hold <= LONGEST_HOLD:
            raise InputError("/hold", f"Give the seconds to stay at the last stop: from 0 to {LONGEST_HOLD:,.0f}.")


def own_terrain(problem: Problem | None) -> RadioFields | None:
    return problem if isinstance(problem, RadioFields) and problem.terrain is not None else None


def terrain_of(problem: Problem | None, names: Any) -> RadioFields | None:
    """The problem's own files, and those that the export names."""
    own = own_terrain(problem)
    if names is None:
        return own
    given = validated(RadioFields, {"terrain": names})
    if own is None:
        return given
    return own.model_copy(update={"named_terrain": distinct([*own.named_terrain, *given.named_terrain])})


def mission_options(drawing: Drawing, problem: Problem | None) -> list[str]:
    """Those that a plan's missions take. Its own sorties have homes and times, and on terrain heights too."""
    if not drawing.sorties:
        return ["height", "home", "hold", "terrain"]
    return [] if own_terrain(problem) else ["height", "terrain"]
