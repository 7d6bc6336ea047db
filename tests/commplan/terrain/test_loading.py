"""Ground that is loaded only where it is needed is the same as ground that is loaded whole."""

from dataclasses import replace

import numpy as np
import pytest
from affine import Affine

import commplan
from commplan.points.table import Points
from commplan.radio.equipment.budget import LinkBudget
from commplan.radio.links.matrix import estimate
from commplan.radio.links.model import LinkModel, Pairs
from commplan.reuse import reusing
from commplan.terrain.catalogue import using
from commplan.terrain.extent import Extent
from commplan.terrain.ground import Ground
from commplan.terrain.reading.reader import read_elevation
from commplan.terrain.reading.source import identify
from commplan.terrain.schema import TerrainOptions
from tests.commplan.terrain.samples import geotiff
from tests.ground import budget

BOX = Extent(8.01, 46.11, 9.79, 46.99)


def stored(name, side, corners, fetched=None, **more):
    """Rough ground with holes in it."""
    draw = np.random.default_rng(side)
    heights = draw.integers(500, 530, (side, side)).astype(np.int16)
    for row, column in draw.integers(10, side - 20, (300, 2)):
        heights[row : row + 6, column : column + 6] = -32768
    heights[250:260, 10:-10] = heights[10:-10, 255] = -32768  # along the edges of blocks
    grid, blocks = read_elevation(identify(geotiff(heights, corners=corners, **more), TerrainOptions(name=name)))
    fetched = [] if fetched is None else fetched
    return grid.elevation(lambda numbers: [fetched.append((name, number)) or blocks[number] for number in numbers])


@pytest.fixture(scope="module")
def fetched():
    return []


@pytest.fixture(scope="module")
def files(fetched):
    return [
        stored("west", 901, Affine(0.001, 0, 8, 0, -0.001, 47), fetched),
        stored("east", 902, Affine(0.001, 0, 8.9, 0, -0.001, 47), fetched),
        stored("fine", 700, Affine(40, 0, 480_000, 0, -40, 5_180_000), fetched, crs="EPSG:32632"),
    ]


@pytest.mark.parametrize("water_level", [None, 510])
def test_heights_and_links_are_those_of_the_whole_window(files, water_level):
    whole, draw = Ground(files, BOX, False, water_level=water_level), np.random.default_rng(0)
    radios, rows = LinkBudget.model_validate(budget(profile_step=30)), np.arange(1)
    _ = whole.window

    def link(ground, ends):
        model = LinkModel(radios, ground, "")
        antennas = model.antennas(
            Points(["a", "b"], np.pad(ends, ((0, 0), (0, 1))), np.ones(2), None), radios.node, str
        )
        return antennas.records["ground"].tolist(), model.losses("access", antennas, antennas, rows, rows + 1).tolist()

    for _ in range(25):
        start = draw.uniform(BOX[:2], BOX[2:])
        ends = np.array([start, (start + draw.normal(0, 0.4, 2)).clip(BOX[:2], BOX[2:])])
        lazy = replace(whole)
        assert link(lazy, ends) == link(whole, ends)
    np.testing.assert_array_equal(lazy.window.heights, whole.window.heights)
    np.testing.assert_array_equal(lazy.window.near_voids, whole.window.near_voids)


def test_links_far_apart_read_only_the_blocks_under_them_and_a_sweep_reads_those_once(files, fetched):
    pairs = [
        {"from": {"lon": lon, "lat": lat}, "to": {"lon": lon + 0.01, "lat": lat}}
        for lon, lat in ((8.1, 46.9), (9.75, 46.15))
    ]
    fetched.clear()
    with using(lambda _names: files[:2]), reusing():
        for loss in (2, 10, 30):
            commplan.links(budget(extra_loss_db=loss), pairs, terrain="auto")
    assert fetched == [("west", 0), ("east", 15)]


def test_a_small_fine_patch_does_not_set_the_step_and_a_refusal_names_the_file_that_does(files):
    patch = stored("lidar.tif", 400, Affine(1, 0, 440_000, 0, -1, 5_180_000), crs="EPSG:32632")
    radios, (west, south, east, north) = LinkBudget.model_validate(budget()), patch.info.bounds

    def step(extent, *more):
        return LinkModel(radios, Ground([files[0], *more], extent, False), "").step

    assert step(BOX, patch) == step(BOX) == files[0].info.cell_size
    assert step(Extent(west, south, (west + east) / 2, (south + north) / 2), patch) == patch.info.cell_size
    assert step(BOX, replace(patch, sets_step=True)) == patch.info.cell_size
    places = [
        {"lon": lon, "lat": lat} for lon, lat in np.random.default_rng(0).uniform((8.1, 46.2), (8.8, 46.9), (3000, 2))
    ]
    problem = {"sensors": places, "facilities": 1, "link_budget": budget(), "terrain": "auto"}
    with using(lambda _names: [files[0], patch]):
        with pytest.raises(commplan.InputError, match=r"`profile_step` is 111 m, as terrain 'west' has cells of 111 m"):
            commplan.solve("coverage", problem, {"time_limit": 0.1})
        pair = {"from": {"lon": 8.1, "lat": 46.2}, "to": {"lon": 8.8, "lat": 46.9}}
        assert "'lidar.tif' has cells of 1 m" in " ".join(commplan.links(budget(), [pair], terrain="auto").warnings)


def test_a_sweep_estimates_the_links_of_other_radios_about_as_a_single_check_does(files):
    places = np.random.default_rng(1).uniform((8.1, 46.8, 0), (8.3, 46.95, 0), (150, 3))
    points = Points([str(row) for row in range(150)], places, np.ones(150), None)

    def links(loss):
        model = LinkModel(LinkBudget.model_validate(budget(extra_loss_db=loss)), Ground(files[:1], BOX, False), "")
        antennas = model.antennas(points, model.budget.node, str)
        return estimate(model, Pairs("access", antennas, antennas.taken(np.arange(150)))).links

    alone = [links(loss) for loss in (0, 20, 0)]
    with reusing():
        assert [links(loss) for loss in (0, 20, 0)] == [alone[0], pytest.approx(alone[1], abs=0.05 * 150**2), alone[0]]
    assert alone[0] - alone[1] > 0.1 * 150**2
