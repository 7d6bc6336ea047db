"""Requests that are refused, and solves that fail, say which rule and where."""

import pytest

import commplan
from tests.commplan.planners.mesh.samples import linked, placed
from tests.solving import refusal, solve

CHAIN = "b-c1 c1-c2 c2-s1 c3-s2"
PLANAR = {"sensors": placed(s=(0, 0)), "sites": placed(c=(1, 0)), "range": 2}
SQUARE = {"type": "Polygon", "coordinates": [[[-5, -5], [5, -5], [5, 5], [-5, 5], [-5, -5]]]}


@pytest.mark.parametrize(
    ("problem", "pointer", "words"),
    [
        (PLANAR | {"range": None}, "/range", "exactly one of"),
        (PLANAR | {"links": []}, "/links", "exactly one of"),
        (PLANAR | {"sensors": [{"id": "s"}]}, "/sensors/0", "no position"),
        (PLANAR | {"bases": placed(c=(0, 0))}, "/bases/0/id", "also an id in `sites`"),
        (PLANAR | {"max_hops": 2}, "/max_hops", "counted to a base"),
        (PLANAR | {"goal": "most-served"}, "/budget", "needs a `budget`"),
        (PLANAR | {"budget": 2}, "/budget", "goes with the goals `most-served` and `most-expected`"),
        (PLANAR | {"keep_out": SQUARE}, "/keep_out", "Every site"),
        (PLANAR | {"keep_out": SQUARE, "required_sites": ["c"]}, "/required_sites/0", "inside `keep_out`"),
        (linked(CHAIN, budget=2, min_share=0.5), "/min_share", "goes with the goal `least-cost`"),
        (linked(CHAIN, trunk_range=3), "/trunk_range", "goes with `range`"),
        (linked(CHAIN) | {"links": [["b", "x"]]}, "/links/0/1", "no point 'x'"),
        (linked(CHAIN) | {"sensors": [{"id": "c1"}]}, "/sites/0/id", "also an id in `sensors`"),
        (linked(CHAIN, required_sites=["s1"]), "/required_sites/0", "no site 's1'"),
        (linked(CHAIN, required_sites=["c1", "c2"], budget=1), "/budget", "alone cost 2"),
        (linked(CHAIN, required_sites=["c1", "c3"]), "/required_sites/1", "'c3' has no route to a base"),
        (linked(CHAIN, required_sites=["c2"], max_hops=1), "/required_sites/0", "Raise `max_hops` to 2"),
        (linked(CHAIN, required_sites=["c2"], survive_node_loss=True), "/required_sites/0", "passes 'c1'"),
        (linked("c1-s1 c2-s2", required_sites=["c1", "c2"]), "/required_sites/1", "No route joins"),
        (
            linked("c1-c2 c2-c3 c3-s", required_sites=["c1", "c3"], survive_node_loss=True),
            "/required_sites",
            "One node",
        ),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(problem, pointer, words):
    error = refusal("mesh", problem)
    assert error.pointer == f"/problem{pointer}"
    assert words in error.detail


@pytest.mark.parametrize(
    "limit", ["sites", "sensors", "links", "hop_layers", "relayed_pairs", "relayed_links", "model_entries"]
)
def test_each_limit_refuses_and_is_named(limit):
    problem = PLANAR | {"bases": placed(b=(0, 1)), "max_hops": 1, "sensors_relay": True}
    with pytest.raises(commplan.InputError, match=f"`mesh.{limit}`"):
        commplan.solve("mesh", problem, {"method": "milp"}, limits={f"mesh.{limit}": 0.5})


@pytest.mark.parametrize("method", ["auto", "milp", "greedy"])
def test_too_little_capacity_names_the_crowd_and_a_share_that_works(method):
    problem = linked("b-c1 b-c2 c1-s1 c1-s2 c1-s3 c2-s4", capacity=2)
    words = r"'s1', 's2', 's3' weigh 3, and their sites 'c1' have room for 2.*`min_share` of 0.749"
    with pytest.raises(commplan.SolveError, match=words):
        solve("mesh", problem, method=method)
    assert solve("mesh", problem | {"min_share": 0.749}, method=method).metrics.served == 3


def test_weights_that_cannot_be_packed_are_proved_so():
    heavy = {f"s{k}": {"weight": 2} for k in range(3)}
    problem = linked("c1-c2 c1-s0 c1-s1 c1-s2 c2-s0 c2-s1 c2-s2", capacity=3, **heavy)
    with pytest.raises(commplan.SolveError, match="No plan serves enough within `capacity`"):
        solve("mesh", problem)


def test_a_budget_that_cannot_join_the_required_sites_names_one_that_can():
    with pytest.raises(commplan.SolveError, match=r"No plan joins .*'c2'.* A budget of 2 is enough"):
        solve("mesh", linked(CHAIN, required_sites=["c2"], budget=1))
