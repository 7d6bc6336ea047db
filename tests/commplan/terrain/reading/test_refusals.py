"""What cannot be read is refused with its cause, and nothing but the file itself is opened."""

import gzip
import struct
import tracemalloc

import numpy as np
import pytest
from affine import Affine

from commplan.errors import InputError
from tests.commplan.terrain.samples import ascii_grid, cells, dted, geotiff, hgt, hills, opened, zipped

TIFF, DTED, GRID, TILE = geotiff(hills()), dted(hills(121, 121)), ascii_grid(hills()), hgt(hills(1201, 1201))
PICTURE = (hills() % 256).astype(np.uint8)
METRES = Affine(30, 0, 500_000, 0, -30, 5_000_000)


def refusal(content, **options):
    with pytest.raises(InputError) as raised:
        opened(content, **options)
    return raised.value.errors[0]


def claiming(side):
    """A TIFF whose header alone was changed."""
    content = geotiff(hills(), compress="deflate")
    for tag, was in ((256, 50), (257, 40)):
        content = content.replace(struct.pack("<HHII", tag, 3, 1, was), struct.pack("<HHII", tag, 4, 1, side))
    return content


def in_kelvin(file):
    file.units = ["K"]


CASES = {
    "empty": (b"", {}, "", "is empty"),
    "table": (b"id,lat,lon\na,1,2\n", {"name": "a.tif"}, "", "not an elevation file"),
    "png": (b"\x89PNG\r\n\x1a\n" + bytes(99), {}, "", "not an elevation file"),
    "photograph": (geotiff(np.stack([PICTURE] * 3)), {}, "", "an image"),
    "map": (geotiff(PICTURE, change=lambda file: file.write_colormap(1, {0: (1, 2, 3)})), {}, "", "an image"),
    "hillshade": (geotiff(PICTURE), {}, "/height_unit", "hillshade"),
    "satellite band": (geotiff(hills() * 20), {}, "/height_unit", "no ground is that high"),
    "temperatures": (geotiff(hills(), change=in_kelvin), {}, "/height_unit", "'K'"),
    "nowhere": (geotiff(hills(), None, None), {}, "", "where its cells lie"),
    "all void": (geotiff(hills() * 0, nodata=0), {}, "", "no heights"),
    "map in feet": (geotiff(hills(), "EPSG:2263", METRES), {}, "/height_unit", "height_unit=us-ft"),
    "no system": (ascii_grid(hills(), "xllcorner 0\nyllcorner 0\ncellsize 1\n"), {}, "/crs", "no coordinate system"),
    "unknown system": (GRID, {"crs": "EPSG:99999"}, "/crs", "not a known"),
    "metres as degrees": (geotiff(hills(), None, METRES), {"crs": "4326"}, "/crs", "make no sense"),
    "degrees as metres": (GRID, {"crs": "32632"}, "/crs", "make no sense"),
    "heights alone": (GRID, {"crs": "EPSG:5703"}, "/crs", "on the earth"),
    "system from a file": (GRID, {"crs": "+proj=longlat +nadgrids=shift.gsb"}, "/crs", "not a known"),
    "nameless tile": (TILE, {"name": "hills.hgt"}, "/name", "only in its file name"),
    "no such tile": (TILE, {"name": "N95E001.hgt"}, "/name", "on the earth"),
    "noise": (np.random.default_rng(0).bytes(len(TILE)), {"name": "N01E001"}, "/height_unit", "no elevation"),
    "short tile": (TILE[:-2], {"name": "N01E001.hgt"}, "", "cut short"),
    "short tiff": (TIFF[:-100], {}, "", "cut short"),
    "short packed tiff": (geotiff(hills(), compress="lzw", tiled=True)[:-100], {}, "", "cut short"),
    "tiff header": (TIFF[:20], {}, "", "cut short"),
    "short dted": (DTED[:-300], {}, "", "cut short"),
    "damaged dted": (DTED[:-9] + b"\x07" + DTED[-8:], {}, "", "damaged"),
    "short grid": (GRID[:-30], {}, "", "cut short"),
    "long grid": (GRID + b"1 2 3", {}, "", "header is wrong"),
    "word in a grid": (GRID[:-4] + b"n/a\n", {}, "", "Line 45 of the grid has 'n/a'"),
    "no cell size": (GRID.replace(b"cellsize 0.001\n", b""), {}, "", "`cellsize`"),
    "short zip": (zipped({"a.tif": TIFF})[:-30], {}, "", "cut short"),
    "short gzip": (gzip.compress(TIFF)[:-30], {}, "", "cut short"),
    "two grids": (zipped({"a.asc": GRID, "b.tif": geotiff(hills() // 2)}), {}, "", "'b.tif' differs"),
    "zip of other things": (zipped({"readme.txt": "hello"}), {}, "", "not an elevation file"),
    "larger than its data": (claiming(2000), {}, "", "cut short"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_cause_and_the_option_that_cures_it_are_named(case):
    content, options, pointer, words = CASES[case]
    error = refusal(content, **options)
    assert (error.pointer, words in error.detail) == (pointer, True), error


def test_eight_bits_are_heights_if_the_user_says_so():
    assert (cells(opened(geotiff(PICTURE), height_unit="m")).heights == PICTURE).all()


def test_a_huge_claim_is_refused_before_memory_is_taken():
    lying_zip = bytearray(zipped({"a.tif": TIFF + bytes(9000)}))
    struct.pack_into("<I", lying_zip, lying_zip.index(b"PK\x01\x02") + 24, 2**31)
    huge_grid = GRID.replace(b"ncols 50", b"ncols 5000000000")
    tracemalloc.start()
    details = [refusal(content).detail for content in (claiming(100_000), bytes(lying_zip), huge_grid)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [detail[:9] for detail in details] == ["Too large", "Too large", "The heade"]
    assert peak < 20e6


def test_a_file_that_names_another_is_refused(tmp_path):
    (other := tmp_path / "other.tif").write_bytes(TIFF)
    vrt = f"""<VRTDataset rasterXSize="50" rasterYSize="40"><SRS>EPSG:4326</SRS>
        <GeoTransform>8, 0.001, 0, 47, 0, -0.001</GeoTransform><VRTRasterBand dataType="Int16" band="1">
        <SimpleSource><SourceFilename>{other}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>""".encode()
    for content in (vrt, zipped({"a.tif": vrt}), b"ncols 1\n" + vrt, b"UHL1" + vrt, b"II*\0" + vrt):
        assert refusal(content, name="a.tif").pointer == ""
    referring = geotiff(hills(), change=lambda file: file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other)))
    assert "another file" in refusal(referring).detail


def test_a_sidecar_is_not_applied():
    sidecar = '<PAMDataset><PAMRasterBand band="1"><Scale>2</Scale></PAMRasterBand></PAMDataset>'
    assert (cells(opened(zipped({"a.tif": TIFF, "a.tif.aux.xml": sidecar}))).heights == hills()).all()


@pytest.mark.parametrize("content", [TIFF, DTED, GRID, zipped({"a.asc": GRID})], ids=["tiff", "dted", "grid", "zip"])
def test_a_damaged_header_is_read_or_refused_and_never_a_crash(content):
    random, refused = np.random.default_rng(1), 0
    for _ in range(60):
        damaged = bytearray(content)
        for place in random.integers(4, 80 if content in (DTED, GRID) else 360, 2):
            damaged[place] = random.choice([random.integers(256), random.integers(48, 58)])
        try:
            opened(bytes(damaged)).info.model_dump_json()
        except InputError:
            refused += 1
    assert refused > 5
