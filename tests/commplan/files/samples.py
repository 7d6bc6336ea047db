"""Small files of each format, and ways to read them."""

import io
import json
import zipfile

import openpyxl
import pytest

from commplan import InputError
from commplan.files import ReadOptions, read_points

MASTS = [
    {"id": "Zürich", "lat": 47.3769, "lon": 8.5417, "weight": 1250.5},
    {"id": "Quito", "lat": -0.1807, "lon": -78.4678, "weight": 2},
]
TABLE = "id,lat,lon,weight\nZürich,47.3769,8.5417,1250.5\nQuito,-0.1807,-78.4678,2\n"
ROWS = [["id", "lat", "lon", "weight"], *(list(mast.values()) for mast in MASTS)]
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>North</name>
<Placemark><name>Zürich</name><ExtendedData><Data name="weight"><value>1250.5</value></Data></ExtendedData>
<Point><coordinates>8.5417,47.3769,408</coordinates></Point></Placemark></Folder>
<Placemark><name>Quito</name><ExtendedData><SchemaData><SimpleData name="weight">2</SimpleData></SchemaData>
</ExtendedData><MultiGeometry><Point><coordinates> -78.4678, -0.1807, 2850 </coordinates></Point></MultiGeometry>
</Placemark></Document></kml>"""
GPX = """<gpx xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="45.5" lon="14.5"><name>hut</name><ele>900</ele><time>2020-01-01T00:00:00Z</time></wpt>
<trk><name>walk</name><trkseg><trkpt lat="45.1" lon="14.1"><ele>500</ele><time>2026-08-05T10:00:00Z</time></trkpt>
</trkseg><trkseg><trkpt lat="45.2" lon="14.2"><ele>600</ele><time>2026-08-05T11:00:00Z</time></trkpt>
<trkpt lat="45.3" lon="14.3"/></trkseg></trk></gpx>"""


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features} | members)


GEOJSON = collection(*(feature("Point", [m["lon"], m["lat"], 7], id=m["id"], weight=m["weight"]) for m in MASTS))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def read(content, **options):
    return read_points(content.encode() if isinstance(content, str) else content, ReadOptions(**options))


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value.errors[0]


def places(found):
    """Of still points."""
    return [(point["lat"], point["lon"]) for point in found.points]


def damaged(content, draw):
    pieces = [b'"', b",", b";", b"\n", b"\0", b"\xff", b"-", b"9" * 30, b"1e999", b"[]", b"null", b" ", b"/", b":"]
    content = bytearray(content)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(content) + 1)
        content[at : at + draw.choice([0, 0, 1, 1, 8])] = draw.choice([*pieces, "²".encode(), draw.randbytes(1), b""])
    return bytes(content)
