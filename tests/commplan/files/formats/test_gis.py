"""Shapefiles, GeoPackages and areas, as GDAL writes them."""

import io
import json
import random
import sqlite3
import struct
import subprocess
from contextlib import closing

import pytest
import shapefile
import shapely

import commplan
from commplan import InputError
from commplan.files import AreaOptions, read_area
from commplan.registry import planner_named
from tests.commplan.files.samples import KML, MASTS, collection, damaged, feature, read, refusal, unzipped, zipped
from tests.tools import system_tool

FIELD = [[[8.5, 47.3], [8.6, 47.3], [8.6, 47.4], [8.5, 47.4], [8.5, 47.3]]]
FIELD += [[[8.52, 47.32], [8.52, 47.34], [8.54, 47.34], [8.52, 47.32]]]
ISLAND = [[[8.7, 47.3], [8.8, 47.3], [8.8, 47.4], [8.7, 47.3]]]
POINTS = collection(*(feature("Point", [m["lon"], m["lat"], 7], name=m["id"], weight=m["weight"]) for m in MASTS))
POLYGONS = collection(feature("Polygon", FIELD, name="field"), feature("Polygon", ISLAND, name="island"))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gis")
    (folder / "masts.json").write_text(POINTS)
    (folder / "fields.json").write_text(POLYGONS)
    for arguments in (
        "masts.shp masts.json -t_srs EPSG:3857",
        "fields.shp fields.json -t_srs EPSG:2056",
        "all.gpkg masts.json -t_srs EPSG:3857 -nln masts",
        "all.gpkg fields.json -t_srs EPSG:32632 -nln fields -update",
        "fields.kml fields.json -f KML",
        "grid.geojson fields.json -t_srs EPSG:32632",
    ):
        subprocess.run([system_tool("ogr2ogr"), *arguments.split()], cwd=folder, check=True, capture_output=True)
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    parts = {f"survey/{name.upper()}": files[name] for name in files if name[-3:] in ("shp", "shx", "dbf", "prj")}
    return files | {"all.zip": zipped(parts), "fields.kmz": zipped({"doc.kml": files["fields.kml"]})}


def altered(package, script):
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(package)
        database.executescript(script)
        return database.serialize()


@pytest.mark.parametrize("name", ["all.zip", "all.gpkg"])
def test_the_layer_of_points_is_read_and_converted(written, name):
    assert read(written[name], height="alt").points == [pytest.approx(mast | {"alt": 7}) for mast in MASTS]
    assert "masts" in refusal(written[name], layer="towers").detail.lower()


@pytest.mark.parametrize("name", ["all.zip", "all.gpkg", "fields.kml", "fields.kmz", "fields.json", "grid.geojson"])
def test_polygons_keep_their_holes_in_every_format(written, name):
    found = shapely.geometry.shape(read_area(written[name]).area)
    expected = shapely.geometry.shape({"type": "MultiPolygon", "coordinates": [FIELD, ISLAND]})
    assert found.symmetric_difference(expected).area < 1e-5 * expected.area


def test_esri_rings_are_told_apart_by_their_direction():
    rings = [ring[::-1] for ring in [*ISLAND, *FIELD]]
    found = read_area(json.dumps({"features": [{"attributes": {}, "geometry": {"rings": rings}}]}).encode())
    assert [len(polygon) for polygon in found.area["coordinates"]] == [1, 2]


def test_one_placemark_is_an_area_that_exploration_takes(written):
    area = read_area(written["fields.kml"], AreaOptions(layer="Island")).area
    assert area == {"type": "Polygon", "coordinates": ISLAND}
    problem = planner_named("exploration").example()["problem"] | {"sensors": [{"lat": 47.31, "lon": 8.79}]}
    problem |= {"locations": None, "area": area, "sensing_range": 4000, "reach": 9000}
    assert len(planner_named("exploration").read_request({"problem": problem}, {}).problem.targets) > 1


def test_planar_polygons_stay_planar_and_heights_are_left_out_unless_asked_for():
    ring = [[0, 0, 5], [900, 0, 5], [0, 900, 5], [0, 0, 5]]
    content = collection(feature("Polygon", [ring])).encode()
    assert read_area(content).area["coordinates"] == [[corner[:2] for corner in ring]]
    assert read_area(content, AreaOptions(height="alt")).area["coordinates"] == [ring]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(POINTS, "no polygons"), ("x,y\n1,2\n", "text file"), (POLYGONS.replace("8.8,", '"east",'), "feature 2")],
)
def test_what_holds_no_area_is_refused_with_its_cause(content, cause):
    with pytest.raises(commplan.InputError, match=cause):
        read_area(content.encode())


def test_two_layers_of_points_must_be_resolved_and_a_missing_prj_is_told(written):
    parts = unzipped(written["all.zip"])
    both = zipped(parts | {name.replace("MASTS", "MORE"): parts[name] for name in parts if "PRJ" not in name})
    assert refusal(both).pointer == "/layer"
    assert "`crs`" in refusal(both, layer="more").detail
    assert read(both, layer="more", crs="3857").points == [pytest.approx(mast) for mast in MASTS]


def test_a_shapefile_s_parts_are_never_looked_for_on_disk(written, tmp_path):
    (tmp_path / "masts.dbf").write_bytes(written["masts.dbf"])
    found = read(zipped({f"{tmp_path}/masts.{kind}": written[f"masts.{kind}"] for kind in ("shp", "prj")}))
    assert [sorted(point) for point in found.points] == [["lat", "lon"]] * 2


def test_none_of_a_geopackage_s_own_sql_is_run(written):
    endless = "with recursive n(i) as (select 1 union all select i + 1 from n) select m.* from n, stored m"
    as_view = f"alter table masts rename to stored; create view masts as {endless}"
    assert "Views are not read" in refusal(altered(written["all.gpkg"], as_view)).detail
    listing = "drop table gpkg_geometry_columns; create view gpkg_geometry_columns as select 1"
    assert "no GeoPackage" in refusal(altered(written["all.gpkg"], listing)).detail
    computed = altered(written["all.gpkg"], "alter table masts add column id as (hex(zeroblob(1000)))")
    assert [point["id"] for point in read(computed).points] == ["Zürich", "Quito"]


def test_collections_nested_without_end_are_refused(written):
    wkb = struct.pack("<BII", 1, 7, 1) * 100_000 + struct.pack("<BIdd", 1, 1, 8, 47)
    nested = f"drop table masts; create table masts (geom); insert into masts values (x'4750000100000000{wkb.hex()}')"
    assert "damaged" in refusal(altered(written["all.gpkg"], nested)).detail


def test_a_geopackage_that_was_left_with_a_write_ahead_log_is_read(written):
    assert len(read(written["all.gpkg"][:18] + b"\2\2" + written["all.gpkg"][20:]).points) == 2


def test_damaged_files_give_an_answer_or_an_input_error_and_nothing_else(written):
    draw, parts, package = random.Random(0), unzipped(written["all.zip"]), written["all.gpkg"]
    files = [zipped(parts | {name: damaged(parts[name], draw)}) for name in parts for _ in range(8)]
    starts = [at for at in range(len(package)) if package[at : at + 3] == b"GP\0"]
    for at in [draw.choice(starts) + draw.randrange(80) for _ in range(30)] + draw.sample(range(len(package)), 30):
        files.append(package[:at] + draw.randbytes(1) + package[at + 1 :])
    answers = 0
    for content in [*files, package[:5000]]:
        for reader in (read, read_area):
            try:
                answers += bool(reader(content).model_dump_json())
            except InputError:
                continue
    assert answers > len(files)


def test_a_shapefile_s_table_may_name_its_own_code_page():
    parts = {kind: io.BytesIO() for kind in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding="cp1251") as writer:
        writer.field("name")
        writer.point(37.6, 55.7)
        writer.record("Москва")
    members = {f"a.{kind}": bytearray(part.getvalue()) for kind, part in parts.items()}
    members["a.dbf"][29] = 0xC9
    assert read(zipped(members)).points[0]["id"] == "Москва"


def test_a_kmz_that_links_its_own_files_draws_no_warning_of_links():
    index = "<kml><NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink></kml>"
    for target, warned in (("layers/a.kml", False), ("https://example.org/a.kml", True)):
        found = read(zipped({"doc.kml": index.replace("layers/a.kml", target), "layers/a.kml": KML}))
        assert any("not followed" in warning for warning in found.warnings) == warned
