"""A plan has no positions, so its picture is the budget: which message takes which part of it."""

from commplan.features import Bar, BarChart, Details, Drawing
from commplan.headlines import acting
from commplan.planners.transmission.evaluate import evaluate
from commplan.planners.transmission.schema import TransmissionMessage, TransmissionPlan, TransmissionProblem


def draw(problem: TransmissionProblem, plan: TransmissionPlan) -> Drawing:
    metrics = evaluate(problem, _within_groups(problem, plan)).metrics
    assert metrics is not None
    bars, table, spent = [], [], 0
    for number, message in enumerate(metrics.messages):
        estimate, states = metrics.fused[message.group], " ".join(map(str, message.states))
        row: Details = {
            "message": number,
            "group": message.group,
            "states": states,
            "cost": message.cost,
            "weight": message.weight,
            "receiver_weight": estimate.receiver_weight,
            "group_entropy_removed": estimate.entropy_removed,
        }
        table.append(row)
        label = f"state {states}" if len(message.states) == 1 else f"states {states}"
        bars.append(Bar(f"group {message.group}", label, spent, spent + message.cost, row))
        spent += message.cost
    chart = BarChart(f"Messages: {spent:,} of a budget of {problem.budget:,}", "numbers sent", bars)
    headline = f"{acting(len(bars), 'message', 'take')} {spent:,} of a budget of {problem.budget:,} numbers"
    return Drawing(problem.space, layers=(), chart=chart, table=table, headline=headline)


def _within_groups(problem: TransmissionProblem, plan: TransmissionPlan) -> TransmissionPlan:
    """A stored plan may have a message across groups that only noise joins. It is drawn as one for each."""
    group_of = problem.grouping.group_of.tolist()
    messages = [
        TransmissionMessage(states=[s for s in message.states if group_of[s] == group], weight=message.weight)
        for message in plan.messages
        for group in dict.fromkeys(group_of[state] for state in message.states)
    ]
    return TransmissionPlan(messages=messages)
