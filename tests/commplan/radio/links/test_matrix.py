"""The matrix of links against the same links checked one by one, and what is kept of it."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import commplan
from commplan.points.reading import Sensors
from commplan.radio.links import cache
from commplan.radio.links import matrix as link_matrix
from commplan.radio.links.model import Pairs
from commplan.radio.problem.fields import RadioProblem
from commplan.schema import Options
from commplan.solving.control import RunControl
from tests.ground import budget, on_demo


class Points(RadioProblem):
    sensors: Sensors
    sites: Sensors


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "_folder", lambda: tmp_path)
    monkeypatch.setattr(link_matrix, "PAIRS_IN_A_BLOCK", 500)


def with_margins(sites, sensors, radios, control=None, least_margin=0):
    problem = Points(sites=sites, sensors=sensors, link_budget=radios, terrain="demo")
    model = problem.link_model
    nodes, ends = (
        model.antennas(problem.sites, model.budget.node, str),
        model.antennas(problem.sensors, model.budget.sensor, str),
    )
    wanted = [Pairs("access", nodes, ends), Pairs("trunk", nodes, nodes)]
    control = control or RunControl(Options(time_limit=100), "max", threads=2)
    return link_matrix.link_matrices(model, wanted, control, least_margin)


def matrices(*given):
    found = with_margins(*given)
    return found and [matrix.links() for matrix in found]


def test_a_matrix_has_every_link_down_to_a_margin_and_each_margin_rounded_down():
    sites, sensors, radios = on_demo(1, 45, "c"), on_demo(2, 113, "s"), budget(140)
    for index, (kind, targets) in enumerate((("access", sensors), ("trunk", sites))):
        pairs = [{"from": start, "to": end, "kind": kind} for start in sites for end in targets]
        links = commplan.links(radios, pairs, terrain="demo").links
        margins = np.array([-np.inf if link.from_.id == link.to.id else link.margin_db for link in links])
        for least in (0, -17.5, 6, -17.5):  # the last is recalled from its file
            matrix = with_margins(sites, sensors, radios, least_margin=least)[index]
            assert np.array_equal(matrix.links().toarray().ravel(), margins >= least)
            assert np.array_equal(matrix.margins(), np.floor(64 * margins[margins >= least]) / 64)


@pytest.mark.parametrize("model", ["p1812", "longley-rice", "line-of-sight"])
def test_the_matrix_has_the_links_that_hold_one_by_one(model):
    sites, sensors, radios = on_demo(1, 40, "c"), on_demo(2, 61, "s"), budget(140, sensor_height=10, model=model)
    for matrix, kind, targets in zip(
        matrices(sites, sensors, radios), ("access", "trunk"), (sensors, sites), strict=True
    ):
        pairs = [{"from": start, "to": end, "kind": kind} for start in sites for end in targets]
        links = commplan.links(radios, pairs, terrain="demo").links
        assert matrix.toarray().ravel().tolist() == [link.holds and link.from_.id != link.to.id for link in links]
        assert 0 < matrix.nnz < len(pairs) / 2


def test_of_two_jobs_that_start_together_one_computes_and_a_stopped_one_does_not_wait(monkeypatch, tmp_path):
    given, computed, real = (on_demo(1, 50, "c"), on_demo(2, 120, "s"), budget()), [], link_matrix._computed
    computing, go_on, asked = threading.Event(), threading.Event(), threading.Event()

    def held_up(model, pairs, least_margin, progress):
        if pairs.kind == "access" and not progress.control.should_stop():
            computed.append(pairs.kind)
            computing.set()
            go_on.wait()
        return real(model, pairs, least_margin, progress)

    monkeypatch.setattr(link_matrix, "_computed", held_up)
    second, stopped = (RunControl(Options(time_limit=100), "max") for _ in range(2))
    second.should_stop = lambda: asked.set() or False
    stopped.cancel()
    with ThreadPoolExecutor(2) as pool:
        try:
            jobs = [pool.submit(matrices, *given)]
            assert computing.wait(100)
            jobs.append(pool.submit(matrices, *given, second))
            assert (asked.wait(100), matrices(*given, stopped)) == (True, None)
        finally:
            go_on.set()
    assert (computed, (jobs[0].result()[0] != jobs[1].result()[0]).nnz) == (["access"], 0)
    assert len(list(tmp_path.iterdir())) == 1


def test_a_matrix_is_kept_for_the_same_points_and_radios_only(monkeypatch, tmp_path):
    sites, sensors, computed, real = on_demo(1, 50, "c"), on_demo(2, 120, "s"), [], link_matrix._computed
    monkeypatch.setattr(link_matrix, "_computed", lambda *given: (computed.append(given[1].kind), real(*given))[1])

    def computes(sites, sensors, radios):
        computed.clear()
        return matrices(sites, sensors, radios)[0].toarray(), "access" in computed

    first, fresh = computes(sites, sensors, budget())
    again, twice = computes(sites, [sensor | {"weight": 5} for sensor in sensors], budget())
    assert (fresh, twice, np.array_equal(first, again)) == (True, False, True)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:-9])
    mended, anew = computes(sites, sensors, budget())
    assert (anew, np.array_equal(first, mended)) == (True, True)
    changes = (
        {"most_loss": 136},
        {"node_height": 7},
        {"frequency_mhz": 869},
        {"clutter_height": 1},
        {"profile_step": 80},
        {"surroundings": "urban"},
        {"calibration": {"access": {"factor": 0.9}}},
    )
    for change in (*changes, {"polarization": "horizontal"}, {"model": "cautious"}):
        assert computes(sites, sensors, budget(**change))[1], change
    for own in ({"surroundings": "forest"}, {"gain_dbi": 1}):  # land cover reaches the key as each point's own
        assert computes(sites, [sensors[0] | own, *sensors[1:]], budget())[1], own


def test_a_cancelled_matrix_is_neither_returned_nor_kept(tmp_path):
    control, phases = RunControl(Options(time_limit=100), "max"), []
    stops = control.should_stop
    control.should_stop = lambda: (phases.append(control.phase), "25%" in control.phase and control.cancel(), stops())[
        2
    ]
    assert matrices(on_demo(1, 50, "c"), on_demo(2, 120, "s"), budget(), control) is None
    assert list(dict.fromkeys(phases))[-4:] == [f"computing links, {share}%" for share in (5, 10, 15, 25)]
    assert list(tmp_path.iterdir()) == []


def test_many_small_matrices_are_trimmed_now_and_then_and_a_large_one_at_once(monkeypatch, tmp_path):
    trims, real = [], cache._trim
    monkeypatch.setattr(cache, "_trim", lambda: trims.append(real()))
    monkeypatch.setattr(cache, "MOST_FILES", 50)
    for number in range(2 * cache.FILES_BETWEEN_TRIMS):
        cache.keep(str(number), np.zeros(9, np.uint8))
    assert len(trims) == 2
    monkeypatch.setattr(cache, "MOST_BYTES", 50_000)
    cache.keep("large", np.random.default_rng(0).integers(256, size=2000, dtype=np.uint8))
    assert len(list(tmp_path.iterdir())) == 50
