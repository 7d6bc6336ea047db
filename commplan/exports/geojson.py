"""A plan as a GeoJSON FeatureCollection (RFC 7946). What moves is one feature for each place where it stays."""

from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json

from commplan.errors import Warn
from commplan.exports.attributes import Clock, frame_attributes
from commplan.exports.motion import Motion, motions, thinning_note
from commplan.exports.shapes import MOST_FRAMES, frame_cost, shapes
from commplan.exports.style import styled_layers
from commplan.features import Drawing, Layer
from commplan.geometry.space import Space

_PLANE = {"type": "name", "properties": {"name": 'LOCAL_CS["Planar",UNIT["unknown",1]]'}}
"""The `crs` member of the 2008 format, which GDAL still reads. Without it, x and y would be taken for degrees."""


def write_geojson(drawing: Drawing, title: str, warn: Warn) -> bytes:
    layers, clock = styled_layers(drawing), Clock(drawing.times)
    moving = motions(layers, len(drawing.times), MOST_FRAMES, frame_cost)
    head: dict[str, Any] = {"type": "FeatureCollection", "name": title}
    if note := thinning_note(moving):
        head["description"] = note
        warn(note)
    if not drawing.space.geographic:
        head["crs"] = _PLANE
    features = (
        feature
        for (layer, _), group in zip(layers, moving, strict=True)
        for motion in group
        for feature in _features(layer, motion, drawing.space, clock)
    )
    return b'%s,"features":[\n%s\n]}\n' % (to_json(head)[:-1], b",\n".join(features))


def _features(layer: Layer, motion: Motion, space: Space, clock: Clock) -> Iterator[bytes]:
    frames = zip(shapes(motion, space), motion.spans(), frame_attributes(layer, motion), strict=True)
    for (kind, parts), periods, shared in frames:
        name, coordinates = (kind, parts[0]) if len(parts) == 1 else (f"Multi{kind}", parts)
        geometry = {"type": name, "coordinates": coordinates}
        yield to_json({"type": "Feature", "properties": shared | clock.attributes(periods), "geometry": geometry})
