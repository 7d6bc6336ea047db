"""A folder's files are read as they are needed."""

import numpy as np
import pytest
from affine import Affine

from commplan.terrain.catalogue import reaching
from commplan.terrain.disk_cache import DiskCache
from commplan.terrain.extent import Extent
from commplan.terrain.folder import Folder
from commplan.terrain.reading.source import identify
from commplan.terrain.schema import TerrainOptions
from tests.commplan.terrain.samples import geotiff, hills


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("COMMPLAN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("commplan.terrain.folder.FEW_BYTES", 0)
    (path := tmp_path / "dem").mkdir()
    for name in ("S03W071.hgt", "N03E071.hgt"):
        np.full((1201, 1201), 300, ">i2").tofile(path / name)
    (path / "utm.tif").write_bytes(
        geotiff(hills(), corners=Affine(30, 0, 500_000, 0, -30, 5_200_000), crs="EPSG:32632")
    )
    return lambda: Folder(path, DiskCache())


def unread(folder):
    return [file.path.name for file in folder().unread]


def test_only_the_files_under_a_request_are_read(folder):
    (folder().path / "broken.tif").write_bytes(b"II*\0 and no more")
    for extent, name, left in (
        (Extent(-70.6, -2.6, -70.5, -2.5), "S03W071.hgt", ["N03E071.hgt", "utm.tif"]),
        (Extent(9, 46.95, 9.001, 46.951), "utm.tif", ["N03E071.hgt"]),
    ):
        assert [one.info.name for one in reaching(folder().elevations(), extent)] == [name]
        assert unread(folder) == left


def test_an_id_reads_only_its_own_file(folder):
    terrain_id = identify((folder().path / "utm.tif").read_bytes(), TerrainOptions()).id
    assert (folder().find("0" * 32), folder().find(terrain_id)[0].info.name) == (None, "utm.tif")
    assert unread(folder) == ["N03E071.hgt", "S03W071.hgt"]
