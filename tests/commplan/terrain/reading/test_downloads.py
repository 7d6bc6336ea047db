"""Elevation files as they are downloaded: products, zips of tiles, and grids that are no GeoTIFF."""

import gzip
import random

import numpy as np
import pytest
from affine import Affine

from commplan import InputError
from commplan.terrain.catalogue import local_catalogue
from commplan.terrain.layers import is_auxiliary
from tests.commplan.files.samples import damaged
from tests.commplan.terrain.samples import DEGREES, cells, geotiff, hills, opened, zipped

GROUND = hills(8, 9)
BIL = "NROWS 8\nNCOLS 9\nNBITS 16\nULXMAP 8.0005\nULYMAP 46.9995\nXDIM 0.001\nYDIM 0.001\n"
FLT = "ncols 9\nnrows 8\nxllcorner 8\nyllcorner 46.992\ncellsize 0.001\nNODATA_value -9999\nbyteorder LSBFIRST\n"
PRJ = "Projection    GEOGRAPHIC\nDatum         WGS84\nZunits        METERS\n"


def xyz(line="{x:.4f} {y:.4f} {z}", header="", order=list):
    places = ((DEGREES @ (column + 0.5, row + 0.5), z) for (row, column), z in np.ndenumerate(GROUND))
    return (header + "\n".join(order(line.format(x=x, y=y, z=z) for (x, y), z in places))).encode()


GRIDS = {
    "xyz": xyz(),
    "xyz by columns": xyz("{x:.4f},{y:.4f},{z}", "X,Y,Z\r\n", sorted),
    "xyz with latitude first": xyz("{y:.4f}\t{x:.4f}\t{z}", "lat_dd\tlon_dd\theight\n"),
    "xyz with decimal commas": xyz("{x:.4f};{y:.4f};{z}").replace(b".", b","),
    "xyz with a further column": xyz("{x:.4f},{y:.4f},{z},bare earth", "x,y,z,kind\n"),
    "xyz in a gzip": gzip.compress(xyz()),
    "bil": zipped({"a.bil": GROUND.astype("<i2").tobytes(), "a.hdr": BIL + "BYTEORDER I", "a.prj": PRJ}),
    "big-endian bil": zipped({"A.BIL": GROUND.astype(">i2").tobytes(), "A.HDR": BIL + "BYTEORDER M"}),
    "gridfloat": zipped({"a.flt": GROUND.astype("<f4").tobytes(), "a.hdr": FLT}),
    "gridfloat with a bil's header": zipped({"a.flt": GROUND.astype("<f4").tobytes(), "a.hdr": BIL + "NBITS 32"}),
    "aster": zipped({"N46E008_dem.tif": geotiff(GROUND), "N46E008_num.tif": geotiff(GROUND % 9)}),
    "alos": zipped(
        {f"N046E008_{kind}.tif": geotiff(GROUND // (kind == "DSM" or 99)) for kind in ("DSM", "MSK", "STK")}
    ),
    "tiles": zipped(
        {
            "a.tif": geotiff(GROUND[3:], corners=DEGREES @ Affine.translation(0, 3)),
            "b.zip": zipped({"b.tif": geotiff(GROUND[:4] + np.array([[0], [0], [0], [50]], dtype=np.int16))}),
        }
    ),
}


@pytest.mark.parametrize("kind", GRIDS)
def test_each_kind_gives_the_same_ground_in_the_same_place(kind):
    read = opened(GRIDS[kind])
    assert (cells(read).heights == GROUND).all()
    assert read.info.bounds == pytest.approx((8, 46.992, 8.009, 47))
    assert read.transform.almost_equals(DEGREES @ Affine.translation(0.5, 0.5))


def test_a_bil_beside_its_header_is_read_from_its_folder(tmp_path):
    (tmp_path / "a.bil").write_bytes(GROUND.astype("<i2").tobytes())
    (tmp_path / "a.hdr").write_text(BIL)
    (tmp_path / "a.prj").write_text(PRJ)
    [read] = local_catalogue([str(tmp_path)])
    assert (cells(read).heights == GROUND).all()
    assert read.info.warnings == []


def test_an_old_prj_may_give_heights_in_feet():
    grid = zipped({"a.flt": GROUND.astype("<f4").tobytes(), "a.hdr": FLT, "a.prj": PRJ.replace("METERS", "FEET")})
    assert cells(opened(grid)).heights == pytest.approx(0.3048 * GROUND, abs=0.01)


def test_an_xyz_grid_may_start_with_voids():
    grid = xyz(order=lambda lines: (f"{line[:14]} nan" if row < 18 else line for row, line in enumerate(lines)))
    assert (cells(opened(grid)).heights[2:] == GROUND[2:]).all()


def test_what_no_tile_of_an_archive_covers_is_outside_even_under_water():
    far = DEGREES @ Affine.translation(20, 20)
    heights = cells(opened(zipped({"a.tif": geotiff(GROUND), "b.tif": geotiff(GROUND, corners=far)})), 0).heights
    assert (heights[20:, 20:] == GROUND).all()
    assert np.count_nonzero(~np.isnan(heights)) == 2 * GROUND.size


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.tif": geotiff(GROUND), "b.tif": geotiff(GROUND, corners=DEGREES @ Affine.scale(2))}), "line up"),
        (zipped({"a.tif": geotiff(GROUND), "b.tif": geotiff(GROUND + 300 * np.eye(8, 9, dtype=np.int16))}), "differs"),
        (gzip.compress(bytes(257) + b"ustar" + bytes(250)), "tar archive"),
        (zipped({"a.bil": bytes(100), "a.hdr": BIL}), "promises 144 bytes"),
        (xyz() + b"\n8.00333 46.99517 700", "regular grid"),
        (xyz() + b"\n8.0005 46.9995 1", "two heights"),
        (xyz() + b"\n8.0005 46.9", "three numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_one_grid_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        opened(content)


def test_damaged_grids_are_read_or_refused():
    draw, cells_of = random.Random(0), GROUND.astype("<f4").tobytes()
    files = [damaged(xyz(), draw) for _ in range(100)]
    for header, content in ((FLT, cells_of), (BIL, cells_of[:144])):
        files += [zipped({"a.bil": content, "a.hdr": damaged(header.encode(), draw)}) for _ in range(100)]
    refused = 0
    for content in files:
        try:
            opened(content).info.model_dump_json()
        except InputError:
            refused += 1
    assert 0 < refused < len(files)


def test_layers_are_told_by_the_last_word_that_says_anything():
    assert all(map(is_auxiliary, ["x/Copernicus_DSM_10_N46_00_E007_00_HEM.tif", "Aspect.TIF", "dem_slope_2.tif"]))
    assert all(map(is_auxiliary, ["Aspect_dem1.tif", "HillSha_dem1.tif", "10_10_2m_v4.1_datamask.tif"]))
    assert not any(map(is_auxiliary, ["north_slope_dem.tif", "N46E007.hgt", "slope/hill.asc", "hemsedal.tif"]))


@pytest.mark.parametrize("rise", [6000, 20_000, 400, -400])
@pytest.mark.parametrize(
    "where", [np.s_[20, 20], np.s_[20:22, 20:22], np.s_[0, 7], np.s_[0, 0], np.s_[20, 20:24], np.s_[20, 20:23:2]]
)
def test_a_spike_is_filled_from_the_ground_around(rise, where):
    spiked = hills().copy()
    spiked[where] += rise
    read = opened(geotiff(spiked))
    assert abs(cells(read).heights - hills()).max() < 15
    assert "Spikes or pits" in read.info.warnings[0]


def test_a_tower_or_a_butte_is_kept_with_a_warning_and_a_summit_or_a_wall_with_none():
    tower, butte, wall = hills().copy(), hills().copy(), hills().copy()
    butte[20:23, 20:23] += 400
    tower[20, 20] += 200
    wall[:, 20] += 2000
    summit = 4000 - 200 * np.hypot(*np.ogrid[-9:10, -9:10]).astype(np.int16)
    for heights, warnings in ((tower, 1), (butte, 1), (wall, 0), (summit, 0)):
        read = opened(geotiff(heights))
        assert (cells(read).heights == heights).all()
        assert len(read.info.warnings) == warnings
