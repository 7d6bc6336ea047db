"""Craparo's submatrix selection for full matrices (section 5.2.2).

Each round draws a large submatrix or a pair, then small ones for the budget that is left. The log-det relaxation
weighs them all with no budget; the heaviest small ones that fit join the large ones, and the weights are solved again.
"""

import numpy as np

from commplan.arrays import Floats
from commplan.planners.transmission.groups import largest_message, message_cost
from commplan.planners.transmission.menus import Estimates

_SIXTHS_OF_BUDGET = ((6,), (4, 2), (3, 3))
"""The large candidates of successive rounds: one; two thirds and a third; two halves."""


def try_submatrices(estimates: Estimates, round_number: int, small_candidates: int, rng: np.random.Generator) -> None:
    to_beat = estimates.control.best.objective if estimates.control.best else 0.0
    shares = _SIXTHS_OF_BUDGET[round_number % len(_SIXTHS_OF_BUDGET)]
    sizes = [largest_message(estimates.budget * sixths // 6) for sixths in shares]
    sent = list(dict.fromkeys(draw_candidate(estimates, size, rng) for size in sizes if size))
    left = estimates.budget - sum(message_cost(len(message)) for message in sent)
    if largest := min(largest_message(left), max(map(len, sent), default=1)):
        small = []
        for size in rng.integers(1, largest + 1, small_candidates).tolist():
            if not estimates.control.should_stop():
                small.append(draw_candidate(estimates, size, rng))
        weights = {
            tuple(group.states[list(message)].tolist()): weight
            for group, choice in estimates.fit_messages(sent + small, to_beat).items()
            for message, weight in zip(choice.messages, choice.weights, strict=True)
        }
        for message in sorted(weights, key=weights.__getitem__, reverse=True):
            if message not in sent and message_cost(len(message)) <= left:
                sent.append(message)
                left -= message_cost(len(message))
    estimates.offer(estimates.fit_messages(sent, to_beat))


def draw_candidate(estimates: Estimates, size: int, rng: np.random.Generator) -> tuple[int, ...]:
    """The first state by the sender's lead, each further one by its off-diagonal terms with those drawn so far."""
    problem = estimates.problem
    first = _draw(np.maximum(estimates.lead, 0.0), rng)
    states = estimates.groups[problem.grouping.group_of[first]].states
    if size >= len(states):
        return tuple(states.tolist())
    free, coupling = np.ones(len(states), dtype=bool), np.zeros(len(states))
    place = int(problem.grouping.place_of[first])
    for _ in range(size - 1):
        free[place] = False
        coupling += abs(problem.sender[states[place], states])
        place = int(np.flatnonzero(free)[_draw(coupling[free], rng)])
    free[place] = False
    return tuple(states[~free].tolist())


def _draw(odds: Floats, rng: np.random.Generator) -> int:
    """An index in proportion to `odds`; any index alike when all are zero."""
    running = odds.cumsum()
    if running[-1] == 0:
        return int(rng.integers(len(odds)))
    return int(running.searchsorted((1 - rng.random()) * running[-1]))
