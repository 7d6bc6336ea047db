"""Local search for the menu of a group too large to list.

With Z the covariance that the other sources give and Σ the sender's, a message on states T at weight w raises log det
by log det(Σ + wZ)[T] − log det Σ[T]. So its states can be chosen by pivoting, with no weights solved until the end.
"""

from collections.abc import Sequence

import numpy as np

from commplan.arrays import Floats
from commplan.planners.transmission.families import Message, family_cost
from commplan.planners.transmission.groups import largest_message, message_cost
from commplan.planners.transmission.menus import Choice, Estimates, Group
from commplan.planners.transmission.pivoting import choose_states

_SEED_SIZES = 10
_MOST_NEW_MESSAGES = 8
_SETBACK = 0.03
"""The most that a walk may fall below the best known gain, as a share of it."""


class _Draft:
    """A family being built, with guessed weights and the covariance that they would give."""

    def __init__(self, estimates: Estimates, group: Group, messages: list[Message], weights: list[float]) -> None:
        self._estimates, self._group = estimates, group
        self.messages, self.weights = list(messages), list(weights)
        self._covariance: Floats = group.receiver_covariance / max(1 - sum(weights), 0.05)
        self._absorbed = 0

    @property
    def cost(self) -> int:
        return family_cost(tuple(self.messages))

    def add(self, size: int, weight: float, first: Sequence[int] = (), exchange: bool = True) -> bool:
        """Add the best message found of this size, starting from the states `first`. False if that is nothing new."""
        self._absorb()
        sender, start = self._group.sender_covariance, np.zeros(self._group.size, dtype=bool)
        start[list(first)] = True
        above, stop = sender + weight * self._covariance, self._estimates.control.stop_flag
        chosen = choose_states(above, sender.copy(), start, size, 2 * size if exchange else 0, stop)
        message = tuple(np.flatnonzero(chosen).tolist())
        if len(message) != size or message in self.messages:
            return False
        self.messages.append(message)
        self.weights.append(weight)
        return True

    def fit(self, to_beat: float) -> Choice:
        return self._estimates.fit(self._group, tuple(self.messages), self.weights, to_beat)

    def _absorb(self) -> None:
        """A Kalman update by the messages added since the last one."""
        messages, weights = self.messages[self._absorbed :], self.weights[self._absorbed :]
        if not messages:
            return
        self._absorbed = len(self.messages)
        states = np.array([state for message in messages for state in message])
        owner = np.array([number for number, message in enumerate(messages) for _ in message])
        noise = self._group.sender_covariance[states][:, states] * (owner[:, None] == owner)
        rows = self._covariance[states]
        innovation = rows[:, states] + noise / np.maximum(weights, 1e-9)[owner]
        innovation.flat[:: len(states) + 1] *= 1 + 1e-9  # messages may overlap
        self._covariance -= rows.T @ np.linalg.solve(innovation, rows)


def seed_menu(estimates: Estimates, group: Group) -> None:
    """Greedy families of equally large messages, for a ladder of sizes."""
    room = min(estimates.budget, message_cost(group.size))
    if room < 2:
        return
    ladder = np.unique(np.geomspace(1, largest_message(room), _SEED_SIZES).round().astype(int))
    for size in ladder[::-1].tolist():
        most = min(room // message_cost(size), -(-group.size // size))
        draft, next_fit = _Draft(estimates, group, [], []), 1
        while not estimates.control.should_stop() and draft.add(size, group.usual_weight(size)):
            count = len(draft.messages)
            if count in (next_fit, most):
                next_fit *= 2
                if len(draft.fit(0.0).messages) < count or count == most:
                    break


def walk(estimates: Estimates, group: Group, choice: Choice, room: int, moves: int) -> None:
    """Rebuild parts of `choice` again and again. Other costs than `room` are tried too, for the knapsack to trade."""
    rng, most = estimates.control.rng, min(estimates.budget, message_cost(group.size) - 1)
    for _ in range(moves):
        if estimates.control.should_stop():
            return
        trading = len(estimates.groups) > 1 and rng.random() < 0.5
        cap = min(most, int(room * rng.uniform(0.6, 1.4) + rng.integers(6)) if trading else room)
        draft = _rebuild(estimates, group, group.best_within(cap) if trading else choice, cap)
        enough = group.best_within(cap).gain * (1.0 if trading else 1 - _SETBACK * rng.random() ** 3)
        found = draft.fit(min(enough, group.best_within(draft.cost).gain))
        if not trading and found.gain >= enough:
            choice = found


def _rebuild(estimates: Estimates, group: Group, choice: Choice, cap: int) -> _Draft:
    rng = estimates.control.rng
    kept = rng.permutation(len(choice.messages)).tolist()
    dropped = [kept.pop() for _ in range(min(len(kept), int(rng.integers(1, 4))))]
    while family_cost(tuple(choice.messages[index] for index in kept)) > cap:
        dropped.append(kept.pop())
    draft = _Draft(estimates, group, [choice.messages[i] for i in kept], [choice.weights[i] for i in kept])
    for attempt in range(_MOST_NEW_MESSAGES):
        largest = largest_message(cap - draft.cost)
        if largest == 0 or estimates.control.should_stop():
            break
        model = choice.messages[dropped[attempt % len(dropped)]] if dropped else ()
        similar = len(model) + int(rng.integers(-1, 2))
        size = min(largest, max(1, (similar, similar, largest, int(rng.integers(1, largest + 1)))[rng.integers(4)]))
        first = (model if attempt < len(dropped) else (), (), (int(rng.integers(group.size)),))[rng.integers(3)]
        draft.add(size, group.usual_weight(size) * rng.uniform(0.3, 1.3), first, exchange=rng.random() < 0.6)
    return draft
