"""Surroundings, a point's own radio, probabilities and high aircraft, against closed forms."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import commplan
from commplan.radio.problem.assumptions import CLUTTER_HEIGHT, OPEN_GROUND
from tests.ground import GEOD, budget, elevation, on, on_demo

ORIGIN = (0.1, 0.0)


def checked(radios, metres=2000, start=(), end=(), kind="access", **fields):
    lon, lat, _ = GEOD.fwd(*ORIGIN, 90, metres)
    ends = {"from": {"lon": ORIGIN[0], "lat": ORIGIN[1], **dict(start)}, "to": {"lon": lon, "lat": lat, **dict(end)}}
    return commplan.links(radios, [ends | {"kind": kind}], **fields)


def link(*given, **fields):
    return checked(*given, **fields).links[0]


def knife_edge(ghz, depth, elevation_degrees=0.0):
    """ITU-R P.2108, equations (2a) to (2g)."""
    nu = 0.342 * math.sqrt(ghz * depth * (math.degrees(math.atan(depth / 27)) - elevation_degrees))
    return 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) - 6.03


@pytest.mark.parametrize(("name", "height"), [("suburban", 10), ("urban", 15), ("forest", 15), ("dense-urban", 20)])
def test_a_level_ray_has_the_terminal_loss_at_each_end_that_is_below_its_surroundings(name, height):
    radios = budget(node_height=2, sensor_height=2, frequency_mhz=1500, surroundings=name)
    assert link(radios).clutter_loss_db == pytest.approx(2 * knife_edge(1.5, height - 2))
    one_end = link(radios, start={"surroundings": "open"})
    assert one_end.clutter_loss_db == pytest.approx(knife_edge(1.5, height - 2))
    assert (one_end.from_.surroundings, one_end.to.surroundings) == ("open", name)
    assert link(radios, start={"antenna_height": height}, end={"antenna_height": height}).clutter_loss_db == 0


def test_a_steep_ray_clears_the_roofs_but_not_the_canopy():
    def under_a_drone(name, metres):
        return link(budget(node_height=101.5, frequency_mhz=949, surroundings=name), metres).clutter_loss_db

    assert under_a_drone("urban", 500) == pytest.approx(knife_edge(0.949, 13.5, math.degrees(math.atan(0.2))), 1e-4)
    assert under_a_drone("urban", 150) == under_a_drone("urban", 0) == 0
    for metres, length in ((0, 13.5), (100, 13.5 * math.sqrt(2))):  # P.833 has 0.17 dB/m and 26.5 dB at 949 MHz
        assert under_a_drone("forest", metres) == pytest.approx(26.5 * (1 - math.exp(-length * 0.17 / 26.5)), 1e-4)


def test_the_loss_is_the_greater_of_ground_and_clutter_and_half_the_lesser_and_then_calibrated():
    pairs = [{"from": a, "to": b} for a, b in zip(on_demo(1, 60, "a", 0.1), on_demo(2, 60, "b", 0.1), strict=True)]
    fitted = {"calibration": {"access": {"offset_db": -3, "factor": 0.7, "noise_db": 2}}}
    bare, town, calibrated = (
        commplan.links(budget(node_height=40, **fields), pairs, terrain="demo").links
        for fields in ({}, {"surroundings": "urban"}, {"surroundings": "urban"} | fitted)
    )
    free = np.array([one.free_space_loss_db for one in bare])
    ground, clutter = [one.path_loss_db for one in bare] - free, np.array([one.clutter_loss_db for one in town])
    excess = np.maximum(ground, clutter) + np.minimum(ground, clutter) / 2
    assert (ground > clutter).any()
    assert (ground < clutter).any()
    assert [one.path_loss_db for one in town] == pytest.approx(free + excess)
    assert [one.path_loss_db for one in calibrated] == pytest.approx(free - 3 + 0.7 * excess)
    assert [one.margin_db + one.path_loss_db for one in calibrated] == pytest.approx([133] * 60)


@pytest.mark.parametrize("kind", ["access", "trunk"])
def test_the_mast_that_is_needed_counts_the_roofs_that_it_clears(kind):
    radios = budget(115, 2, 2, surroundings="urban", model="free-space")
    for metres in (2000, -2000):
        needed = link(radios, metres, end={"surroundings": "open"}, kind=kind).antenna_height_needed
        tried = (
            link(radios, metres, {"antenna_height": h}, {"surroundings": "open"}, kind) for h in (needed, needed - 0.1)
        )
        assert 2 < needed < 15
        assert [one.holds for one in tried] == [True, False]


def test_a_point_has_its_own_radio_and_the_weaker_direction_decides():
    def gained(start=(), end=()):
        return link(budget(), 2000, start, end).margin_db - link(budget()).margin_db

    assert gained({"gain_dbi": 6, "loss_db": 2}, {"gain_dbi": -1}) == pytest.approx(3)
    assert gained({"power_dbm": 30}) == pytest.approx(0)
    assert gained({"power_dbm": 13}) == pytest.approx(-7)
    assert gained({"power_dbm": 30, "sensitivity_dbm": -129}) == pytest.approx(4)


def test_the_probability_counts_the_fade_margin_as_spare():
    for fields, sigma in (({}, 9), ({"sigma_db": 4}, 4), ({"calibration": {"access": {"sigma_db": 6}}}, 6)):
        found = link(budget(112, **fields))
        assert 0.5 < found.probability < 0.999
        assert found.probability == pytest.approx(NormalDist(0, sigma).cdf(found.margin_db + 10))
    assert link(budget(model="line-of-sight"), 50_000).probability == 0


def test_a_measured_pair_is_certain_either_way_round():
    ends, tried = ({"id": "a"}, {"id": "b"}), {"from": "b", "to": "a"}
    failed = link(budget(), 2000, *ends, measured_links=[tried | {"holds": False}])
    held = link(budget(), 90_000, *ends, measured_links=[tried | {"holds": True}])
    assert [(one.holds, one.margin_db, one.probability) for one in (failed, held)] == [(False, None, 0), (True, 0, 1)]
    with pytest.raises(commplan.InputError, match="No pair"):
        link(budget(), measured_links=[tried | {"holds": True}])


def test_open_ground_is_not_assumed_in_silence():
    assert OPEN_GROUND in checked(budget()).warnings
    assert OPEN_GROUND not in checked(budget(surroundings="open")).warnings
    assert OPEN_GROUND not in checked(budget(node_height=10), end={"surroundings": "open"}).warnings
    assert CLUTTER_HEIGHT in checked(budget(clutter_height=10)).warnings
    assert "3,000 MHz" in checked(budget(surroundings="urban", frequency_mhz=5800)).warnings[-1]
    for radios, end in (({"surroundings": "urban"}, {}), ({}, {"surroundings": "forest"})):
        with pytest.raises(commplan.InputError, match="twice"):
            checked(budget(clutter_height=10, **radios), end=end)


@pytest.mark.parametrize("model", ["p1812", "longley-rice", "cautious"])
def test_a_high_aircraft_has_free_space_and_diffraction(model):
    radios, aircraft = budget(model=model), {"id": "plane", "alt": 9000}
    report = checked(radios, 100_000, aircraft)
    assert report.links[0].path_loss_db == pytest.approx(report.links[0].free_space_loss_db)
    assert any("'plane'" in text and "diffraction" in text for text in report.warnings)
    with on(elevation(lambda x, _: 1500 * (abs(x - 0.9) < 0.001), 0, 0.01, 0.002, (11, 600))):
        hidden = link(radios, 100_000, aircraft, terrain="auto")
    near = 100_000 - hidden.obstruction.distance
    flatter = near * (100_000 - near) / (2 * 6_371_000) * (3 / 4 - 112 / 157)  # than the 4/3 earth of `clearance`
    nu = -(hidden.clearance + flatter) * math.sqrt(2 * 868 / 299.8 * 100_000 / (near * (100_000 - near)))
    edge = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1)
    bullington = edge + (1 - math.exp(-edge / 6)) * 12
    assert hidden.path_loss_db - hidden.free_space_loss_db == pytest.approx(bullington, abs=0.1)
