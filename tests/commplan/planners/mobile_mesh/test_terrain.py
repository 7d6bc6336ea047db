"""On the made-up hills: links against `commplan.links`, and times against the ground itself."""

from functools import cache
from io import BytesIO
from zipfile import ZipFile

import numpy as np
import pytest
from pyproj import Geod

import commplan
from commplan.exports import export
from commplan.planners.mobile_mesh import PLANNER
from commplan.planners.mobile_mesh.mission import graph
from commplan.radio.links import matrix
from tests.commplan.planners.mobile_mesh.samples import NAME, box, line, plan_of
from tests.flying import demo_ground
from tests.solving import solve

GEOD = Geod(ellps="WGS84")


@cache
def example():
    problem = commplan.example(NAME)["problem"]
    return problem, solve(NAME, problem)


def test_the_contact_is_what_single_links_give():
    problem, result = example()
    sites, (base,) = {site.id: {"lat": site.lat, "lon": site.lon} for site in result.plan.sites}, problem["bases"]
    heights = {one["id"]: one["antenna_height"] for one in problem["vehicles"]}
    stays = [(one.id, stay) for one in result.plan.vehicles for sortie in one.sorties for stay in sortie.stays]

    def holds(kind, pairs):
        asked = [{"from": one, "to": other, "kind": kind} for one, other in pairs]
        return np.array(
            [link.margin_db >= 0 for link in commplan.links(problem["link_budget"], asked, terrain="demo").links]
        )

    total = 0
    for period in range(problem["periods"]):
        nodes = [{name: base[name] for name in ("lat", "lon", "antenna_height")}]
        nodes += [
            sites[stay.site] | {"antenna_height": heights[name.partition("-")[0]]}
            for name, stay in stays
            if stay.first_period <= period <= stay.last_period
        ]
        time = period * problem["period_length"]
        teams = [
            {
                axis: np.interp(time, *zip(*((fix["t"], fix[axis]) for fix in one["track"]), strict=True))
                for axis in ("lat", "lon")
            }
            for one in problem["sensors"]
        ]
        trunks = holds("trunk", [(a, b) for a in nodes for b in nodes]).reshape(len(nodes), -1)
        joined = np.linalg.matrix_power(trunks.astype(int), len(nodes))[0] > 0
        total += (
            holds("access", [(a, b) for a in nodes for b in teams]).reshape(len(nodes), -1)[joined].any(axis=0).sum()
        )
    assert total == result.objective > solve(NAME, problem, method="greedy").objective


@pytest.mark.parametrize("roads", [False, True])
def test_a_climb_on_foot_takes_the_slower_of_the_two_rates_on_each_piece(roads):
    start, end = (-40.25, 35.25), (-40.27, 35.262)
    lons, lats = np.linspace(start, end, 2000).T
    runs, rises = GEOD.line_lengths(lons, lats), abs(np.diff(demo_ground(lons, lats)))
    walker = {"id": "walker", "kind": "ground", "speed": 1.2} | ({"along": line(start, end)} if roads else {})
    problem = example()[0] | {
        "sites": [{"id": "top", "lon": end[0], "lat": end[1]}],
        "site_area": None,
        "max_sites": 1000,
    }

    def seconds(**fields):
        scored = commplan.evaluate(
            NAME, problem | {"vehicles": [walker | fields]}, plan_of({"walker": [[("top", 23, 23)]]})
        )
        return 23 * 300 - scored.metrics.sorties[0].launch

    assert seconds() == pytest.approx(sum(runs) / 1.2, rel=1e-4)
    assert seconds(climb_rate=0.05) == pytest.approx(np.maximum(np.divide(runs, 1.2), rises / 0.05).sum(), rel=0.04)
    assert seconds(climb_rate=0.05) > 1.3 * seconds()


def test_a_replan_computes_only_the_links_of_the_track_that_changed(monkeypatch, tmp_path):
    problem, computed, compute = example()[0], [], matrix._computed
    monkeypatch.setattr(graph, "PLACES_IN_A_PART", 8)
    monkeypatch.setattr(matrix, "WORTH_KEEPING", 0)
    monkeypatch.setattr(matrix.cache, "_folder", lambda: tmp_path)
    monkeypatch.setattr(matrix, "_computed", lambda *given: computed.append(given[1]) or compute(*given))
    plan = solve(NAME, problem, method="greedy").plan
    red, *others = problem["sensors"]
    changed = {"sensors": [red | {"track": red["track"][:2]}, *others], "frozen_until": 3600}
    computed.clear()
    solve(NAME, problem | changed, plan, method="greedy")
    assert [set(pairs.targets.ids) for pairs in computed] == [{"red"}]


def test_a_type_is_the_same_as_its_radio_on_every_site():
    problem, result = example()
    sites = [site.model_dump() for site in result.plan.sites]
    problem = problem | {"periods": 12, "period_length": 600, "sites": sites, "site_area": None, "max_sites": 1000}
    drones = {"id": "drone", "count": 2, "speed": 12, "endurance": 2100}
    types = [{"id": "weak", "cost": 0, "radio": {"antenna_height": 100, "loss_db": 12}}]
    typed = solve(NAME, problem | {"vehicles": [drones | {"type": "weak"}], "node_types": types})
    plain = problem | {"vehicles": [drones | {"antenna_height": 100}]}
    assert typed.objective == solve(NAME, plain | {"sites": [site | {"loss_db": 12} for site in sites]}).objective
    assert typed.objective < solve(NAME, plain).objective


def test_a_past_flight_into_a_new_zone_gets_no_mission():
    problem, result = example()
    first = next(one for one in result.metrics.sorties if "drone" in one.vehicle and "area" in one.stays[-1].site)
    site = next(site for site in result.plan.sites if site.id == first.stays[-1].site)
    zone = box(site.lon - 1e-4, site.lat - 1e-4, site.lon + 1e-4, site.lat + 1e-4)
    later, warnings = problem | {"keep_out": zone, "frozen_until": first.landing}, []
    replan = solve(NAME, later, result.plan, method="greedy")
    request = PLANNER.read_evaluation({"problem": later, "plan": replan.plan})
    content = export(
        PLANNER.draw(request.problem, replan.plan), "qgc", "Plan", problem=request.problem, on_warning=warnings.append
    )
    missions = [name for name in ZipFile(BytesIO(content)).namelist() if name.endswith(".plan")]
    assert 0 < len(missions) < replan.metrics.batteries_used
    assert "enters what is now `keep_out`" in warnings[0]


@pytest.mark.parametrize("sorties", [{}, {"truck": [[("road-0", 23, 23)]]}])
def test_a_plan_with_no_flight_is_refused_as_missions_and_drawn_otherwise(sorties):
    request = PLANNER.read_evaluation({"problem": example()[0], "plan": plan_of(sorties)})
    drawing = PLANNER.draw(request.problem, request.plan)
    with pytest.raises(commplan.InputError):
        export(drawing, "qgc", "Plan", problem=request.problem)
    assert all(b"truck" in export(drawing, form, "Plan", problem=request.problem) for form in ("geojson", "csv", "kml"))
