"""Calibration, on readings that are drawn from a known truth."""

from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.optimize import check_grad

import commplan
from commplan.radio.calibration import fit
from tests.ground import budget, on_demo

RADIOS = budget(140, node_height=30, surroundings="suburban")  # which hear up to 150 dB
STATION = {"lat": 35.15, "lon": -40.35}


@cache
def scene(count):
    """Pairs, their free-space loss, and the model's loss over that."""
    pairs = [{"from": STATION, "to": end} for end in on_demo(1, count, "s", 0.1)]
    links = commplan.links(RADIOS, pairs, terrain="demo").links
    free, loss = np.array([(link.free_space_loss_db, link.path_loss_db) for link in links]).T
    return pairs, free, loss - free


def drawn(count, offset=8, factor=0.7, sigma=6):
    pairs, free, excess = scene(count)
    return pairs, free + offset + factor * excess + np.random.default_rng(count).normal(0, sigma, count)


def readings(pairs, losses, limit=np.inf):
    return [
        pair | ({"path_loss_db": loss} if loss <= limit else {"heard": False})
        for pair, loss in zip(pairs, losses.tolist(), strict=True)
    ]


def calibrate(measurements, radios=RADIOS, **fields):
    return commplan.calibrate(radios, measurements, terrain="demo", **fields)


def test_the_truth_is_found_and_the_answer_predicts_what_the_report_says():
    pairs, losses = drawn(1500)
    report = calibrate(readings(pairs, losses), budget(190, node_height=30, surroundings="suburban"))
    (found,) = report.fits
    assert (found.offset_db, found.sigma_db) == pytest.approx((8, 6), abs=0.8)
    assert found.factor == pytest.approx(0.7, abs=0.02)
    assert (report.after.error_db, report.after.bias_db) == pytest.approx((6, 0), abs=0.3)
    assert report.before.error_db > report.after.error_db + 0.3
    again = np.array([link.path_loss_db for link in commplan.links(report.link_budget, pairs, terrain="demo").links])
    assert [one.residual_db for one in report.residuals] == pytest.approx(losses - again, abs=0.02)
    assert (report.link_budget["sigma_db"], report.link_budget["calibration"]["trunk"]) == (
        found.sigma_db,
        {"sigma_db": 9},
    )
    assert calibrate(readings(pairs, losses), report.link_budget).link_budget == report.link_budget


def test_misses_undo_the_bias_of_heard_packets_and_show_local_noise():
    pairs, losses = drawn(1500, offset=20, sigma=9)
    measurements = readings(pairs, losses, limit=144)
    report, hopeful = calibrate(measurements), calibrate([one for one in measurements if "heard" not in one])

    def bias(found):
        return np.mean(20 - found.offset_db + (0.7 - found.factor) * scene(1500)[2])

    assert abs(bias(report.fits[0])) < 1 < 5 < bias(hopeful.fits[0])
    assert report.fits[0].noise_db == pytest.approx(6, abs=1)
    assert [any("no miss" in text for text in one.warnings) for one in (report, hopeful)] == [False, True]
    chances = np.array([link.probability for link in commplan.links(report.link_budget, pairs, terrain="demo").links])
    for promised in (chances > 0.7, chances < 0.3):
        assert (losses <= 144)[promised].mean() == pytest.approx(chances[promised].mean(), abs=0.04)
    assert report.after.brier_score < report.before.brier_score


def test_the_errors_after_are_of_ground_that_the_fit_has_not_seen():
    pairs, losses = drawn(400, factor=1, sigma=1)
    west = np.array([pair["to"]["lon"] for pair in pairs]) < -40.35
    report = calibrate(readings(pairs, losses + 10 * west))
    assert report.after.error_db > 1.08 * np.std([one.residual_db for one in report.residuals])


def test_few_readings_hold_the_factor_near_1_and_a_logger_at_rest_counts_once():
    pairs, losses = drawn(400, factor=0.3)
    few = [row for row in range(400) if 25 < scene(400)[2][row] < 33][:8]
    report = calibrate([readings(pairs, losses)[row] for row in few])
    assert report.fits[0].factor > 0.8
    assert any("only 8 places" in text for text in report.warnings)
    walk = readings(pairs[:40], losses[:40])
    rest = [walk[0] | {"path_loss_db": losses[0] + 10}] * 1000
    assert calibrate(walk + rest).fits[0].offset_db == pytest.approx(calibrate(walk).fits[0].offset_db, abs=1)


def test_each_form_of_reading_shows_the_same_loss():
    radios = {"preset": "meshtastic-868", "extra_loss_db": 1, "node": {"power_dbm": 27}}  # with 3 dBi and 1 dB of cable
    forms = [
        {"path_loss_db": 150},
        {"rssi_dbm": 28 - 150},
        {"rssi_dbm": 23 - 150, "sender": "to"},
        {"snr_db": 28 - 150 + 113.5},
        {"snr_db": -8.5, "rssi_dbm": 10 * np.log10(10**-12.2 + 10**-11.35)},
        {"heard": False, "sender": "to"},
    ]
    report = calibrate(
        [pair | form for pair, form in zip(scene(400)[0], forms, strict=False)], radios | {"model": "free-space"}
    )
    assert [one.measured_db for one in report.residuals] == [150] * 5 + [23 + 131]
    assert any("`sender`" in text for text in report.warnings)


@pytest.mark.parametrize(("field", "bound"), [("snr_db", "at-most"), ("rssi_dbm", "at-least")])
def test_a_lora_reading_that_has_stopped_moving_is_only_a_bound(field, bound):
    pairs, losses = drawn(1500, offset=8, factor=0.7)
    signals = 24 - losses
    logged = np.minimum(signals + 113.5, 7) if field == "snr_db" else np.maximum(signals, -113.5)
    radios = {"preset": "meshtastic-868", "node": {"antenna_height": 30}, "surroundings": "suburban"}
    report = calibrate([pair | {field: value} for pair, value in zip(pairs, logged.tolist(), strict=True)], radios)
    assert sum(one.reading == bound for one in report.residuals) > 200
    assert report.fits[0].factor == pytest.approx(0.7, abs=0.04)
    assert report.fits[0].offset_db == pytest.approx(8, abs=1.2)


@pytest.mark.parametrize(("reading", "words"), [({"snr_db": 7}, "was strong"), ({"rssi_dbm": -114}, "was weak")])
def test_bounds_that_are_all_on_one_side_give_no_fit(reading, words):
    with pytest.raises(commplan.InputError, match=words):
        calibrate([pair | reading for pair in scene(400)[0]], {"preset": "meshtastic-868"})


def test_a_fit_under_which_hills_cost_nothing_draws_a_warning():
    report = calibrate(readings(*drawn(400, offset=20, factor=0)))
    assert any("hardly follow the model" in text for text in report.warnings)


def test_the_ready_budget_states_no_more_of_the_trunk_radio_than_was_given():
    """A node type's `radio` changes only what `trunk` leaves unsaid."""
    report = calibrate(readings(*drawn(400)), RADIOS | {"trunk": {"frequency_mhz": 433}})
    assert report.link_budget["trunk"] == {"frequency_mhz": 433}


def test_a_wild_reading_is_left_out_and_a_kind_with_too_few_is_not_fitted():
    pairs, losses = drawn(400)
    losses[7] -= 60
    report = calibrate([*readings(pairs, losses), pairs[0] | {"kind": "trunk", "path_loss_db": 120}])
    assert [row for row, one in enumerate(report.residuals) if not one.used] == [7, 400]
    assert any("trunk links cannot be fitted" in text for text in report.warnings)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda all_: all_[:4], "too few"),
        (
            lambda all_: [one | {"to": {"lat": 35.12 + 1e-6 * row, "lon": -40.3}} for row, one in enumerate(all_)],
            "one place",
        ),
        (lambda all_: [{"from": STATION, "to": one["to"], "heard": False} for one in all_], "every reading is a miss"),
        (lambda all_: [one | {"path_loss_db": 30} for one in all_], "less than free space"),
        (lambda all_: [one | {"path_loss_db": 80 + row * 37 % 120} for row, one in enumerate(all_)], "cannot explain"),
        (lambda all_: [all_[0] | {"heard": False}], "exactly one"),
        (lambda all_: [{"from": STATION, "to": all_[0]["to"], "heard": True}], "exactly one"),
    ],
)
def test_readings_that_cannot_carry_a_fit_are_refused(change, words):
    with pytest.raises(commplan.InputError, match=words) as caught:
        calibrate(change(readings(*drawn(400))))
    assert caught.value.errors[0].pointer.startswith("/measurements")


def test_the_plot_has_each_reading_before_and_after():
    pairs, losses = drawn(400)
    marks = [one.get("class") for one in ElementTree.fromstring(calibrate(readings(pairs, losses, 145)).svg()).iter()]
    assert (marks.count("exact"), marks.count("miss")) == (2 * (losses <= 145).sum(), 2 * (losses > 145).sum())


def test_the_gradient_is_that_of_the_misfit():
    rng = np.random.default_rng(0)
    all_ = fit.Readings(*rng.normal(20, 8, (3, 40)), np.arange(40) % 4, rng.random(40))
    groups = [all_.taken(all_.says == says) for says in range(4)]
    value, gradient = (lambda guess, part=part: fit._misfit(guess, groups)[part] for part in (0, 1))
    assert check_grad(value, gradient, np.array([3, 0.8, 2, 1, 1.5])) < 1e-4
