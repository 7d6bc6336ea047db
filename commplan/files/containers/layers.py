"""The layers of a GIS file, each as GeoJSON features, and the choice of one."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from commplan.errors import InputError, shown, some
from commplan.files.notes import Notes


class Layer(NamedTuple):
    name: str
    holds: str
    """ "points", "polygons", "lines", or "any" if the file does not say."""
    features: Callable[[], list[Any]]
    """Reads them, as only the chosen layer's are needed."""
    crs: str | None = None


def choose_layer(layers: list[Layer], wanted: str, given: str | None, notes: Notes) -> Layer:
    """`wanted` is "points", "lines" or "polygons"."""
    titles = [layer.name for layer in layers]
    if given is not None:
        for layer in layers:
            if given.casefold() in (layer.name.casefold(), layer.name.rpartition("/")[2].casefold()):
                return layer
        raise InputError("/layer", f"The file has no layer {shown(given)}. Choose from {some(titles, 30)}.")
    fitting = [layer for layer in layers if layer.holds == wanted] or [la for la in layers if la.holds == "any"]
    if len(fitting) > 1:
        choice = some((layer.name for layer in fitting), 30)
        raise InputError("/layer", f"Several layers hold {wanted}. Set `layer` to one of {choice}.")
    if not fitting:
        found = some(f"{layer.name}: {layer.holds}" for layer in layers) or "no layers"
        raise InputError("", " ".join([f"The file has no {wanted}. It has {found}.", *notes.warnings]))
    if len(layers) > 1:
        notes.warn(f"Of {some(titles, 30)}, the layer {shown(fitting[0].name)} was read. Set `layer` to change that.")
    return fitting[0]


def as_object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def as_list(value: object) -> list[Any]:
    return list(value) if isinstance(value, tuple) else value if isinstance(value, list) else []


def parts_of(geometry: dict[str, Any], kind: str) -> Iterator[list[Any]]:
    """The coordinates of each "point", "linestring" or "polygon" in a GeoJSON geometry."""
    given, coordinates = str(geometry.get("type")).lower(), as_list(geometry.get("coordinates"))
    if given == kind:
        yield coordinates
    elif given == f"multi{kind}":
        yield from map(as_list, coordinates)
    for part in as_list(geometry.get("geometries")):
        yield from parts_of(as_object(part), kind)
