import math
from typing import get_args

import numpy as np
import pytest
from scipy.special import fresnel

from commplan.radio.propagation.longley_rice.irregularity import SCRATCH_NEEDED, irregularity_of
from commplan.radio.propagation.loss import Path, free_space_loss, path_loss, propagation_of, workspace_for
from commplan.radio.propagation.ranges import RANGES, Model
from tests.commplan.radio.propagation.landscapes import random_case

MODELS = get_args(Model)
OVER_TERRAIN = ["p1812", "longley-rice"]


def loss(model, distance, ground, from_height, to_height, frequency=900.0, clutter=0.0, polarization="vertical"):
    path = Path(float(distance), len(ground) - 1, float(from_height), float(to_height), 45.0)
    return path_loss(propagation_of(model, frequency, polarization, clutter), path, ground, workspace_for(path.steps))


def friis(frequency, distance):
    return 32.4478 + 20 * math.log10(frequency * distance / 1000)


def ridge(height):
    ground = np.zeros(101)
    ground[50] = height
    return ground


def test_free_space_is_the_textbook_figure_and_never_a_gain():
    assert free_space_loss(2400.0, 1000.0) == pytest.approx(100.05, abs=0.005)
    assert free_space_loss(2400.0, 0.0) == 0


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("distance", "to_height"), [(2000, 100), (0, 400), (0.01, 400), (3, 400), (300, 500)])
def test_a_clear_path_loses_what_free_space_does_along_the_slant(model, distance, to_height):
    expected = friis(900, math.hypot(distance, to_height - 100))
    assert loss(model, distance, np.full(21, -80.0), 100, to_height) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_antennas_in_one_place_hear_each_other_whatever_the_clutter(model):
    assert loss(model, 0, np.zeros(5), 2, 2, clutter=20) == 0


@pytest.mark.parametrize("above_ray", [-10, 0, 15, 60, 200])
def test_p1812_gives_one_knife_edge_its_fresnel_loss_and_bullingtons_correction(above_ray):
    bulge = 5000**2 / (2 * 6_371_000 * 157 / 112)
    sine, cosine = fresnel(above_ray * math.sqrt(2 / (299.8 / 900) * (2 / 5000)))
    edge = -10 * math.log10(((0.5 - sine) ** 2 + (0.5 - cosine) ** 2) / 2)
    expected = friis(900, 10_000) + edge + (1 - math.exp(-edge / 6)) * 10.2
    assert loss("p1812", 10_000, ridge(300 + above_ray - bulge), 300, 300) == pytest.approx(expected, abs=0.35)


@pytest.mark.parametrize("model", OVER_TERRAIN)
def test_a_higher_ridge_loses_more(model):
    losses = [loss(model, 10_000, ridge(height), 20, 20) for height in (40, 80, 160, 320)]
    assert np.diff(losses).min() > 3


@pytest.mark.parametrize("model", OVER_TERRAIN)
def test_past_the_smooth_earths_horizon_the_loss_is_the_first_term_of_the_residue_series(model):
    """In the closed form of ITU-R P.526, for 100 m masts, whose horizons meet at 82 km."""
    radius_km = 8931 if model == "p1812" else 8493
    length = 2.188 * (300 / radius_km**2) ** (1 / 3) * 100
    height = 9.575e-3 * (300**2 / radius_km) ** (1 / 3) * 100
    height_gain = 17.6 * math.sqrt(height - 1.1) - 5 * math.log10(height - 1.1) - 8
    expected = friis(300, 100_000) - (11 + 10 * math.log10(length) - 17.6 * length) - 2 * height_gain
    found = loss(model, 100_000, np.zeros(501), 100, 100, frequency=300, polarization="horizontal")
    assert found == pytest.approx(expected, abs=0.2 if model == "p1812" else 2)


def test_far_past_the_horizon_p1812_is_troposcatter():
    radius = 6_371_000 * 157 / 112
    mrad = 1000 * (400_000 - 2 * math.sqrt(2 * radius * 10)) / radius
    expected = 190.1 + 25 * math.log10(2) + 20 * math.log10(400) + 0.573 * mrad - 0.15 * 325
    assert loss("p1812", 400_000, np.zeros(2001), 10, 10, frequency=2000) == pytest.approx(expected, abs=0.01)


def test_far_past_the_horizon_longley_rice_scatters_much_as_p1812_does():
    for distance in (200_000, 400_000):
        first, second = (loss(model, distance, np.zeros(501), 30, 30) for model in OVER_TERRAIN)
        assert first == pytest.approx(second, abs=6)


def test_line_of_sight_needs_six_tenths_of_the_fresnel_zone_over_the_bulge_and_the_clutter():
    needed = 0.6 * math.sqrt(299.792458 / 900 * 20_000 / 4) + 10_000**2 / (2 * 6_371_000 * 4 / 3) + 7
    clear, blocked = (
        loss("line-of-sight", 20_000, np.zeros(101), h, h, clutter=7) for h in (needed + 0.01, needed - 0.01)
    )
    assert (clear, blocked) == (pytest.approx(friis(900, 20_000), abs=0.001), math.inf)


@pytest.mark.parametrize("model", MODELS)
def test_clutter_acts_in_just_the_models_that_take_it(model):
    bare, wooded = (loss(model, 3000, np.zeros(31), 15, 15, clutter=height) for height in (0, 20))
    assert wooded > bare + 5 if RANGES[model].takes_clutter else wooded == bare


@pytest.mark.parametrize("model", OVER_TERRAIN)
def test_low_vertical_antennas_lose_less_than_horizontal_ones_at_30_mhz(model):
    vertical, horizontal = (loss(model, 1000, np.zeros(101), 1, 1, 30, 0, way) for way in ("vertical", "horizontal"))
    assert vertical < horizontal - 5


@pytest.mark.parametrize("model", MODELS)
def test_any_path_in_range_has_a_loss_of_at_least_free_space_and_the_same_both_ways(model):
    rng, workspace = np.random.default_rng(1), workspace_for(500)
    for _ in range(1500):
        signal, path, ground = random_case(rng, model)
        propagation, padded = propagation_of(model, *signal), np.append(ground, np.nan)
        forward = path_loss(propagation, path, padded, workspace)
        assert np.array_equal(padded[:-1], ground)
        assert free_space_loss(signal[0], path.distance) <= forward
        beyond_scatter = max(path.from_height, path.to_height) > 3000 and math.isfinite(forward)
        assert forward < 2000 or beyond_scatter or (model, forward) == ("line-of-sight", math.inf), (signal, path)
        back = path._replace(from_height=path.to_height, to_height=path.from_height)
        assert path_loss(propagation, back, ground[::-1].copy(), workspace) == pytest.approx(forward, abs=0.01)


def test_cautious_is_the_greater_of_the_two():
    rng, workspace, greater = np.random.default_rng(2), workspace_for(500), set()
    for _ in range(100):
        signal, path, ground = random_case(rng, "cautious")
        losses = {
            m: path_loss(propagation_of(m, *signal), path, ground, workspace) for m in [*OVER_TERRAIN, "cautious"]
        }
        assert losses.pop("cautious") == max(losses.values())
        greater.add(max(losses, key=losses.get))
    assert greater == set(OVER_TERRAIN)


@pytest.mark.parametrize("steps", [34, 44, 94, 244])
def test_irregularity_is_the_interdecile_range_about_the_trend(steps):
    rng, decile = np.random.default_rng(steps), (steps + 6) // 10
    for digits in (0, 0, 9, 9, 9):
        half = rng.normal(0, 3, steps // 2 + 1).round(digits)  # whole numbers tie
        level = np.concatenate([half, half[-2::-1]])
        expected = (np.sort(level)[-decile] - np.sort(level)[decile - 1]) / (1 - 0.8 * math.exp(-steps / 500))
        ground = level + 2.0 * np.arange(steps + 1)
        assert irregularity_of(ground, 100.0, 0.0, float(steps), np.empty(SCRATCH_NEEDED)) == pytest.approx(expected)
