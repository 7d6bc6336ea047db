"""Land cover from rasters and polygons, as the ends of links report it."""

import io
import json
import zipfile

import numpy as np
import pytest
import shapefile
from affine import Affine
from pyproj import Transformer

import commplan
from commplan.points.surroundings import SURROUNDINGS
from commplan.terrain.land_cover.reader import read_land_cover
from commplan.terrain.land_cover.schema import LandCoverOptions
from commplan.terrain.land_cover.stored import CoverFile
from tests.commplan.terrain.samples import geotiff
from tests.ground import box, budget, polygons

DEGREES = Affine(0.01, 0, 8, 0, -0.01, 47)


def raster(*values, dtype=np.uint8):
    """A row of cells 0.01° wide, from 8° E."""
    return geotiff(np.array([values] * 2, dtype=dtype), corners=DEGREES)


def opened(content, **options):
    grid, blocks = read_land_cover(content, LandCoverOptions(**options))
    return CoverFile(grid, lambda numbers: [blocks[number] for number in numbers])


def along(cover, count):
    codes = cover.codes_at(8.005 + 0.01 * np.arange(count), np.full(count, 46.995))
    return [None if np.isnan(code) else SURROUNDINGS[int(code)] for code in codes]


@pytest.mark.parametrize(
    ("scheme", "values", "expected"),
    [
        ("worldcover", (10, 50, 95, 30, 0), ["forest", "urban", "forest", "open", None]),
        (
            "nlcd",
            (21, 22, 23, 24, 42, 90, 95),
            ["open", "suburban", "urban", "dense-urban", "forest", "forest", "open"],
        ),
        ("corine", (111, 112, 121, 122, 123, 313), ["dense-urban", "suburban", "urban", "open", "urban", "forest"]),
        (
            "corine",
            (1, 2, 3, 4, 5, 23, 25, 26),
            ["dense-urban", "suburban", "urban", "open", "urban", *["forest"] * 2, "open"],
        ),
    ],
)
def test_each_scheme_is_read_as_published_and_told_from_its_values(scheme, values, expected):
    content = raster(*values, dtype=np.int16)
    told, guessed = opened(content, scheme=scheme), opened(content)
    assert along(told, len(values) + 1) == along(guessed, len(values) + 1) == [*expected, None]
    assert (guessed.info.scheme, len(guessed.info.warnings), told.info.warnings) == (scheme, 1, [])


@pytest.mark.parametrize("table", ['{"1": "Dense urban", "2": "forest"}', "1=dense-urban, 2=forest"])
def test_a_table_of_your_own_says_which_values_it_lacks(table):
    cover = opened(raster(1, 2, 7, 7), scheme=table)
    assert along(cover, 3) == ["dense-urban", "forest", "open"]
    assert cover.info.shares == {"open": 0.5, "forest": 0.25, "dense-urban": 0.25}
    assert "7" in cover.info.warnings[0]


@pytest.mark.parametrize(
    ("content", "scheme", "pointer", "words"),
    [
        (raster(90, 95), None, "/scheme", "several things"),
        (raster(22, 23, 41), None, "/scheme", "several things"),
        (raster(1, 2, 3), None, "/scheme", "several things"),
        (raster(10, 57, 133), None, "/scheme", "no known scheme"),
        (raster(10, 20, 50), "nlcd", "/scheme", "no classes"),
        (raster(10.5, 20, dtype=np.float32), "worldcover", "", "nearest neighbour"),
        (b"lat,lon\n1,2\n", None, "", "GeoTIFF"),
        (json.dumps(polygons(swamp=box(0, 0, 1, 1))).encode(), None, "", "'swamp'"),
        (json.dumps(polygons(urban=box(0, 0, 1, 1))).encode(), "nlcd", "/scheme", "Remove"),
    ],
    ids=range(9),
)
def test_what_could_be_misread_is_refused(content, scheme, pointer, words):
    with pytest.raises(commplan.InputError, match=words) as caught:
        opened(content, scheme=scheme)
    assert caught.value.errors[0].pointer == pointer


def test_a_place_has_the_class_of_its_own_cell_in_a_projected_file_of_many_blocks():
    rng = np.random.default_rng(0)
    values = rng.choice(np.array([21, 22, 23, 24, 42], np.uint8), (300, 600))
    cover = opened(geotiff(values, corners=Affine(30, 0, 400_000, 0, -30, 5_200_000), crs="EPSG:32632"), scheme="nlcd")
    columns, rows = rng.uniform(-20, 620, 5000), rng.uniform(-20, 320, 5000)
    lon, lat = Transformer.from_crs(32632, 4326, always_xy=True).transform(
        400_000 + 30 * columns, 5_200_000 - 30 * rows
    )
    inside, found = (columns >= 0) & (columns < 600) & (rows >= 0) & (rows < 300), cover.codes_at(lon, lat)
    names = {21: "open", 22: "suburban", 23: "urban", 24: "dense-urban", 42: "forest"}
    expected = [names[value] for value in values[rows[inside].astype(int), columns[inside].astype(int)]]
    assert [SURROUNDINGS[int(code)] for code in found[inside]] == expected
    assert np.isnan(found[~inside]).all()


def test_the_smallest_polygon_counts_also_across_the_antimeridian():
    drawn = polygons(open=box(179.9, 0.4, -179.9, 0.6), urban=box(179, 0, -179, 1))
    cover = opened(json.dumps(drawn).encode())
    assert cover.codes_at(np.array([179.5, -179.95, -179.5, 0]), np.full(4, 0.5)) == pytest.approx(
        [2, 0, 2, np.nan], nan_ok=True
    )
    assert cover.info.bounds == (179, 0, -179, 1)


def test_the_smallest_polygon_counts_wherever_it_stands_in_a_list():
    listed = polygons(urban=box(-1, -1, 1, 1), open=box(-0.01, -0.01, 0.01, 0.01))["features"]
    pairs = [{"from": {"lat": 0, "lon": 0}, "to": {"lat": 0, "lon": 0.05}}]
    (link,) = commplan.links(budget(), pairs, land_cover=listed).links
    assert (link.from_.surroundings, link.to.surroundings) == ("open", "urban")


def test_a_shapefile_on_a_grid_is_read_though_it_cuts_the_name_of_the_column():
    parts, packed = {name: io.BytesIO() for name in ("shp", "shx", "dbf")}, io.BytesIO()
    with shapefile.Writer(**parts) as writer:
        writer.field("surroundin", "C")
        writer.poly([box(400_000, 5_190_000, 440_000, 5_220_000)["coordinates"][0][::-1]])
        writer.record("Forest")
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(f"woods.{name}", part.getvalue())
    assert along(opened(packed.getvalue(), crs="EPSG:32632"), 1) == ["forest"]


def test_a_point_beats_polygons_which_beat_a_raster_which_beats_the_link_budget(tmp_path):
    (tmp_path / "cover.tif").write_bytes(raster(10, 10, 10))
    ends = [{"lon": 8.005 + 0.01 * step, "lat": 46.995, "id": f"s{step}"} for step in range(4)]
    ends[0]["surroundings"] = "open"
    pairs = [{"from": {"lon": 8, "lat": 46.9, "antenna_height": 30}, "to": end} for end in ends]
    cover = [f"{tmp_path}/cover.tif?scheme=worldcover", polygons(urban=box(8, 46.99, 8.02, 47))]
    report = commplan.links(budget(surroundings="suburban"), pairs, land_cover=cover)
    assert [link.to.surroundings for link in report.links] == ["open", "urban", "forest", "suburban"]
    assert commplan.links(budget(), pairs, land_cover=cover).warnings[-1].count("'s") == 1  # s3 alone is outside
    with pytest.raises(commplan.InputError, match="twice"):
        commplan.links(budget(clutter_height=5), pairs[1:], land_cover=cover)
    with pytest.raises(commplan.InputError) as caught:
        commplan.links(budget(), pairs, land_cover=[cover[1], tmp_path / "none.tif"])
    assert caught.value.errors[0].pointer == "/land_cover/1"
