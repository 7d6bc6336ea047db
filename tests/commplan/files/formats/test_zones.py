import json
import random

import pytest
import shapely
from pyproj import Geod

import commplan
from commplan import InputError
from commplan.files import AreaOptions, read_area
from commplan.geometry.area import area_of
from tests.commplan.files.samples import collection, damaged, feature, zipped

LON, LAT = -71.3, 44.25
SQUARE = [[-71.31, 44.24], [-71.29, 44.24], [-71.29, 44.26], [-71.31, 44.26], [-71.31, 44.24]]
FAR = feature("Polygon", [[[lon + 1, lat] for lon, lat in SQUARE]])
AIRSPACE = "* made up\nAC R\nAN Range\nAL GND\nAH FL65\nV X=44:15:00 N 071:18:00 W\n"


def ed318(geometry):
    return collection(FAR, {"type": "Feature", "properties": {"type": "PROHIBITED"}, "geometry": geometry})


def ed269(shape, key="features"):
    return json.dumps({key: [{"identifier": "Z1", "geometry": [{"horizontalProjection": shape}]}]})


def fence(polygons=(), circles=()):
    return json.dumps({"fileType": "Plan", "geoFence": {"polygons": polygons, "circles": circles}})


def drawing(kind, detail):
    return f'<event uid="u" type="{kind}"><point lat="{LAT}" lon="{LON}"/><detail>{detail}</detail></event>'


def links(corners):
    return "".join(f'<link point="{lat},{lon},0"/>' for lon, lat in corners)


ROUND = {"type": "Point", "coordinates": [LON, LAT], "extent": {"subType": "Circle", "radius": 1852}}
CIRCLES = {
    "ED-318": ed318(ROUND),
    "ED-318 in km": ed318(ROUND | {"extent": {"subType": "Circle", "radius": 1.852, "uom": "km"}}),
    "ED-318 with heights in feet": ed318(ROUND | {"extent": ROUND["extent"] | {"uom": "ft"}}),
    "ED-318 in layers": ed318({"type": "GeometryCollection", "geometries": [ROUND]}),
    "ED-269": ed269({"type": "Circle", "center": [LON, LAT], "radius": 1852}),
    "OpenAir": AIRSPACE + "DC 1\n",
    "OpenAir arcs": AIRSPACE + "DA 1,0,180\nDB 44:14.00N 071:18.00W, 44:16.00N 071:18.00W\n",
    "fence": fence(circles=[{"inclusion": False, "circle": {"center": [LAT, LON], "radius": 1852}}]),
    "fence items": f"QGC WPL 110\n0\t0\t0\t5004\t1852\t0\t0\t0\t{LAT}\t{LON}\t0\t1\n",
    "TAK": drawing("u-d-c-c", '<shape><ellipse major="1852" minor="1852" angle="360"/></shape>'),
    "point with a radius": collection(feature("Point", [LON, LAT], radius=1852)),
    "radius in km": collection(feature("Point", [LON, LAT], radius_km=1.852)),
    "radius with its unit": collection(feature("Point", [LON, LAT], Radius="1 NM")),
    "radius and its unit": collection(feature("Point", [LON, LAT], radius=1.852, radiusUnits="kilometers")),
    "OpenAir with 60 seconds": AIRSPACE.replace("15:00", "14:60") + "DC 1 NM\n",
    "OpenAir with colours": "AC R\nSP 0,1,255,0,0\nSB -1,-1,-1\n" + AIRSPACE + "DC 1\n",
    "OpenAir with terrain": AIRSPACE + "DC 1\nTC Lake\nDC 9\n",
    "OpenAir named first": "AN Range\n" + AIRSPACE.replace("AN Range\n", "") + "DC 1\n",
}
OVERLAY = f"<kml><Placemark><LineString><coordinates>{' '.join(f'{x},{y}' for x, y in SQUARE)}</coordinates>"
OVERLAY += "</LineString></Placemark></kml>"
SQUARES = {
    "ED-269": ed269({"type": "Polygon", "coordinates": [SQUARE]}, "UASZoneList"),
    "OpenAir": AIRSPACE + "".join(f"DP 44:{(y - 44) * 60:.1f} N 071:{(-x - 71) * 60:.1f} W\n" for x, y in SQUARE[:4]),
    "fence": fence([{"inclusion": False, "polygon": [corner[::-1] for corner in SQUARE[:4]]}]),
    "fence items": "QGC WPL 110\n" + "".join(f"0 0 0 5002 4 0 0 0 {lat} {lon} 0 1\n" for lon, lat in SQUARE[:4]),
    "TAK polygon": drawing("u-d-f", links(SQUARE)),
    "TAK rectangle": drawing("u-d-r", links(SQUARE[:4])),
    "closed line": OVERLAY,
    "line closed at another height": OVERLAY.replace("44.24</", "44.240,5</"),
    "TAK package": zipped({"a.cot": drawing("a-f-G", ""), "b/c.kmz": zipped({"doc.kml": OVERLAY})}),
}


def read(content, fills="coverage.keep_out", **options):
    return read_area(content.encode() if isinstance(content, str) else content, AreaOptions(fills=fills, **options))


def holds(found, bearing, metres):
    lon, lat, _ = Geod(ellps="WGS84").fwd(LON, LAT, bearing, metres)
    return bool(area_of(found.area).shape(LON).contains(shapely.Point(lon, lat)))


@pytest.mark.parametrize("kind", CIRCLES)
def test_a_circle_has_its_radius_in_every_direction(kind):
    found = read(CIRCLES[kind])
    assert all(holds(found, bearing, 1848) and not holds(found, bearing, 1856) for bearing in range(1, 360, 17))


@pytest.mark.parametrize("kind", SQUARES)
def test_a_polygon_has_its_corners(kind):
    outline = shapely.geometry.shape(read(SQUARES[kind]).area)
    assert outline.symmetric_difference(shapely.Polygon(SQUARE)).area < 1e-12


@pytest.mark.parametrize(("direction", "east"), [("+", True), ("-", False)])
def test_an_arc_turns_as_it_is_told(direction, east):
    found = read(f"{AIRSPACE}V D={direction}\nDA 1,0,180\n")
    assert (holds(found, 90, 900), holds(found, 270, 900)) == (east, not east)


def test_an_ellipse_lies_along_its_bearing():
    found = read(drawing("u-d-c-e", '<shape><ellipse major="2000" minor="500" angle="60"/></shape>'))
    assert (holds(found, 60, 1900), holds(found, 150, 600)) == (True, False)


def test_a_second_name_starts_a_second_zone():
    corners = "DP 44:14N 07{0}:19W\nDP 44:14N 07{0}:17W\nDP 44:17N 07{0}:18W\n"
    assert holds(read(AIRSPACE + corners.format(0) + "AN Other\n" + corners.format(1)), 0, 0)


def test_a_second_outline_of_a_polygon_is_no_hole():
    rings = (" ".join(f"{lon + east},{lat}" for lon, lat in SQUARE) for east in (1, 0))
    outlines = "".join(f"<LinearRing><coordinates>{ring}</coordinates></LinearRing>" for ring in rings)
    polygon = f"<Polygon><outerBoundaryIs>{outlines}</outerBoundaryIs></Polygon>"
    assert holds(read(f"<kml><Placemark>{polygon}</Placemark></kml>"), 0, 0)


def test_a_copy_in_another_format_is_no_missing_zone():
    assert holds(read(zipped({"kml/zones.kml": OVERLAY, "json/zones.geojson": collection(FAR)})), 0, 0)


def test_a_zone_goes_by_its_name_in_any_language():
    names = [{"text": "Prison", "lang": "en"}, {"text": "Gefängnis", "lang": "de"}]
    assert holds(read(collection(FAR, feature("Polygon", [SQUARE], name=names)), layer="Gefängnis"), 0, 0)


def test_airspace_aloft_can_be_left_out():
    both = AIRSPACE + "DC 1\n" + AIRSPACE.replace("GND", "FL 95") + "DC 9\n"
    assert "1 of the file's zones start above the ground" in read(both).warnings[1]
    assert (holds(read(both), 0, 5000), holds(read(both, layer="ground"), 0, 5000)) == (True, False)


def test_an_inclusion_fence_keeps_out_all_else_and_is_a_site_area():
    circles = [{"inclusion": size > 500, "circle": {"center": [LAT, LON], "radius": size}} for size in (3000, 500)]
    barred, allowed = read(fence(circles=circles)), read(fence(circles=circles), "coverage.site_area")
    assert [holds(barred, 0, metres) for metres in (100, 1000, 4000)] == [True, False, True]
    assert [holds(allowed, 0, metres) for metres in (100, 1000, 4000)] == [False, True, False]
    with pytest.raises(InputError, match="`fills`"):
        read(fence(circles=circles), None)


@pytest.mark.parametrize(
    "content",
    [
        ed318(ROUND | {"extent": {"subType": "Circle"}}),
        ed318({"type": "Point", "coordinates": [LON, LAT]}),
        ed318(None),
        collection(FAR, feature("Polygon", [])),
        collection(FAR, feature("CurvePolygon", [SQUARE])),
        ed269({"type": "Circle", "center": [LON, LAT], "radius": "wide"}),
        AIRSPACE + "DC 1\nAC P\nDP 44:15:00 N 071:18:00 W\n",
        AIRSPACE + "DC 1\nDP 44:75:00 N 071:18:00 W\n",
        AIRSPACE + "DC 1\nDY 44:15:00 N 071:18:00 W\n",
        fence([{"inclusion": False, "polygon": SQUARE[:2]}]),
        drawing("u-d-c-c", ""),
        drawing("u-d-f", links(SQUARE)) + drawing("u-d-f", links(SQUARE)).replace('"u"', '"v"')[:-30],
        "<kml><Placemark><Polygon/></Placemark></kml>",
        collection(FAR, feature("Point", [LON, LAT], radius="wide")),
        collection(FAR, {"type": "Feature", "geometry": None, "properties": {"class": "D"}}),
        collection(FAR, numberMatched=900, numberReturned=1),
        collection(FAR, links=[{"rel": "next", "href": "items?offset=1"}]),
        ed269(ROUND)[:-1] + "," + ed269(ROUND, "more").lower()[1:],
        drawing("u-d-f-m", ""),
        drawing("b-m-g", links(SQUARE)),
        zipped({"a.kml": OVERLAY, "b.geojson": collection(FAR)}),
        zipped({"a.json": collection(FAR), "b.txt": AIRSPACE + "DC 1"}),
    ],
    ids=lambda content: str(len(content)),
)
def test_a_zone_that_cannot_be_read_refuses_its_file(content):
    with pytest.raises(InputError, match=r"cannot be read|may be missing"):
        read(content)


def test_damaged_zones_give_an_area_or_an_input_error():
    draw, answers = random.Random(0), 0
    texts = [text.encode() for text in (*CIRCLES.values(), *SQUARES.values()) if isinstance(text, str)]
    for content in (damaged(text, draw) for text in texts for _ in range(80)):
        try:
            answers += bool(json.dumps(read(content, draw.choice([None, "mesh.keep_out"])).area, allow_nan=False))
        except InputError:
            continue
    assert answers > len(texts)


def priced(*costs):
    boxes = ([[x, 0], [x + 9, 0], [x + 9, 9], [x, 9], [x, 0]] for x in (0, 20))
    return collection(*(feature("Polygon", [box], Cost=cost) for box, cost in zip(boxes, costs, strict=True)))


@pytest.mark.parametrize(("costs", "east"), [((900, 90), True), ((90, 900), False)])
def test_a_polygon_gives_its_cost_to_the_sites_in_it(costs, east):
    area = read(priced(*costs), "mesh.site_area", crs="none").area
    problem = {"sensors": [[15, 5]], "range": 50, "site_area": area, "max_sites": 10}
    result = commplan.solve("mesh", problem)
    assert (result.metrics.cost, result.plan.nodes[0].x > 15) == (90, east)
    assert commplan.evaluate("mesh", problem, result.plan).metrics.cost == 90
    area["features"][1]["properties"]["cost"] = -1
    with pytest.raises(InputError) as refusal:
        commplan.solve("mesh", problem)
    assert refusal.value.errors[0].pointer == "/problem/site_area/features/1/properties/cost"


def test_a_property_that_is_not_read_draws_a_warning():
    for fills in (None, "coverage.site_area"):
        assert "'Cost' was not read" in read(priced(9, 9), fills, crs="none").warnings[0]
