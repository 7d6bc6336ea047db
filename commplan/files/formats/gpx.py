"""GPX: waypoints and the stops of routes are points, and tracks are tracks."""

from commplan.errors import InputError, shown
from commplan.files.containers.markup import Element
from commplan.files.notes import Notes
from commplan.files.table.shapes import Shapes
from commplan.files.table.table import Table

_LAYERS = {"waypoints": "wpt", "routes": "rtept", "tracks": "trk"}


def read_gpx(root: Element, layer: str | None, notes: Notes) -> Table:
    if layer is not None and layer.lower() not in _LAYERS:
        raise InputError("/layer", f"GPX has no layer {shown(layer)}. Choose `waypoints`, `routes` or `tracks`.")
    items = list(root.below(*(_LAYERS.values() if layer is None else [_LAYERS[layer.lower()]])))
    if len({item.tag for item in items}) > 1:
        present = " and ".join(f"`{name}`" for name, tag in _LAYERS.items() if any(item.tag == tag for item in items))
        notes.warn(f"The file has {present}, and all were read. Set `layer` to read one kind.")
    shapes = Shapes()
    for item in items:
        properties = {"name": item.text_at("name")}
        if item.tag != "trk":
            shapes.add_point(item.line, _position(item), properties)
            continue
        fixes = [(fix.line, _position(fix), fix.text_at("time")) for fix in item.below("trkpt")]
        times = {time for _, _, time in fixes}
        if not fixes:
            notes.skip(item.line, "with an empty track")
        elif times == {""} or len(times) == 1 < len(fixes):  # route planners stamp every point alike
            shapes.add_untimed([fix[:2] for fix in fixes], properties["name"], notes)
        else:
            shapes.add_track(fixes, properties)
    return shapes.table()


def _position(point: Element) -> list[str]:
    return [point.attributes.get("lon", ""), point.attributes.get("lat", ""), point.text_at("ele")]
