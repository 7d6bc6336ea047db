import numpy as np
import pytest

import commplan
from commplan.planners.transmission import PLANNER
from tests.commplan.planners.transmission.oracles import random_problem, schur_complement
from tests.solving import refusal, solve

PAIR = {"sender": [[12, 2, 0], [2, 2, 0], [0, 0, 3]], "receiver": np.eye(3).tolist(), "budget": 5}


def whole(metrics, field):
    """A field of the fused estimate, put together from its groups."""
    size = sum(len(group.states) for group in metrics.fused)
    joined = np.zeros((size, size) if field == "information" else size)
    for group in metrics.fused:
        joined[np.ix_(*[group.states] * joined.ndim)] = getattr(group, field)
    return joined


def test_messages_hold_the_schur_complement_in_the_order_of_their_states():
    problem = random_problem(0, [5], 20)
    sender, vector = np.array(problem["sender"]), np.arange(5.0)
    problem |= {"sender_vector": vector.tolist(), "receiver_vector": [1.0] * 5}
    plan = {"messages": [{"states": [3, 1], "weight": 0.3}, {"states": [1], "weight": 0.2}]}
    scored = commplan.evaluate("transmission", problem, plan)
    first, rest = scored.metrics.messages[0], [0, 2, 4]
    marginal_vector = vector - sender[:, rest] @ np.linalg.solve(sender[np.ix_(rest, rest)], vector[rest])
    assert np.allclose(first.information, schur_complement(sender, [3, 1])[np.ix_([3, 1], [3, 1])])
    assert np.allclose(first.information_vector, marginal_vector[[3, 1]])
    receiver = np.array(problem["receiver"])
    fused = 0.5 * receiver + 0.3 * schur_complement(sender, [3, 1]) + 0.2 * schur_complement(sender, [1])
    assert np.allclose(whole(scored.metrics, "information"), fused)
    assert scored.objective == pytest.approx(np.log(np.linalg.det(fused) / np.linalg.det(receiver)) / 2)
    assert scored.metrics.cost == 7


@pytest.mark.parametrize(("seed", "sizes"), [(0, [2, 2, 2]), (1, [4, 1]), (2, [8])])
@pytest.mark.parametrize("method", ["auto", "submatrices", "one-submatrix"])
def test_the_fused_estimate_is_unbiased_and_never_overconfident(seed, sizes, method):
    problem, size, rng = random_problem(seed, sizes, 11, advantage=30), sum(sizes), np.random.default_rng(seed)
    result = solve("transmission", problem, method=method)
    assert result.plan.messages
    sender, receiver = np.array(problem["sender"]), np.array(problem["receiver"])

    def fused_mean(sender_mean, receiver_mean):
        vectors = {"sender_vector": sender @ sender_mean, "receiver_vector": receiver @ receiver_mean}
        vectors = {name: vector.tolist() for name, vector in vectors.items()}
        return whole(commplan.evaluate("transmission", problem | vectors, result.plan).metrics, "mean")

    from_sender = np.column_stack([fused_mean(unit, 0 * unit) for unit in np.eye(size)])
    from_receiver = np.column_stack([fused_mean(0 * unit, unit) for unit in np.eye(size)])
    assert np.allclose(from_sender + from_receiver, np.eye(size))
    claimed = np.linalg.inv(whole(result.metrics, "information"))
    roots = [np.linalg.cholesky(np.linalg.inv(matrix)) for matrix in (sender, receiver)]
    # The worst case: both errors are the same noise, turned any way within each group.
    for _ in range(30):
        turn = np.zeros((size, size))
        for group in result.metrics.fused:
            turn[np.ix_(group.states, group.states)] = np.linalg.qr(rng.normal(size=[len(group.states)] * 2))[0]
        error = from_sender @ roots[0] + from_receiver @ roots[1] @ turn
        assert np.linalg.eigvalsh(claimed - error @ error.T).min() > -1e-9


@pytest.mark.parametrize(
    ("messages", "words"),
    [
        ([([0, 1], 0.5), ([2], 1)], "cost 7 and the budget is 5"),
        ([([0, 2], 0.5)], "spans groups"),
        ([([0], 0.6), ([1], 0.6)], "overconfident"),
        ([([0], 1)], "singular"),
        ([([3], 0.5)], "the last is 2"),
        ([([1, 1], 0.5)], "twice"),
        ([([0] * 2000, 0.5)], "too much to score"),
    ],
)
def test_a_broken_rule_is_named(messages, words):
    plan = {"messages": [{"states": states, "weight": weight} for states, weight in messages]}
    scored = commplan.evaluate("transmission", PAIR, plan)
    assert not scored.feasible
    assert words in scored.violations[0]


def test_groups_follow_the_joint_pattern_of_both_matrices():
    problem = PAIR | {"receiver": [[1, 0, 0], [0, 1, 0.1], [0, 0.1, 1]]}
    for case, groups in ((PAIR, [[0, 1], [2]]), (problem, [[0, 1, 2]])):
        scored = commplan.evaluate("transmission", case, {"messages": []})
        assert [group.states for group in scored.metrics.fused] == groups
        assert (scored.objective, scored.metrics.fused[0].mean) == (0, None)


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"sender": [[2, 1, 0], [0, 2, 0], [0, 0, 1]]}, "/sender/0/1", "not symmetric"),
        ({"receiver": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "/receiver", "states 0, 1 has a negative eigenvalue"),
        ({"sender": [[1, 1, 0], [1, 1, 0], [0, 0, 1]]}, "/sender", "singular"),
        ({"sender": [[1, 0, 0], [0, 1, 0], [0, 0, 0]]}, "/sender/2/2", "not positive definite"),
        ({"sender": [[1, 0, 0], [0, 1e-300, 0], [0, 0, 1]]}, "/sender/1/1", "larger unit"),
        ({"sender": [[1, 0, 0], [0, 1, 0]]}, "/sender", "square"),
        ({"receiver": [[1]]}, "/receiver", "same states"),
        ({"sender_vector": [1, 2, 3]}, "/receiver_vector", "both vectors"),
        ({"sender_vector": [1, 2], "receiver_vector": [1, 2, 3]}, "/sender_vector", "each of 3 states"),
    ],
)
def test_bad_matrices_are_refused_with_the_reason(change, pointer, words):
    error = refusal("transmission", PAIR | change)
    assert error.pointer == f"/problem{pointer}"
    assert words in error.detail


def test_work_beyond_a_method_is_refused():
    assert "transmission.choices" in refusal("transmission", random_problem(0, [30], 60), method="knapsack").detail
    assert "transmission.fptas_table" in refusal("transmission", PAIR, method="fptas", epsilon=1e-300).detail
    many = refusal("transmission", PAIR, method="submatrices", small_candidates=10**12)
    assert many.pointer == "/options/small_candidates"
    for name in ("states", "group_work"):
        with pytest.raises(commplan.InputError, match=name):
            commplan.solve("transmission", PAIR, limits={f"transmission.{name}": 2})


def test_the_picture_of_the_example_shows_how_the_budget_is_spent():
    body = commplan.example("transmission")
    result = solve("transmission", body["problem"])
    drawing = PLANNER.draw(PLANNER.read_request(body).problem, result.plan)
    assert [bar.end - bar.start for bar in drawing.chart.bars] == [message.cost for message in result.metrics.messages]
    assert drawing.chart.bars[-1].end == result.metrics.cost
    assert [row["weight"] for row in drawing.table] == [message.weight for message in result.plan.messages]
