"""When a sensor on a track is there, against exact fractions, and positions with no fix."""

from fractions import Fraction

import numpy as np
import pytest

from commplan import InputError
from commplan.points.reading import MovingSensors
from commplan.registry import planner_named
from commplan.schema.problem import TimedProblem


class Timed(TimedProblem):
    sensors: MovingSensors


def track(*times):
    return {"track": [{"t": time, "x": 0, "y": 0} for time in times]}


@pytest.mark.parametrize("start", [0, 1_700_000_000])
@pytest.mark.parametrize("seed", range(5))
def test_a_sensor_is_present_from_its_first_fix_to_its_last(seed, start):
    spans = np.sort(np.random.default_rng(seed).integers(-6, 70, (30, 2))).tolist()
    sensors = [track(start + first / 20, start + last / 20) for first, last in spans] + [[0, 0]]
    fields = {"sensors": sensors, "periods": 30, "period_length": 0.1, "start": start}
    problem = Timed(**fields, outside_track="absent")
    expected = [[first <= Fraction(period, 10) * 20 <= last for first, last in spans] + [True] for period in range(30)]
    assert [problem.weights_in(period).tolist() for period in range(30)] == expected
    assert Timed(**fields).weights_in(0).all()
    assert f"In {930 - np.sum(expected)} of 930 cases (sensors × periods)" in Timed(**fields).warnings[0]


def test_only_a_default_that_matters_draws_a_warning():
    assert Timed(sensors=[track(0, 9), track(2, 3) | {"weight": 0}], periods=10).warnings == []
    assert Timed(sensors=[track(0, 8)], periods=10, outside_track="still").warnings == []
    assert "40.0%" in Timed(sensors=[track(0, 10)], periods=5).warnings[0]


def test_tracks_that_lie_between_the_periods_draw_a_warning():
    sensors = [track(0, 30), track(11, 19), track(21, 29)]
    fields = {"sensors": sensors, "outside_track": "absent"}
    assert "2 of the 3 tracks" in Timed(**fields, periods=4, period_length=10).warnings[0]
    assert Timed(**fields, periods=7, period_length=5).warnings == []


@pytest.mark.parametrize(
    "stray", [{"lat": 0, "lon": 0}, {"track": [{"t": 0, "lat": 44, "lon": 9}, {"t": 1, "lat": 0, "lon": 0}]}]
)
@pytest.mark.parametrize(("lat", "count"), [(44, 1), (3, 0)])
def test_a_position_with_no_fix_is_named_if_all_others_are_far(stray, lat, count):
    problem = Timed(sensors=[{"lat": lat, "lon": 1}, {"id": "pocket"} | stray])
    assert sum("'pocket'. That usually means" in warning for warning in problem.warnings) == count


def test_a_refusal_names_the_position_with_no_fix():
    sensors = [{"lat": 44, "lon": -71}, {"lat": 0, "lon": 0}]
    with pytest.raises(InputError, match=r"/problem/sensors/1: .* no fix"):
        planner_named("mesh").read_request(
            {"problem": {"sensors": sensors, "link_budget": {"preset": "meshtastic-868"}}}
        )
