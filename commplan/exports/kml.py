"""A plan as KML 2.2: a folder for each layer, a `gx:Track` for a moving point, a `TimeSpan` for what comes and goes."""

from collections.abc import Iterator, Sequence
from typing import Any

from commplan.errors import Warn
from commplan.exports.attributes import Clock, attributes, dates
from commplan.exports.flights.courses import courses
from commplan.exports.motion import Motion, changing_at_fix, motions, thinning_note
from commplan.exports.shapes import MOST_FRAMES, Position, Shape, frame_cost, is_circle, positions, shapes
from commplan.exports.style import Colours, Style, Styled, group_of, styled_layers
from commplan.exports.text import described, exact, instant, markup, plain
from commplan.features import Details, Drawing, Marker

_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">\n<Document>'
)
_ICONS = {
    "dot": "shaded_dot",
    "square": "placemark_square",
    "diamond": "open-diamond",
    "triangle": "triangle",
    "star": "star",
    "cross": "forbidden",
}
"""Among the shapes that Google Earth knows."""
_GDAL_FIELDS = frozenset({"name", "description", "timestamp", "begin", "end", "visibility", "icon"})
_ON_MAST = "<extrude>1</extrude><altitudeMode>relativeToGround</altitudeMode>"
_IN_THE_AIR = "<altitudeMode>relativeToGround</altitudeMode>"


def write_kml(drawing: Drawing, title: str, warn: Warn, above_ground: bool = False, overlays: str = "") -> bytes:
    """With `above_ground`, heights are those of antennas over the viewer's own ground, so that none is buried."""
    layers = styled_layers(drawing)
    moving = motions(layers, len(drawing.times), MOST_FRAMES, frame_cost)
    writer = _Writer(drawing, above_ground)
    folders = [
        line for styled, group in zip(layers[::-1], moving[::-1], strict=True) for line in writer.folder(styled, group)
    ]
    if note := thinning_note(moving):
        warn(note)
    about = f"<name>{markup(title)}</name><open>1</open>" + (f"<description>{note}</description>" if note else "")
    shared = [*writer.styles.values(), *(schema for _, schema in writer.schemas.values())]
    return "\n".join([_HEAD, about, *shared, *folders, overlays + "</Document>\n</kml>\n"]).encode()


class _Writer:
    def __init__(self, drawing: Drawing, above_ground: bool) -> None:
        self.above_ground = above_ground
        self.space, self.colours = drawing.space, Colours(drawing)
        self.edges = Clock(dates(drawing.times)).edges
        self.styles: dict[str, str] = {}
        """Those used so far, by id."""
        self.schemas: dict[str, tuple[str, str]] = {}
        """The id and the element of each, by its fields."""
        self.courses, self.time_at = courses(drawing), drawing.time_at
        self.drones = {sortie.vehicle for sortie in drawing.sorties if sortie.aircraft}

    def folder(self, styled: Styled, group: Sequence[Motion]) -> Iterator[str]:
        yield f"<Folder><name>{markup(styled.layer.title)}</name>"
        for motion in group:
            yield from self._placemarks(styled, motion)
        yield "</Folder>"

    def _placemarks(self, styled: Styled, motion: Motion) -> Iterator[str]:
        feature, role = motion.feature, styled.layer.role
        has_course = role == "node" and feature.id in self.courses
        moves = bool(motion.changes) and bool((motion.frames != motion.frames[0]).any())
        if isinstance(feature, Marker) and not is_circle(feature) and (moves or has_course):
            before, after = self._about(styled, motion, feature.details)
            when = "" if has_course else self._span(motion.periods)
            yield f"{before}{when}{after}{self._track(feature, motion, has_course)}</Placemark>"
            return
        raised = self.above_ground and (role != "path" or (group_of(feature) or feature.id) in self.drones)
        described_last = None
        for shape, periods, details in zip(shapes(motion, self.space), motion.spans(), motion.details(), strict=True):
            if details is not described_last:
                described_last, (before, after) = details, self._about(styled, motion, details)
            yield f"{before}{self._span(periods)}{after}{_geometry(shape, raised)}</Placemark>"

    def _about(self, styled: Styled, motion: Motion, details: Details) -> tuple[str, str]:
        """What a placemark has before its time, and after it."""
        values, name = attributes(styled.layer, motion, details, _GDAL_FIELDS).items(), markup(motion.feature.id)
        data = "".join(
            f'<Data name="{markup(k)}"><value>{markup(exact(v))}</value></Data>' for k, v in values if v is not None
        )
        # The balloon is HTML inside XML, so the user's text in it is escaped twice.
        balloon = "<br/>".join([f"<b>{name}</b>", *map(markup, (styled.layer.title, *described(details)))])
        return (
            f'<Placemark><name>{name}</name><Snippet maxLines="0"/><description>{markup(balloon)}</description>',
            f"<styleUrl>#{self._style_id(styled, motion)}</styleUrl><ExtendedData>{data}</ExtendedData>",
        )

    def _style_id(self, styled: Styled, motion: Motion) -> str:
        role, colour = styled.layer.role, self.colours.of(motion.feature, styled)
        name = f"{role}-{styled.style.symbol}-{colour[1:]}"
        if name not in self.styles:
            self.styles[name] = _style(name, styled.style, colour, labelled=role in ("node", "destination"))
        return name

    def _span(self, periods: range | None) -> str:
        if periods is None:
            return ""
        return f"<TimeSpan><begin>{self.edges[periods.start]}</begin><end>{self.edges[periods.stop]}</end></TimeSpan>"

    def _track(self, marker: Marker, motion: Motion, has_course: bool) -> str:
        """Viewers glide from fix to fix, so a stay of several periods has a fix at each end."""
        if has_course:
            seconds, places, periods = self.courses[marker.id]
            times = [instant(date) for date in dates([self.time_at(second) for second in seconds.tolist()])]
            fixes = list(zip(times, positions(places[None], self.space)[0], periods.tolist(), strict=True))
        else:
            fixes = []
            for (position,), span in zip(positions(motion.frames, self.space), motion.spans(), strict=True):
                assert span is not None
                ends = (span[0], span[-1]) if len(span) > 1 and motion.step == 1 else span[:1]
                fixes += ((self.edges[period], position, period) for period in ends)
        whens = "".join(f"<when>{time}</when>" for time, _, _ in fixes)
        coordinates = "".join("<gx:coord>{} {} {}</gx:coord>".format(*position, 0) for _, position, _ in fixes)
        values = self._arrays(marker, [period for _, _, period in fixes]) if marker.changing else ""
        return f"<gx:Track>{_ON_MAST * self.above_ground}{whens}{coordinates}{values}</gx:Track>"

    def _arrays(self, marker: Marker, periods: Sequence[int]) -> str:
        """The changing details at each fix, which Google Earth plots under a track's elevation profile."""
        rows, fields, arrays = [plain(changing_at_fix(marker, period)) for period in periods], "", ""
        for name in changing_at_fix(marker, marker.periods.start if marker.periods else 0):
            values = [row.get(name) for row in rows]
            kind = "string" if any(isinstance(value, str | bool) for value in values) else "float"
            fields += f'<gx:SimpleArrayField name="{markup(name)}" type="{kind}"/>'
            cells = "".join(f"<gx:value>{markup(exact(value))}</gx:value>" for value in values)
            arrays += f'<gx:SimpleArrayData name="{markup(name)}">{cells}</gx:SimpleArrayData>'
        unused = f"changing-{len(self.schemas)}"
        name, _ = self.schemas.setdefault(fields, (unused, f'<Schema id="{unused}">{fields}</Schema>'))
        return f'<ExtendedData><SchemaData schemaUrl="#{name}">{arrays}</SchemaData></ExtendedData>'


def _style(name: str, style: Style, colour: str, labelled: bool) -> str:
    def tint(opacity: float) -> str:
        return f"<color>{round(255 * opacity):02x}{colour[5:7]}{colour[3:5]}{colour[1:3]}</color>"

    icon = f"<Icon><href>https://maps.google.com/mapfiles/kml/shapes/{_ICONS[style.symbol]}.png</href></Icon>"
    return (
        f'<Style id="{name}"><IconStyle>{tint(1)}<scale>{0.2 + style.size / 8:.2f}</scale>{icon}</IconStyle>'
        f"<LabelStyle><scale>{0.8 if labelled else 0}</scale></LabelStyle>"
        f"<LineStyle>{tint(max(style.opacity, 0.8))}<width>{style.width + 0.5:g}</width></LineStyle>"
        f"<PolyStyle>{tint(2 * style.fill)}</PolyStyle>"
        # The default balloon would read the name and the data as HTML.
        "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>"
    )


def _geometry(shape: Shape, raised: bool) -> str:
    parts = "".join(_part(shape.kind, part, raised) for part in shape.parts)
    return parts if len(shape.parts) == 1 else f"<MultiGeometry>{parts}</MultiGeometry>"


def _part(kind: str, part: Any, raised: bool) -> str:
    if kind == "Point":
        return f"<Point>{_ON_MAST * raised}{_coordinates([part])}</Point>"
    if kind == "LineString":
        return f"<LineString>{_IN_THE_AIR if raised else '<tessellate>1</tessellate>'}{_coordinates(part)}</LineString>"
    outline, *holes = (f"<LinearRing>{_coordinates(ring)}</LinearRing>" for ring in part)
    inner = "".join(f"<innerBoundaryIs>{hole}</innerBoundaryIs>" for hole in holes)
    return f"<Polygon><tessellate>1</tessellate><outerBoundaryIs>{outline}</outerBoundaryIs>{inner}</Polygon>"


def _coordinates(line: Sequence[Position]) -> str:
    return f"<coordinates>{' '.join(','.join(map(repr, position)) for position in line)}</coordinates>"
