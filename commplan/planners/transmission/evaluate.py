"""Scores a plan by carrying it out: extract each message, fuse each group, compare determinants.

A message is the sender's marginal on its states: the inverse of that block of the covariance, which is the Schur
complement of Craparo's section 2.3.3. Fusion is covariance intersection (2.3.2), so it holds whatever the two agents'
errors have in common.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.errors import BrokenPlanError
from commplan.planners.transmission.fusion.groups import blocks, inverses, message_cost, symmetric
from commplan.planners.transmission.schema import (
    TransmissionContent,
    TransmissionEstimate,
    TransmissionMetrics,
    TransmissionPlan,
    TransmissionProblem,
)
from commplan.results import Evaluation

WEIGHT_SLACK = 1e-9
SPARE_COST = 10**6
"""A plan is scored only while it costs no more than this beyond sending everything, which bounds the work."""


class _Stack(NamedTuple):
    """The groups of one size, while the messages are added up. The vectors are columns."""

    groups: Ints
    states: Ints
    sender_covariance: Floats
    sender_mean: Floats
    heard: Floats
    heard_vector: Floats


def evaluate(problem: TransmissionProblem, plan: TransmissionPlan) -> Evaluation[TransmissionMetrics]:
    grouping = problem.grouping
    cost = sum(message_cost(len(message.states)) for message in plan.messages)
    if cost > grouping.cost_of_everything + SPARE_COST:
        raise BrokenPlanError(
            f"The messages cost {cost:,}, too much to score. Sending everything costs {grouping.cost_of_everything:,}."
        )
    groups = np.array(list(_group_of_each(problem, plan)), dtype=np.int64)
    given = np.zeros(len(grouping.sizes))
    np.add.at(given, groups, [message.weight for message in plan.messages])
    if given.max() > 1 + WEIGHT_SLACK:
        raise BrokenPlanError(
            f"The weights of the messages in the group of state {(grouping.group_of == given.argmax()).argmax()} add "
            f"up to {given.max():.10g}. More than 1 would make the receiver overconfident."
        )
    stacks = {states.shape[1]: _stack(problem, members, states) for members, states in grouping.stacks}
    contents = _send(problem, plan, groups, stacks)
    estimates = dict(pair for stack in stacks.values() for pair in _fuse(problem, stack, given[stack.groups]))
    fused = [estimates[group] for group in range(len(estimates))]
    metrics = TransmissionMetrics(
        cost=cost, cost_of_everything=grouping.cost_of_everything, messages=contents, fused=fused
    )
    violations = [f"The messages cost {cost:,} and the budget is {problem.budget:,}."] if cost > problem.budget else []
    return Evaluation.of(sum(estimate.entropy_removed for estimate in fused), violations, metrics)


def _group_of_each(problem: TransmissionProblem, plan: TransmissionPlan) -> Iterator[int]:
    group_of: list[int] = problem.grouping.group_of.tolist()
    for number, message in enumerate(plan.messages):
        first = message.states[0]
        if (last := max(message.states)) >= len(group_of):
            raise BrokenPlanError(f"Message {number} names state {last}, and the last is {len(group_of) - 1}.")
        if len(set(message.states)) < len(message.states):
            raise BrokenPlanError(f"Message {number} names a state twice.")
        for state in message.states:
            if group_of[state] != group_of[first]:
                raise BrokenPlanError(
                    f"Message {number} spans groups: states {first} and {state} are independent. Send them apart."
                )
        yield group_of[first]


def _columns(vector: list[float] | None, states: Ints) -> Floats:
    return np.zeros((*states.shape, 1)) if vector is None else np.array(vector)[states][:, :, None]


def _listed(problem: TransmissionProblem, columns: Floats) -> list[list[float] | None]:
    return [None] * len(columns) if problem.sender_vector is None else columns[:, :, 0].tolist()


def _stack(problem: TransmissionProblem, groups: Ints, states: Ints) -> _Stack:
    covariance = inverses(symmetric(blocks(problem.sender, states)))
    mean = covariance @ _columns(problem.sender_vector, states)
    return _Stack(groups, states, covariance, mean, np.zeros_like(covariance), np.zeros_like(mean))


def _send(
    problem: TransmissionProblem, plan: TransmissionPlan, groups: Ints, stacks: dict[int, _Stack]
) -> list[TransmissionContent]:
    """Extract the messages, those of one shape together, and add them to what their groups have heard."""
    shapes = defaultdict(list)
    for number, group_size in enumerate(problem.grouping.sizes[groups].tolist()):
        shapes[group_size, len(plan.messages[number].states)].append(number)
    contents = {}
    for (group_size, size), numbers in shapes.items():
        stack, messages = stacks[group_size], [plan.messages[number] for number in numbers]
        places = problem.grouping.place_of[np.array([message.states for message in messages])]
        layers = np.searchsorted(stack.groups, groups[numbers])[:, None]
        entries = layers[:, :, None], places[:, :, None], places[:, None, :]
        information = inverses(stack.sender_covariance[entries])
        vectors = information @ stack.sender_mean[layers, places]
        weights = np.array([message.weight for message in messages])[:, None, None]
        np.add.at(stack.heard, entries, weights * information)
        np.add.at(stack.heard_vector, (layers, places), weights * vectors)
        for number, matrix, vector in zip(numbers, information.tolist(), _listed(problem, vectors), strict=True):
            contents[number] = TransmissionContent(
                **dict(plan.messages[number]),
                group=int(groups[number]),
                cost=message_cost(size),
                information=matrix,
                information_vector=vector,
            )
    return [contents[number] for number in range(len(contents))]


def _fuse(problem: TransmissionProblem, stack: _Stack, given: Floats) -> Iterator[tuple[int, TransmissionEstimate]]:
    kept = np.maximum(1 - given, 0.0)[:, None, None]
    before = symmetric(blocks(problem.receiver, stack.states))
    after = kept * before + stack.heard
    vectors = kept * _columns(problem.receiver_vector, stack.states) + stack.heard_vector
    try:
        with np.errstate(all="raise", under="ignore"):
            pivots = np.einsum("gii->gi", np.linalg.cholesky(after)) / np.einsum("gii->gi", np.linalg.cholesky(before))
            removed = np.log(pivots).sum(axis=1)
            means = vectors if problem.sender_vector is None else inverses(after) @ vectors
    except (np.linalg.LinAlgError, FloatingPointError):
        raise BrokenPlanError(
            "The fused information is singular: a group's weights add up to 1 and leave out some of its states. "
            "Let the receiver keep some weight."
        ) from None
    listed = zip(after.tolist(), _listed(problem, vectors), _listed(problem, means), strict=True)
    for layer, (information, vector, mean) in enumerate(listed):
        estimate = TransmissionEstimate(
            states=stack.states[layer].tolist(),
            receiver_weight=kept[layer].item(),
            entropy_removed=float(removed[layer]),
            information=information,
            information_vector=vector,
            mean=mean,
        )
        yield int(stack.groups[layer]), estimate
