"""Masts, and the signal, of plans on terrain."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from rasterio.io import MemoryFile

import commplan
from commplan.errors import InputError
from commplan.exports import export
from commplan.exports.signal import NO_LINK, predict_signal
from commplan.exports.signal.picture import BANDS
from tests.commplan.exports.samples import HOSTILE, everything, ogrinfo_of, planned, unzipped
from tests.ground import box, budget, elevation, on, polygons

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def hills(west=8.0, **more):
    def height(lon, lat):
        return 500 + 1000 * (lon - west) + 150 * np.sin(150 * (lat - 47)) ** 2

    return elevation(height, west - 0.1, 47.15, 0.002, (126, 151), **more)


def sites(west=8.0):
    own = {"id": "tall", "lat": 47, "lon": west, "antenna_height": 25}
    return [own, {"id": "drone", "lat": 47, "lon": (west + 0.1 + 180) % 360 - 180, "alt": 900}]


def covering(ground, stands, radios=None, west=8.0):
    sensors = [{"id": "near", "lat": 47, "lon": west + 0.01}, {"id": "far", "lat": 47.08, "lon": west + 0.02}]
    problem = {"sensors": sensors, "sites": stands, "facilities": len(stands), "link_budget": radios or budget()}
    plan = {"facilities": [{"id": f"f{row}", "sites": [site["id"]]} for row, site in enumerate(stands)]}
    with on(ground):
        return planned("coverage", problem | {"terrain": "auto"}, plan)


def placemarks(content):
    """By name: the mode of each, and its heights."""
    return {
        mark.findtext("{*}name"): (
            mark.findtext(".//{*}altitudeMode"),
            [float(vertex.split(",")[2]) for vertex in mark.findtext(".//{*}coordinates").split()],
        )
        for mark in ElementTree.fromstring(content).iterfind(".//{*}Placemark")
    }


def test_nodes_and_links_are_on_their_masts():
    drawing, problem = covering(hills(), sites())
    features = json.loads(export(drawing, "geojson", "Plan", problem=problem))["features"]
    found = {one["properties"]["id"]: np.array(one["geometry"]["coordinates"])[..., 2].tolist() for one in features}
    assert [found[name] for name in ("f0", "f1", "near", "near → f0")] == [525, 900, 511.5, [511.5, 525]]
    found = placemarks(export(drawing, "kml", "Plan", problem=problem))
    assert [found[name][1] for name in ("f0", "f1", "near", "near → f0")] == [[25], [300], [1.5], [1.5, 25]]
    assert {mode for mode, _ in found.values()} == {"relativeToGround"}


@pytest.mark.parametrize("terrain", ["auto", None])
def test_each_stay_of_a_node_has_its_own_mast_and_a_spreadsheet_has_the_same_heights(terrain):
    stands = [sites()[0], {"id": "plain", "lat": 47, "lon": 8.02}]
    problem = {"sensors": [{"id": "s", "lat": 47, "lon": 8.01}], "sites": stands, "facilities": 1, "periods": 2}
    problem |= {"link_budget": budget(), "terrain": terrain}
    with on(hills()):
        drawing, problem = planned("coverage", problem, {"facilities": [{"id": "f", "sites": ["tall", "plain"]}]})
    features = json.loads(export(drawing, "geojson", "Plan", problem=problem))["features"]
    rows = list(csv.DictReader(export(drawing, "csv", "Plan", problem=problem).decode("utf-8-sig").splitlines()))
    for said in (rows, [one["properties"] for one in features]):
        assert [float(one["antenna_height"]) for one in said if one["role"] == "node"] == [25, 6]
    (sensor,) = (row for row in rows if row["id"] == "s")
    assert (sensor["antenna_height"], sensor.get("ground_height")) == ("1.5", terrain and "510.0")
    assert "alt" not in sensor


def test_terrain_that_only_the_export_has_must_hold_the_plan_and_names_the_nodes_under_it():
    def exported(lon):
        problem = {"sensors": [{"id": "s", "lat": 47, "lon": lon, "alt": 600}], "heads": 1}
        plan = {"heads": [{"id": "h", "lat": 47, "lon": 8, "alt": 450, "sensors": ["s"]}]}
        (drawing, problem), warnings = planned("cluster-heads", problem, plan), []
        with on(hills()):
            export(drawing, "geojson", "Plan", problem=problem, terrain="auto", on_warning=warnings.append)
        return warnings

    assert "'h' under the ground, by up to 50 m" in exported(8.01)[0]
    with pytest.raises(InputError, match="/terrain: Point 's' is outside the terrain"):
        exported(9)


def test_a_trunk_is_at_the_height_of_its_own_radio_and_its_node_is_listed_at_the_tallest():
    problem = {
        "sensors": [{"id": "s", "lat": 47, "lon": 8.021}],
        "sites": [{"id": "n", "lat": 47, "lon": 8.02}],
        "bases": [{"id": "b", "lat": 47, "lon": 8, "antenna_height": 30}],
        "link_budget": budget(trunk={"antenna_height": 12}),
        "terrain": "auto",
    }
    with on(hills()):
        drawing, problem = planned("mesh", problem, {"nodes": [{"id": "b"}, {"id": "n", "sensors": ["s"]}]})
    found = placemarks(export(drawing, "kml", "Plan", problem=problem))
    assert [found[name][1] for name in ("n", "b", "n – b")] == [[12], [30], [12, 30]]
    features = json.loads(export(drawing, "geojson", "Plan", problem=problem))["features"]
    node, base = (next(one["properties"] for one in features if one["properties"]["id"] == name) for name in "nb")
    assert [node[f"{kind}antenna_height"] for kind in ("", "access_", "trunk_")] == [12, 6, 12]
    assert (base["antenna_height"], "trunk_antenna_height" in base) == (30, False)
    assert b",12.0,6.0,12.0,520.0\r" in export(drawing, "csv", "Plan", problem=problem)
    assert b"<td>12</td><td>6</td><td>12</td>" in export(drawing, "report", "Plan", problem=problem)

    def of_a_type(layer):
        markers = (replace(one, antenna_height=4, trunk_antenna_height=15) for one in layer.features)
        return replace(layer, features=list(markers)) if layer.role in ("node", "destination") else layer

    typed = replace(drawing, layers=list(map(of_a_type, drawing.layers)))
    found = placemarks(export(typed, "kml", "Plan", problem=problem))
    assert [found[name][1] for name in ("n", "b", "n – b")] == [[15], [30], [15, 30]]


@pytest.mark.parametrize("west", [8.0, 179.95])
def test_a_cell_of_the_geotiff_has_the_best_margin_of_the_links_to_its_centre(west):
    ground, rng = hills(west), np.random.default_rng(0)
    drawing, problem = covering(ground, sites(west), west=west)
    with MemoryFile(export(drawing, "geotiff", HOSTILE, problem=problem)) as file, file.open() as raster:
        assert (raster.crs.to_epsg(), raster.units, raster.tags()["TIFFTAG_DOCUMENTNAME"]) == (4326, ("dB",), HOSTILE)
        assert raster.bounds.left < west < west + 0.1 < raster.bounds.right < west + 0.2
        cells = rng.integers(raster.shape, size=(40, 2))
        centres, written = [raster.xy(*cell) for cell in cells], raster.read(1)[*cells.T]
    ends = [{"lon": (lon + 180) % 360 - 180, "lat": lat} for lon, lat in centres]
    with on(ground):
        links = commplan.links(
            budget(), [{"from": a, "to": b} for b in ends for a in sites(west)], terrain="auto"
        ).links
    assert written == pytest.approx(np.reshape([link.margin_db for link in links], (-1, 2)).max(axis=1), abs=0.02)
    assert written.min() < 0 < written.max()


def test_ground_that_no_file_has_is_no_data_and_no_link_is_a_number():
    ground = hills()
    cells = ground.read(slice(None), slice(None))
    cells.heights[:45, 90:] = np.nan
    drawing, problem = covering(ground, [sites()[0], {"id": "b", "lat": 47, "lon": 8.1}], budget(model="line-of-sight"))
    with MemoryFile(export(drawing, "geotiff", "Plan", problem=problem)) as file, file.open() as raster:
        margins = raster.read(1, masked=True)
    assert margins.mask[0, -1]
    assert not margins.mask[-1].any()
    assert margins.min() == NO_LINK


def test_many_nodes_keep_within_the_work_allowed_and_never_overstate_the_margin(monkeypatch):
    places = np.random.default_rng(1).uniform((8, 47), (8.1, 47.08), (30, 2)).tolist()
    stands = [{"id": f"s{row}", "lon": lon, "lat": lat} for row, (lon, lat) in enumerate(places)]
    drawing, problem = covering(hills(), stands)
    hasty = predict_signal(drawing, problem, most_steps=3e5)
    assert 100 < hasty.margins.size < 3e5 / 4 / 40
    assert "A farther node may give a better margin" in hasty.notes[-1]
    monkeypatch.setattr("commplan.exports.signal._shape", lambda *_: hasty.margins.shape)
    whole = predict_signal(drawing, problem).margins
    assert (hasty.margins <= whole).all()
    assert (hasty.margins == whole).mean() > 0.5


def test_the_kmz_lays_the_same_signal_under_the_plan(tmp_path):
    drawing, problem = covering(hills(), sites())
    content, signal = export(drawing, "kmz", HOSTILE, problem=problem), predict_signal(drawing, problem)
    files = unzipped(content)
    document = ElementTree.fromstring(files["doc.kml"])
    assert (next(iter(files)), document.findtext("{*}Document/{*}name")) == ("doc.kml", HOSTILE)
    box = [float(document.findtext(f".//{{*}}LatLonBox/{{*}}{side}")) for side in ("west", "south", "east", "north")]
    assert box == list(signal.extent)
    assert files[document.findtext(".//{*}ScreenOverlay/{*}Icon/{*}href")].startswith(b"\x89PNG")
    with MemoryFile(files[document.findtext(".//{*}GroundOverlay/{*}Icon/{*}href")]) as file, file.open() as image:
        pixels = image.read(out_shape=signal.margins.shape).transpose(1, 2, 0)
    assert ((pixels[..., 3] > 0) == (signal.margins >= -10)).all()
    assert {bytes(pixel[:3]).hex() for pixel in pixels[signal.margins // 10 == 0]} == {BANDS[3].colour[1:]}
    assert "Name (String) = f0" in ogrinfo_of(content, tmp_path / "plan.kmz")[0]


@pytest.mark.parametrize("format", ["geotiff", "kmz"])
def test_without_terrain_there_is_no_signal(format):
    with pytest.raises(InputError, match=r"/format: .*`terrain`"):
        export(everything(), format, "Plan")


def test_the_signal_is_that_of_a_link_with_its_land_cover_its_own_radio_and_a_calibration():
    ground, site = hills(), sites()[0] | {"antenna_height": 5, "gain_dbi": 6, "surroundings": "suburban"}
    fields = {"terrain": "auto", "land_cover": polygons(urban=box(8.01, 46, 9, 48))}
    radios = budget(calibration={"access": {"offset_db": 4, "factor": 0.8}})
    problem = {"sensors": [{"lat": 47.02, "lon": 8.02}], "sites": [site], "facilities": 1, "link_budget": radios}
    with on(ground):
        signal = predict_signal(
            *planned("coverage", problem | fields, {"facilities": [{"id": "f", "sites": ["tall"]}]})
        )
        (west, south, east, north), (rows, columns) = signal.extent, signal.margins.shape
        lat, lons = north - (north - south) / rows / 2, west + (east - west) * (np.arange(columns) + 0.5) / columns
        pairs = [{"from": site, "to": {"lat": lat, "lon": lon}} for lon in lons.tolist()]
        links = commplan.links(radios, pairs, **fields).links
    assert {link.to.surroundings for link in links} == {"open", "urban"}
    assert signal.margins[0] == pytest.approx([link.margin_db for link in links], abs=0.01)
