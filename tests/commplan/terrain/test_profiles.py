"""Profiles against pyproj's geodesics and scipy's interpolation."""

import hashlib

import numpy as np
import pytest
from pyproj import Transformer
from scipy.ndimage import map_coordinates

import commplan
from commplan.terrain.demo import demo
from commplan.terrain.extent import Extent
from commplan.terrain.window import window_cells
from tests.ground import GEOD, budget, elevation, on, pair


def link(start, end, step=90, terrain="auto", **fields):
    radios = budget(surroundings="open", model="free-space", profile_step=step)
    return commplan.links(radios, [pair(start, end)], terrain=terrain, profiles=True, **fields)


def ground(start, end, **fields):
    return np.array(link(start, end, **fields).links[0].profile.ground)


def geodesic(start, end, count):
    return np.array(GEOD.npts(*start, *end, count, initial_idx=0, terminus_idx=0)).T


@pytest.mark.parametrize("seed", range(6))
def test_heights_are_bilinear_at_equal_steps_along_the_geodesic(seed):
    start, end = np.random.default_rng(seed).uniform((-40.49, 35.01), (-40.01, 35.49), (2, 2)).tolist()
    found = link(start, end, terrain="demo").links[0]
    length = GEOD.inv(*start, *end)[2]
    lon, lat = geodesic(start, end, int(np.ceil(length / 90)) + 1)
    cells = demo().read(slice(None), slice(None)).heights.astype(float)
    assert found.distance == pytest.approx(length, abs=0.01)
    assert found.profile.ground == pytest.approx(
        map_coordinates(cells, [(35.5 - lat) * 1200, (lon + 40.5) * 1200], order=1), abs=0.05
    )


@pytest.mark.parametrize(("south", "west"), [(-1, 10), (44, -72), (-60, 178), (78, 14)])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_long_path_is_within_a_metre_of_the_geodesic(south, west, axis):
    """The ground rises a metre for each metre east or north, so a height is a position."""
    metres = 111_000 * (1 if axis else np.cos(np.radians(south + 1)))
    start, end = (west + 0.1, south + 0.2), (west + 3.9, south + 1.9)
    with on(elevation(lambda *at: (at[axis] - (west, south)[axis]) * metres, west, south + 2.5, 0.05, (51, 81))):
        heights = ground(start, end, step=1000)
    expected = (geodesic(start, end, len(heights))[axis] - (west, south)[axis]) % 360 * metres
    assert abs(heights - expected).max() < 1


def test_a_projected_file_is_read_in_its_own_grid():
    start, end = (-118.25, 34.28), (-118.02, 34.39)
    with on(elevation(lambda x, y: (x - 380e3) / 2 + (y - 3790e3), 380e3, 3815e3, 250, (120, 140), "EPSG:32611")):
        heights = ground(start, end)
    x, y = Transformer.from_crs(4326, 32611, always_xy=True).transform(*geodesic(start, end, len(heights)))
    assert heights == pytest.approx((x - 380e3) / 2 + (y - 3790e3), abs=0.06)


@pytest.mark.parametrize("shared_edge", [True, False])
@pytest.mark.parametrize("seam", [11, 180])
def test_neighbouring_tiles_are_bilinear_across_their_seam(shared_edge, seam):
    def slope(x, _):
        return (x - seam + 1) % 360 * 1000

    inset, side = (0, 11) if shared_edge else (0.05, 10)
    tiles = (
        elevation(slope, left + inset, 1 - inset, 0.1, (side, side)) for left in (seam - 1, (seam + 180) % 360 - 180)
    )
    with on(*tiles):
        heights = ground((seam - 0.2, 0.5), ((seam + 180.2) % 360 - 180, 0.5))
    assert heights == pytest.approx(np.linspace(800, 1200, len(heights)), abs=0.02)


def test_a_file_round_the_whole_globe_has_no_seam():
    with on(elevation(lambda x, _: x % 360, -179.5, 9.5, 1, (20, 360))):
        heights = ground((179, 0), (-179, 0), step=5000)
    assert heights == pytest.approx(np.linspace(179, 181, len(heights)), abs=0.01)


def test_the_finest_file_wins_but_a_measured_height_beats_a_filled_one():
    coarse = elevation(lambda *_: 100, 0, 1, 0.1, (11, 11))
    fine = elevation(lambda *_: 200, 0.3, 0.7, 0.01, (41, 41), void=lambda x, _: abs(x - 0.5) < 0.035)
    for files in ((coarse, fine), (fine, coarse)):
        with on(*files):
            answer = link((0.1, 0.5), (0.9, 0.5), step=1113.2)
        assert answer.links[0].profile.ground[2::15] == [100, 100, 200, 200, 100, 100]
        assert (answer.links[0].profile.ground[40], answer.warnings) == (100, [])


def test_only_a_link_that_crosses_a_void_draws_the_warning():
    with on(elevation(lambda *_: 5, 0, 1, 0.01, (101, 101), void=lambda x, y: np.hypot(x - 0.5, y - 0.5) < 0.02)):
        assert "void" in link((0.1, 0.5), (0.9, 0.5)).warnings[0]
        assert link((0.1, 0.1), (0.9, 0.6)).warnings == []


def test_the_half_cell_beyond_the_last_centre_is_still_inside():
    with on(elevation(lambda x, _: 100 * x, 0.05, 0.95, 0.1, (10, 10))):
        assert ground((0.001, 0.001), (0.999, 0.001))[[0, -1]] == pytest.approx([5, 95])


def test_ground_outside_all_files_is_named_with_its_tile_or_taken_as_sea():
    tiles = [elevation(lambda *_: 50, left, top, 0.1, (11, 11)) for left, top in ((-3, 45), (-2, 44), (-3, 44))]
    with on(*tiles):
        with pytest.raises(commplan.InputError, match=r"/pairs/0/to: Point .* tile N44W002"):
            link((-2.5, 44.5), (-1.5, 44.5))
        with pytest.raises(commplan.InputError, match=r"/terrain: The path from .* tile N44W002"):
            link((-2.1, 44.9), (-1.1, 43.9))
        heights = ground((-2.1, 44.9), (-1.1, 43.9), outside_terrain="sea")
    assert (heights[0], heights[len(heights) // 2], heights[-1]) == (50, 0, 50)


def test_a_job_loads_only_its_own_window_and_far_files_are_not_joined():
    tiles = [elevation(lambda *_: 0, left, 1, 0.005, (201, 201)) for left in (0, 30)]
    assert window_cells(tiles, Extent(0.4, 0.4, 0.5, 0.5)) < 35**2
    assert window_cells(tiles, Extent(0, 0, 31, 1)) == 2 * 203**2


def test_the_demo_terrain_never_changes_and_says_that_it_is_made_up():
    cells = demo().read(slice(None), slice(None)).heights
    assert hashlib.sha256(cells.tobytes()).hexdigest()[:12] == "4789914d5534"
    assert "made up" in link((-40.2, 35.2), (-40.3, 35.3), terrain="demo").warnings[0]
