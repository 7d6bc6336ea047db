"""Coverage over terrain, against every plan scored from links that were checked one by one."""

import itertools
import json

import numpy as np
import pytest

import commplan
from commplan.exports import export
from commplan.planners.coverage import PLANNER
from tests.ground import box, budget, elevation, on, on_demo
from tests.solving import refusal, solve

AREA = box(-40.4, 35.1, -40.3, 35.2)


def on_terrain(seed, sites=7, sensors=25, **fields):
    points = {
        "sites": on_demo(seed, sites, "c", 0.1) if sites else None,
        "sensors": on_demo(seed + 50, sensors, "s", 0.1),
    }
    return points | {"facilities": 2, "link_budget": budget(), "terrain": "demo"} | fields


def margins(problem, sites, sensors, **changes):
    pairs = [{"from": site, "to": sensor} for site in sites for sensor in sensors]
    links = commplan.links(problem["link_budget"] | changes, pairs, terrain="demo").links
    return np.reshape([link.margin_db for link in links], (len(sites), len(sensors)))


@pytest.mark.parametrize("method", PLANNER.methods)
def test_every_method_plans_on_the_links_that_hold(method):
    problem = on_terrain(1, failure_probability=0.2)
    problem["sites"][0]["antenna_height"], problem["sensors"][0]["alt"] = 60, 1500
    holds = margins(problem, problem["sites"], problem["sensors"]) >= 0
    scores = {rows: (1 - 0.2 ** holds[list(rows)].sum(axis=0)).sum() for rows in itertools.combinations(range(7), 2)}
    result = solve("coverage", problem, method=method)
    assert result.objective == pytest.approx(
        scores[tuple(sorted(int(one.sites[0][1:]) for one in result.plan.facilities))]
    )
    assert "heuristic" in method or result.objective == pytest.approx(max(scores.values()))
    assert [one.id for one in result.metrics.unreachable_sensors] == [
        f"s{row}" for row in np.flatnonzero(~holds.any(axis=0))
    ]


@pytest.mark.parametrize("elected", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_sensors_may_move_come_and_go_and_be_elected(seed, elected):
    stops = [on_demo(seed + 10 * period, 8, "s", 0.1) for period in range(3)]
    times = [range(3)] * 4 + [range(1, 3), range(2), range(1), range(1)]
    for period in (1, 2):
        stops[period][0] = stops[0][0]
    sensors = [
        {"id": f"s{row}", "track": [{"t": t, "lat": stops[t][row]["lat"], "lon": stops[t][row]["lon"]} for t in span]}
        for row, span in enumerate(times)
    ]
    problem = on_terrain(seed, 0 if elected else 6, periods=3, outside_track="absent") | {"sensors": sensors}
    best = 0
    for period, places in enumerate(stops):
        there = [place for place, span in zip(places, times, strict=True) if period in span]
        holds = margins(problem, there if elected else problem["sites"], there) >= 0
        best += max((one | other).sum() for one, other in itertools.combinations(holds, 2))
    result = solve("coverage", problem, threads=2)
    assert (result.objective, result.termination) == (best, "optimal")


def test_metrics_give_margins_and_the_links_that_fail_under_the_other_model():
    problem = on_terrain(2, sensors=80)
    result = solve("coverage", problem)
    used = [problem["sites"][int(one.sites[0][1:])] for one in result.plan.facilities]
    ours, theirs = (margins(problem, used, problem["sensors"], model=model) for model in ("p1812", "longley-rice"))
    metrics, doubts = result.metrics, result.metrics.link_doubts
    assert [one.best_margin_db for one in metrics.margins] == pytest.approx(ours.max(axis=0), abs=0.01)
    assert [one.facility for one in metrics.margins] == [f"facility-{row}" for row in ours.argmax(axis=0)]
    lacking = {one.id: one.lacks_db for one in metrics.margins if one.lacks_db}
    assert list(lacking) == metrics.unserved_sensors
    assert {(one.node, one.to) for one in doubts.failing} == {
        (f"facility-{row}", f"s{column}") for row, column in np.argwhere((ours >= 0) & (theirs < 0))
    }
    assert any(f"{doubts.failing_count} of the plan's {(ours >= 0).sum()} links" in text for text in result.warnings)
    neediest = max(lacking, key=lacking.get)
    stronger = problem | {"link_budget": budget(135 + lacking[neediest])}
    assert commplan.evaluate("coverage", stronger, result.plan).objective == 80


def test_a_plan_over_a_void_says_so():
    ends = {"sites": [{"lon": 0.48, "lat": 0.5}], "sensors": [{"id": "far", "lon": 0.52, "lat": 0.5}]}
    with on(elevation(lambda *_: 5, 0, 1, 0.01, (101, 101), void=lambda x, y: np.hypot(x - 0.5, y - 0.5) < 0.001)):
        result = solve("coverage", on_terrain(0, facilities=1, link_budget=budget(150, 30, 10)) | ends)
    assert any("void" in text and "facility-0 → far" in text for text in result.warnings)


def test_a_plan_carries_its_sites_in_the_area_and_may_be_restarted_from_anywhere_in_it():
    barred = box(-40.4, 35.1, -40.35, 35.2)
    problem = on_terrain(3, 4, 60, site_area=AREA, keep_out=barred, max_sites=50)
    result = solve("coverage", problem)
    made = {site.id: site.model_dump() for site in result.plan.sites}
    used = [(made | {site["id"]: site for site in problem["sites"]})[one.sites[0]] for one in result.plan.facilities]
    assert all(site["lon"] >= -40.35 for site in used)
    assert result.objective == (margins(problem, used, problem["sensors"]) >= 0).any(axis=0).sum()
    assert any("candidate sites" in text for text in result.warnings)

    def by_hand(*lons):
        sites = [{"id": f"mine {lon}", "lon": lon, "lat": 35.15} for lon in lons]
        return {"facilities": [{"id": site["id"], "sites": [site["id"]]} for site in sites], "sites": sites}

    assert "keep_out" in commplan.evaluate("coverage", problem, by_hand(-40.32, -40.38)).violations[0]
    for start in (by_hand(-40.32, -40.34), by_hand(-40.32, -40.320001)):
        assert solve("coverage", problem, start).objective == result.objective
    request = PLANNER.read_evaluation({"problem": problem, "plan": result.plan})
    features = json.loads(export(PLANNER.draw(request.problem, request.plan), "geojson", ""))["features"]
    assert [feature["geometry"]["type"] for feature in features].count("LineString") == result.objective


def test_an_area_serves_a_plain_range_too():
    problem = {"sensors": [[1, 1], [9, 9], [30, 5]], "site_area": box(0, 0, 10, 10), "facilities": 2, "range": 1}
    result = solve("coverage", problem)
    (far,) = result.metrics.unreachable_sensors
    assert (result.objective, far.id, 20 <= far.range_needed < 20.5) == (2, "sensor-2", True)


def test_any_plan_can_be_audited_over_the_ground():
    problem = {name: value for name, value in on_terrain(4).items() if name not in ("link_budget", "terrain")} | {
        "range": 5000
    }
    plan = solve("coverage", problem).plan
    links = commplan.links(budget(), terrain="demo", planner="coverage", problem=problem, plan=plan).links
    assert len({link.to.id for link in links}) == commplan.evaluate("coverage", problem, plan).objective
    assert {link.holds for link in links} == {True, False}
    assert max(link.distance for link in links) <= 5000
    problem = on_terrain(4)
    result = solve("coverage", problem)
    links = commplan.links(planner="coverage", problem=problem, plan=result.plan).links
    assert (len(links), all(link.holds for link in links)) == (result.metrics.link_doubts.links, True)


def test_links_that_cannot_be_had_in_time_are_refused_with_a_limit_that_will_do():
    problem = on_terrain(5, 3000, 20_000)
    pointer, detail = refusal("coverage", problem, time_limit=1)
    assert pointer == "/options/time_limit"
    PLANNER.read_request({"problem": problem, "options": {"time_limit": int(detail.split("Use ")[1].split()[0])}})


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"range": 5}, "range"),
        ({"link_budget": None, "terrain": None}, "range"),
        ({"link_budget": None, "range": 5, "sensors": [[0, 0]], "sites": None}, "terrain"),
        ({"terrain": ["demo", "nowhere"]}, "terrain/1"),
        ({"sensors": [[0, 0]], "sites": None}, "link_budget"),
        ({"sensors": [{"lat": 35.1, "lon": -40.3}, {"lat": 34.9, "lon": -40.3}]}, "sensors/1"),
        (
            {"sensors": [{"lat": 35.1, "lon": -40.3, "velocity": [0, -100]}], "periods": 3, "period_length": 90},
            "sensors/0",
        ),
        ({"sites": [{"lat": 35.1, "lon": -40.3}, {"lat": 35.2, "lon": -40.3, "alt": 20}]}, "sites/1"),
        ({"keep_out": AREA, "required_sites": ["c1"]}, "required_sites/0"),
        ({"keep_out": AREA}, "keep_out"),
        ({"keep_out": AREA, "site_area": AREA}, "site_area"),
        ({"max_sites": 10}, "max_sites"),
        ({"periods": 10**9, "keep_out": AREA}, "periods"),
    ],
)
def test_what_cannot_be_planned_on_terrain_is_refused_at_its_field(changes, pointer):
    assert refusal("coverage", on_terrain(0) | changes).pointer == f"/problem/{pointer}"


def test_a_path_off_the_terrain_is_refused_only_if_its_link_could_hold():
    islands = [elevation(lambda *_: 5, west, 0.1, 0.01, (11, 11)) for west in (0, 1)]
    sensors = [{"id": f"s{row}", "lon": lon, "lat": 0.05} for row, lon in enumerate((0.05, 0.051, 1.05))]
    problem = on_terrain(0, 0, facilities=1, link_budget=budget(110)) | {"sensors": sensors}
    with on(*islands):
        result = solve("coverage", problem)
        assert (result.objective, result.termination, result.metrics.margins[2].best_margin_db) == (2, "optimal", None)
        with pytest.raises(commplan.InputError, match="'s2' is outside the terrain"):
            commplan.evaluate("coverage", problem | {"link_budget": budget(250)}, result.plan)


def test_the_places_of_a_start_join_the_candidates():
    problem = on_terrain(3, 0, 60, site_area=AREA, max_sites=300)
    good, few = solve("coverage", problem), problem | {"max_sites": 2}
    assert solve("coverage", few).objective < good.objective
    again = solve("coverage", few, good.plan)
    assert (again.termination, again.bound) == ("optimal", again.objective)
    assert again.objective >= good.objective
    robust = solve("coverage", few | {"failure_probability_range": {"low": 0, "high": 0.2}}, good.plan)
    regret = robust.metrics.regret
    assert regret.rows[regret.chosen].objectives == pytest.approx(robust.metrics.objective_by_failure_probability)
    assert regret.rows[0].objectives[0] == good.objective


def test_a_plan_may_not_raise_a_site_in_the_area():
    plan = {
        "facilities": [{"id": "f", "sites": ["a"]}],
        "sites": [{"id": "a", "lon": -40.35, "lat": 35.15, "alt": 2e3}],
    }
    assert "a height" in commplan.evaluate("coverage", on_terrain(0, facilities=1, site_area=AREA), plan).violations[0]


@pytest.mark.parametrize("periods", [1, 2])
def test_an_absent_site_needs_no_ground(periods):
    away = {"id": "away", "track": [{"t": t, "lat": 34.9, "lon": -40.3} for t in (5, 6)]}
    problem = on_terrain(6, 0, periods=periods, outside_track="absent")
    with_it = problem | {"sensors": [away, *problem["sensors"]]}
    result = solve("coverage", with_it)
    assert (result.objective, result.termination) == (solve("coverage", problem).objective, "optimal")


def test_an_audit_takes_the_steps_of_the_plan():
    hills = elevation(lambda x, y: 60 * np.sin(900 * x) + 100, 0, 0.1, 0.002, (51, 51))
    fine = elevation(lambda *_: 100, 0.045, 0.1, 0.0001, (500, 500))
    ends = {"sites": [{"lon": 0.01, "lat": 0.01}], "sensors": [{"lon": 0.03, "lat": 0.01}, {"lon": 0.1, "lat": 0.1}]}
    problem = on_terrain(0, facilities=1, link_budget=budget(105, 30, 30)) | ends
    with on(hills, fine):
        result = solve("coverage", problem)
        (link,) = commplan.links(planner="coverage", problem=problem, plan=result.plan, profiles=True).links
    assert link.margin_db == pytest.approx(result.metrics.margins[0].best_margin_db, abs=0.01)
    assert link.profile.distance[1] == pytest.approx(11.1, abs=0.1)


def test_exports_put_masts_on_the_ground_when_a_point_flies():
    ends = {"sites": [{"lon": 0.01, "lat": 0.01}], "sensors": [{"lon": 0.011, "lat": 0.01}]}
    ends["sensors"].append({"lon": 0.012, "lat": 0.01, "alt": 900})
    problem = on_terrain(0, facilities=1) | ends
    with on(elevation(lambda *_: 700, 0, 0.1, 0.01, (11, 11))):
        request = PLANNER.read_evaluation({"problem": problem, "plan": solve("coverage", problem).plan})
    features = json.loads(export(PLANNER.draw(request.problem, request.plan), "geojson", ""))["features"]
    places = np.concatenate([np.reshape(feature["geometry"]["coordinates"], (-1, 3)) for feature in features])
    assert {(lon, alt) for lon, _, alt in places.tolist()} == {(0.01, 706), (0.011, 701.5), (0.012, 900)}


@pytest.mark.parametrize("edge", [180, 179])
def test_a_mask_of_the_world_keeps_out_all_but_its_holes(edge):
    rings = [box(*corners)["coordinates"][0] for corners in ((-edge, -89, edge, 89), (-40.4, 35.1, -40.35, 35.2))]
    problem = on_terrain(0, 20, keep_out={"type": "Polygon", "coordinates": rings})
    inside = [site["id"] for site in problem["sites"] if site["lon"] < -40.35]
    assert PLANNER.read_request({"problem": problem}).problem.candidates.ids == inside
    assert refusal("coverage", problem | {"keep_out": box(-180, 30, 180, 40)}).pointer == "/problem/keep_out"


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"site_area": box(-40.4, 34.9, -40.3, 35.2), "max_sites": 9}, "tile N34W041"),
        ({"keep_out": box(35.1, -40.4, 35.2, -40.3)}, "[lon, lat]"),
        ({"link_budget": budget(trunk={"frequency_mhz": 433})}, "`trunk` was not used"),
        ({"sensors": [{"lat": 35.1, "lon": -40.3, "velocity": [0, 0, 5]}], "periods": 2}, "climb"),
        (
            {"sensors": on_demo(0, 3, "s", alt=900), "site_area": AREA, "range": 500}
            | {"link_budget": None, "terrain": None},
            "height 0",
        ),
    ],
)
def test_what_had_no_effect_is_told(changes, text):
    plain = on_terrain(0, site_area=AREA, max_sites=9, keep_out=box(-40.4, 35.1, -40.39, 35.11))
    told = [any(text in one for one in solve("coverage", given).warnings) for given in (plain, plain | changes)]
    assert told == [False, True]


def test_the_time_for_links_counts_many_periods_and_much_terrain():
    walker = {"lat": 35.1, "lon": -40.3, "velocity": [0, 1]}
    problem = on_terrain(0, 2, periods=1000) | {"sensors": [walker]}
    assert refusal("coverage", problem, time_limit=1).pointer == "/options/time_limit"
    corners = [{"lon": lon, "lat": lon} for lon in (0, 0.3999)]
    with on(elevation(lambda *_: 0, 0, 0.4, 0.0001, (4001, 4001))):
        wide = on_terrain(0, 0, link_budget=budget(60)) | {"sensors": corners}
        assert refusal("coverage", wide, time_limit=0.3).pointer == "/options/time_limit"


@pytest.mark.parametrize("moves", [{}, {"velocity": [1, 0]}])
def test_an_elected_facility_covers_its_own_sensor_though_no_link_would_span_its_mast(moves):
    sensors = [one | moves | {"weight": weight} for one, weight in zip(on_demo(0, 2, "s"), (2, 3), strict=True)]
    result = solve("coverage", {"sensors": sensors, "facilities": 1, "link_budget": budget(20), "periods": 2})
    assert (result.objective, result.metrics.unserved_sensors) == (6, ["s0"])
    assert (result.termination, result.metrics.unreachable_sensors) == ("optimal", [])


def test_a_made_candidate_is_named_by_its_id_alone():
    problem = {"sensors": [[0, 0]], "site_area": box(0, 0, 9, 9), "max_sites": 9, "range": 99, "facilities": 2}
    problem |= {"required_sites": ["area-3"], "fleet": [{"initial_site": "area-5"}], "move_cost": 1}
    result = solve("coverage", problem)
    assert [facility.sites for facility in result.plan.facilities] == [["area-5"], ["area-3"]]
    bare = {"facilities": result.plan.model_dump()["facilities"]}
    assert commplan.evaluate("coverage", problem, bare).objective == solve("coverage", problem, bare).objective == 1
    moved = bare | {"sites": [{"id": "area-3", "x": 0.123, "y": 0}]}
    assert "moves 'area-3'" in commplan.evaluate("coverage", problem, moved).violations[0]
    assert "area-0 to area-8" in refusal("coverage", problem | {"required_sites": ["area-9"]}).detail
