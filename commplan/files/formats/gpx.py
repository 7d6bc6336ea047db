"""GPX: waypoints and the stops of routes are points, and tracks are tracks."""

from collections.abc import Iterator
from functools import lru_cache

from commplan.errors import InputError, shown, some
from commplan.files.containers.markup import Element
from commplan.files.destination import lists_by_field
from commplan.files.notes import Notes
from commplan.files.table.field_names import fit_of
from commplan.files.table.shapes import Shapes
from commplan.files.table.table import Table

_LAYERS = {"waypoints": "wpt", "routes": "rte", "tracks": "trk"}


def read_gpx(root: Element, layer: str | None, shapes: Shapes, notes: Notes) -> Table:
    if layer is not None and layer.lower() not in _LAYERS:
        raise InputError("/layer", f"GPX has no layer {shown(layer)}. Choose `waypoints`, `routes` or `tracks`.")
    items = list(root.below(*(_LAYERS.values() if layer is None else [_LAYERS[layer.lower()]])))
    items = [item for item in items if item.tag != "rte" or any(item.below("rtept"))]
    if len({item.tag for item in items}) > 1:
        present = " and ".join(f"`{name}`" for name, tag in _LAYERS.items() if any(item.tag == tag for item in items))
        notes.warn(f"The file has {present}, and all were read. Set `layer` to read one kind.")
    for item in items:
        properties = {"name": item.text_at("name")}
        if item.tag == "rte" and shapes.routes_move:
            shapes.add_route([[(stop.line, _position(stop)) for stop in _way_of(item)]], properties, notes)
            continue
        if item.tag != "trk":
            for point in item.below("rtept") if item.tag == "rte" else [item]:
                shapes.add_point(point.line, _position(point), _properties(point))
            continue
        fixes = [(fix.line, _position(fix), fix.text_at("time")) for fix in item.below("trkpt")]
        times = {time for _, _, time in fixes}
        if not fixes:
            notes.skip(item.line, "with an empty track")
        elif times == {""} or len(times) == 1 < len(fixes):  # route planners stamp every point alike
            shapes.add_untimed([fix[:2] for fix in fixes], properties, notes)
        else:
            shapes.add_track(fixes, properties)
    return shapes.table()


def gpx_lines(root: Element, layer: str | None, notes: Notes) -> Iterator[tuple[int, list[list[str]]]]:
    """The line and the vertices of each route, and of each segment of a track. `layer` may also name one."""
    items = list(root.below(*_LAYERS.values()))
    if layer is not None:
        names = dict.fromkeys(["routes", "tracks", *(item.text_at("name") for item in items if item.tag != "wpt")])
        wanted = layer.casefold()
        items = [item for item in items if item.tag == _LAYERS.get(wanted) or item.text_at("name").casefold() == wanted]
        if not items:
            raise InputError("/layer", f"The file has no {shown(layer)}. Choose from {some(filter(None, names), 30)}.")
    for item in items:
        if item.tag == "wpt":
            notes.skip(item.line, "with no line")
        elif item.tag == "rte":
            yield item.line, list(map(_position, _way_of(item)))
        else:  # between two segments nothing was recorded, so there may be no road
            for segment in list(item.below("trkseg")) or [item]:
                yield segment.line, list(map(_position, segment.below("trkpt")))


def _properties(point: Element) -> dict[str, str]:
    """A GIS writes a point's attributes as extensions. Those that only a receiver knows are of no use."""
    extensions = (item for child in point.children if child.tag == "extensions" for item in child.children)
    return {"name": point.text_at("name")} | {item.tag: item.text for item in extensions if _fits_a_field(item.tag)}


@lru_cache(maxsize=1000)
def _fits_a_field(tag: str) -> bool:
    return any(fit_of(tag, field) for field in ("weight", *lists_by_field()))


def _way_of(route: Element) -> list[Element]:
    """Its stops, each followed by the bends on the way to the next, which Garmin's programs write as `rpt`."""
    return [point for stop in route.below("rtept") for point in (stop, *stop.below("rpt"))]


def _position(point: Element) -> list[str]:
    return [point.attributes.get("lon", ""), point.attributes.get("lat", ""), point.text_at("ele")]
