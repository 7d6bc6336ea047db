import json
import random
import struct
import tracemalloc
import zipfile

import pytest

from commplan import InputError
from tests.commplan.files.samples import (
    GEOJSON,
    GPX,
    KML,
    ROWS,
    TABLE,
    damaged,
    read,
    refusal,
    unzipped,
    workbook,
    zipped,
)

SHEET = "xl/worksheets/sheet1.xml"


def test_xml_entities_are_refused_in_every_format(tmp_path):
    note = tmp_path / "note.txt"
    note.write_text("private")
    for entity in ('"ha"', f'SYSTEM "{note.as_uri()}"'):
        doctype = f"<!DOCTYPE a [<!ENTITY e {entity}>]>"
        kml = KML.replace("?>", "?>" + doctype).replace("Quito", "&e;")
        parts = unzipped(workbook(Masts=ROWS))
        parts[SHEET] = doctype.encode() + parts[SHEET][parts[SHEET].index(b"<worksheet") :]
        for content in (kml, kml.encode("utf-16"), zipped({"doc.kml": kml}), doctype + GPX, zipped(parts)):
            assert "entities" in refusal(content).detail


def test_a_zip_bomb_is_refused_without_being_unpacked():
    bomb = zipped({"doc.kml": b" " * 20_000_000})
    understated = bomb.replace(struct.pack("<I", 20_000_000), struct.pack("<I", 100))
    tracemalloc.start()
    details = [refusal(bomb).detail, refusal(understated).detail]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "zip bomb" in details[0]
    assert "damaged" in details[1]
    assert peak < 2_000_000
    assert "unusual" in refusal(zipped({"doc.kml": KML}, zipfile.ZIP_BZIP2)).detail


def test_a_small_file_cannot_ask_for_a_huge_table(monkeypatch):
    monkeypatch.setattr("commplan.files.table.table.MOST_ROWS", 50_000)
    parts = unzipped(workbook(Masts=ROWS))
    parts[SHEET] = parts[SHEET].replace(b'<row r="3"', b'<row r="99999999999"')
    for content in (zipped(parts), "x,y" + ",c" * 1500 + "\n" + "1,2\n" * 20_000, "<kml>" + "<Folder>" * 5000):
        assert "Too large" in refusal(content).detail


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no points"),
        (b"id,lat,lon\n", "no points"),
        (b"id,lat,lon\na,,1\n", "no position: line 2"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (bytes(range(256)), "not text"),
        (b"<?xml version='1.0'?><osm/>", "neither KML nor GPX"),
        (b"<!DOCTYPE html><html><br></html>", "web page"),
        (zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}), "Save it as xlsx"),
        (b"<kml><Placemark></kml>", "line 1"),
        (b'{"a": 1}', "No columns of positions"),
        (b'// exported\n{"type": "Point"}', "not valid JSON"),
        (b"[" * 5000, "not valid JSON"),
        (zipped({"a.csv": TABLE, "b.csv": TABLE}), "Unpack it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(content, cause):
    assert cause in refusal(content).detail


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damaged_files_give_points_or_an_input_error_and_nothing_else():
    draw, parts = random.Random(0), unzipped(workbook(Masts=ROWS))
    tracks = "id;date;time;lat;lon\na;20/03/2021;9:30 pm;47°5'N;8,5\na;2021-03-21;10:00;47,2;8,6\n"
    texts = [text.encode() for text in (TABLE, tracks, "1 2.5 3\n2 4 5\n", GEOJSON, KML, GPX)]
    files = [damaged(content, draw) for content in [*texts, zipped({"doc.kml": KML})] for _ in range(150)]
    files += [zipped(parts | {name: damaged(parts[name], draw)}) for name in parts for _ in range(5)]
    settings = [{}, {}, {"height": "alt"}, {"id": "1", "time": "2"}, {"x": "2", "y": "3"}, {"day_first": True}]
    answers = 0
    for content in files:
        try:
            answers += bool(json.dumps(read(content, **draw.choice(settings)).points, allow_nan=False))
        except InputError:
            continue
    assert answers > len(files) / 5
