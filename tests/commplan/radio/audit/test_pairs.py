"""Link budgets and reports, against closed forms."""

import math
from typing import get_args

import numpy as np
import pytest

import commplan
from commplan.radio.equipment.budget import LinkBudget
from commplan.radio.equipment.presets import PresetName
from tests.ground import GEOD, budget, elevation, on, on_demo, pair

ORIGIN = (0.1, 0.0)


def east(metres):
    return GEOD.fwd(*ORIGIN, 90, metres)[:2]


def one(radios, *ends, **fields):
    return commplan.links(radios, [pair(*ends)], **fields).links[0]


def refusal(radios, pairs=None, **fields):
    with pytest.raises(commplan.InputError) as caught:
        commplan.links(radios, pairs or [pair(ORIGIN, east(1000))], **fields)
    return caught.value.errors[0]


def test_the_margin_is_that_of_the_weaker_direction():
    radios = {
        "frequency_mhz": 1000,
        "node": {"power_dbm": 30, "sensitivity_dbm": -120, "antenna_height": 5, "gain_dbi": 6, "loss_db": 2},
        "sensor": {"power_dbm": 10, "sensitivity_dbm": -110, "antenna_height": 5, "gain_dbi": -1},
        "trunk": {"frequency_mhz": 100, "sensitivity_dbm": -90, "gain_dbi": 10},
        "model": "free-space",
        "extra_loss_db": 4,
    }
    pairs = [pair(ORIGIN, east(1000), kind=kind) for kind in ("trunk", "access", "peer", "trunk")]
    found = commplan.links(radios, pairs).links
    trunk = 120 + 20 - 14 - 72.448
    assert [link.margin_db for link in found] == pytest.approx(
        [trunk, 130 + 3 - 14 - 92.448, 120 - 2 - 14 - 92.448, trunk], abs=1e-3
    )


def test_over_a_smooth_earth_sight_ends_at_the_radio_horizon():
    horizon = sum(math.sqrt(2 * 4 / 3 * 6_371_000 * height) for height in (100, 25))
    near, far = (one(budget(150, 100, 25), ORIGIN, east(share * horizon)) for share in (0.995, 1.005))
    assert (near.line_of_sight, far.line_of_sight) == (True, False)
    assert "smooth" in commplan.links(budget(), [pair(ORIGIN, east(10))]).warnings[0]


def test_a_ridge_is_named_with_the_mast_that_clears_it():
    ridge = elevation(lambda x, _: 60.0 * (abs(x - 0.14) < 1e-6), 0, 0.01, 0.001, (21, 301))
    radios = budget(150, 10, 20, model="line-of-sight", profile_step=111.32)
    with on(ridge):
        link = one(radios, ORIGIN, (0.2, 0), terrain="auto", profiles=True)
    near, far = 0.4 * link.distance, 0.6 * link.distance
    bulge, zone = near * far / (2 * 4 / 3 * 6_371_000), math.sqrt(299.792458 / 868 * near * far / link.distance)
    assert (link.holds, link.path_loss_db, link.margin_db, link.line_of_sight) == (False, None, None, False)
    assert link.clearance == pytest.approx(14 - 60 - bulge, abs=0.01) == link.obstruction.clearance
    assert link.fresnel_clearance == pytest.approx(link.clearance / zone)
    assert (link.obstruction.lon, link.obstruction.distance, link.obstruction.ground) == pytest.approx((0.14, near, 60))
    assert link.antenna_height_needed == math.ceil(10 * (60 + bulge + 0.6 * zone - 8) / 0.6) / 10
    profile = link.profile
    assert profile.ray[40] - profile.ground[40] - profile.earth_bulge[40] == pytest.approx(link.clearance, abs=0.02)
    assert profile.fresnel_radius[40] == pytest.approx(zone, abs=0.01)


@pytest.mark.parametrize("model", ["p1812", "longley-rice", "cautious", "line-of-sight"])
@pytest.mark.parametrize("kind", ["access", "trunk"])
def test_a_link_holds_from_the_height_needed_and_not_a_decimetre_lower(model, kind):
    def check(heights):
        pairs = [
            {"from": start | {"antenna_height": height}, "to": end, "kind": kind}
            for start, end, height in zip(on_demo(1, 60, "a"), on_demo(2, 60, "b"), heights, strict=True)
        ]
        return commplan.links(budget(model=model, sensor_height=10), pairs, terrain="demo").links

    links = check([6] * 60)
    needed = np.array([link.antenna_height_needed for link in links], dtype=float)
    curable = needed > 1.05
    assert curable.sum() > 20
    assert [link.holds for link in links] == (needed <= 6).tolist()
    for change in (0, -0.1):
        assert {link.holds for link in np.array(check(np.where(curable, needed + change, 6)))[curable]} == {not change}


def test_a_point_with_alt_flies_and_one_below_ground_is_refused():
    def pairs(**own):
        return [{"from": {"id": "kite", "lon": 0.1, "lat": 0} | own, "to": {"lon": 0.2, "lat": 0}}]

    with on(elevation(lambda *_: 500, 0, 1, 0.5, (5, 5))):
        link = commplan.links(budget(), pairs(alt=620), terrain="auto").links[0]
        assert (link.from_.ground, link.from_.antenna_height, link.to.antenna_height) == (500, 120, 1.5)
        assert "not used" in commplan.links(budget(), pairs(alt=620, antenna_height=3), terrain="auto").warnings[-1]
        for own, words in (
            ({"alt": 0}, "below ground"),
            ({"alt": 500.2}, "from 1 to"),
            ({"antenna_height": 200_000}, "100,000"),
        ):
            pointer, detail = refusal(budget(), pairs(**own), terrain="auto")
            assert (pointer, words in detail, "'kite'" in detail) == ("/pairs/0/from", True, True)


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"frequency_mhz": 7}, "/frequency_mhz"),
        ({"trunk": {"frequency_mhz": 24_000}}, "/trunk/frequency_mhz"),
        ({"preset": "manet", "sensor": {"antenna_height": 0.2}}, "/sensor/antenna_height"),
        ({"node": {"power_dbm": 20, "sensitivity_dbm": 120, "antenna_height": 6}}, "/node/sensitivity_dbm"),
        ({"node": {"power_dbm": 20, "antenna_height": 6}}, "/node/sensitivity_dbm"),
        ({"preset": "walkie"}, "/preset"),
        ({"preset": ["manet"]}, "/preset"),
        ({"model": "free-space", "clutter_height": 10}, "/clutter_height"),
    ],
)
def test_a_budget_outside_its_model_is_refused(changes, pointer):
    assert refusal(budget(**changes)).pointer == f"/link_budget{pointer}"


def test_too_much_work_is_refused_with_what_would_do():
    assert refusal(budget(), [pair((0, 0), (40, 0))]).pointer == "/link_budget/model"
    assert refusal(budget(profile_step=0.1), [pair((0, 0), (2, 0))]).pointer == "/link_budget/profile_step"
    assert refusal(budget(profile_step=1), [pair((0, 0), (2, 0))] * 10, profiles=True).pointer == "/profiles"


def test_a_preset_fills_every_field_and_given_ones_override_it():
    listed = commplan.presets()
    assert tuple(preset.name for preset in listed) == get_args(PresetName)
    assert all(110 < preset.access_loss_db < 160 for preset in listed)
    changed = LinkBudget.model_validate({"preset": listed[0].name, "node": {"antenna_height": 33}, "sensor": None})
    assert changed.node == listed[0].link_budget.node.model_copy(update={"antenna_height": 33})
    assert changed.sensor == listed[0].link_budget.sensor
