"""The two simple rules that Craparo compares with. Both get the best weights for what they send."""

import numpy as np

from commplan.planners.transmission.groups import largest_message, message_cost
from commplan.planners.transmission.menus import Estimates


def send_largest_blocks(estimates: Estimates) -> None:
    """Section 5.2.1: whole groups, in order of the sender's lead on their diagonal, as long as they fit."""
    leads = np.bincount(estimates.problem.grouping.group_of, estimates.lead)
    left, messages = estimates.budget, []
    for number in np.argsort(-leads, kind="stable").tolist():
        group = estimates.groups[number]
        if message_cost(group.size) <= left:
            left -= message_cost(group.size)
            messages.append(group.states.tolist())
    estimates.offer(estimates.fit_messages(messages))


def send_one_submatrix(estimates: Estimates) -> None:
    """Section 5.2.2, after Nettleton et al.: the largest submatrix that fits, where the sender's lead is greatest.

    One that spans groups goes as a message for each.
    """
    states = np.argsort(-estimates.lead, kind="stable")[: largest_message(estimates.budget)]
    groups = estimates.problem.grouping.group_of[states]
    estimates.offer(estimates.fit_messages(states[groups == group].tolist() for group in np.unique(groups)))
