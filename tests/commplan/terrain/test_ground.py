"""The ground that a request gets from several files, and under water."""

import numpy as np
import pytest

import commplan
from commplan.radio.problem.ground import RadioFields
from commplan.schema.validation import validated
from commplan.terrain.blocks import Grid, pack
from commplan.terrain.catalogue import local_catalogue, using
from commplan.terrain.reading.source import identify
from commplan.terrain.schema import TerrainOptions
from tests.commplan.terrain.samples import cells, geotiff, hills, opened

WEST, EAST = [8.0055, 46.9795, 0], [8.0445, 46.9795, 0]
"""The centres of the cells in row 20, columns 5 and 44."""


def ground_of(terrain, **fields):
    request = validated(RadioFields, {"terrain": terrain, **fields})
    ends = np.array([WEST, EAST])
    ground = request.ground_around(ends)
    return ground.heights(*ends.T[:2]).round(1).tolist(), " ".join(request.ground_warnings(ground))


def folder_of(path, **files):
    for name, heights in files.items():
        (path / f"{name}.tif").write_bytes(geotiff(heights))
    return [str(path)]


def coast(sea, land=45):
    return np.where(np.arange(50) < 25, sea, land) * np.ones((40, 1), dtype=np.float32)


def test_auxiliary_layers_are_passed_over_however_they_are_named_to_the_request(tmp_path):
    folder = folder_of(tmp_path, aspect=hills() % 360, dem=hills(), dem_HEM=hills() / 999)
    for terrain in (folder, sorted(tmp_path.iterdir())):
        heights, warnings = ground_of(terrain)
        assert heights == hills()[20, [5, 44]].tolist()
        assert "aspect.tif" in warnings


def test_of_a_folder_s_files_the_one_named_as_elevations_is_used(tmp_path):
    (tmp_path / "download.tar.gz").write_bytes(b"as it came")
    heights, warnings = ground_of(folder_of(tmp_path, ausrichtung=hills() % 360, dgm=hills()))
    assert heights == hills()[20, [5, 44]].tolist()
    assert "'dgm.tif' was used" in warnings


def test_files_that_differ_by_one_hill_are_named(tmp_path):
    hill = np.where(abs(np.arange(50) - 25) < 4, 300, 0).astype(np.int16)
    assert "differ by about 300 m" in ground_of(folder_of(tmp_path, a=hills(), b=hills() + hill))[1]


@pytest.mark.parametrize(("offset", "warns"), [(3, False), (40, True)])
def test_files_that_disagree_are_named(tmp_path, offset, warns):
    _, warnings = ground_of(folder_of(tmp_path, a=hills(), b=hills() + offset))
    assert ("'a.tif' and 'b.tif' differ by about 40 m" in warnings) if warns else not warnings


@pytest.mark.parametrize(
    ("sea", "land", "level", "expected"),
    [
        (-280, 45, 0, [0, 45]),
        (np.nan, 45, 0, [0, 45]),
        (np.nan, 400, 372, [372, 400]),
        (np.linspace(-700, -460, 50), -380, -430, [-430, -380]),
        (np.linspace(-700, -460, 50), -380, None, [0, 0]),
    ],
)
def test_water_covers_the_sea_bed_and_voids_at_the_edge_and_leaves_dry_land(tmp_path, sea, land, level, expected):
    heights, warnings = ground_of(folder_of(tmp_path, a=coast(sea, land)), water_level=level)
    assert heights == expected
    assert ("`water_level`" in warnings) == (level is None)


def test_a_void_inside_a_file_is_no_water():
    heights = coast(np.nan)
    heights[20, 44] = np.nan
    assert cells(opened(geotiff(heights)), 0).heights[20, [24, 44]].tolist() == [0, 45]


def test_ground_in_another_file_beats_water_in_a_void(tmp_path):
    assert ground_of(folder_of(tmp_path, a=coast(np.nan), b=coast(45, np.nan)), water_level=0)[0] == [45, 45]


def test_water_needs_terrain():
    with pytest.raises(commplan.InputError, match="no `terrain`"):
        commplan.links({"preset": "manet"}, [{"from": {"lat": 1, "lon": 1}, "to": {"lat": 1, "lon": 2}}], water_level=0)


def test_a_file_of_the_first_reader_opens_and_says_what_water_cannot_reach():
    new = opened(geotiff(coast(np.nan)))
    stored = {"info": new.info.model_dump(), "crs": new.crs, "transform": new.transform[:6], "shape": new.shape}
    blocks = pack(cells(new))
    old = Grid.model_validate(stored).elevation(lambda numbers: [blocks[number] for number in numbers])
    with using(lambda _names: [old]):
        heights, warnings = ground_of("old", water_level=0)
    assert heights[1] == 45
    assert "Upload it again" in warnings


def test_a_file_keeps_its_id_unless_its_cells_changed_and_answers_to_the_old_one(tmp_path, monkeypatch):
    plain, shore = geotiff(hills()), geotiff(coast(np.nan))
    first_ids = [identify(content, TerrainOptions()).id for content in (plain, shore)]
    assert [opened(plain).info.id == first_ids[0], opened(shore).info.id == first_ids[1]] == [True, False]
    (tmp_path / "a.tif").write_bytes(shore)
    monkeypatch.setenv("COMMPLAN_TERRAIN_DIR", str(tmp_path))
    assert local_catalogue([first_ids[1]])[0].info.id == opened(shore).info.id
