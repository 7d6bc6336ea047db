"""A flow whose nodes are chosen among listed candidates."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.bounds.incumbent import BoundedIncumbent
from commplan.planners.backbone.clusters.discs import Discs
from commplan.planners.backbone.flows.assignment import flow_for, with_room
from commplan.planners.backbone.flows.flow import Flow, Records, fill, trial_gain
from commplan.solving.kernels import StopFlag, kernel


class CandidateNodes(NamedTuple):
    discs: Discs
    disc: Ints
    nodes: Records
    """What each would be in a flow. Their members are their discs'."""


class CandidateFlow:
    """A flow to which candidates are added one by one."""

    def __init__(self, incumbent: BoundedIncumbent, candidates: CandidateNodes, nodes: int) -> None:
        instance = incumbent.instance
        self.incumbent, self.candidates, self.owner = incumbent, candidates, candidates.discs.owner[candidates.disc]
        self.flow = flow_for(instance, instance.existing + nodes + 1)  # the last slot is for trials

    def gains(self, rows: Ints) -> Floats:
        discs, disc, nodes = self.candidates
        spans = np.stack([discs.starts[disc[rows]], discs.starts[disc[rows] + 1]], axis=1)
        return _gains(self.flow, nodes[rows], spans, discs.members, self.incumbent.control.stop_flag)

    def add(self, row: int, slot: int, used: int) -> int:
        """Returns where the flow's members now end."""
        discs, disc, nodes = self.candidates
        members = discs.members[discs.starts[disc[row]] : discs.starts[disc[row] + 1]]
        self.flow = flow = with_room(self.flow, used + len(members))
        flow.members[used : used + len(members)] = members
        flow.nodes[slot] = nodes[row]
        flow.nodes["start"][slot], flow.nodes["end"][slot] = used, used + len(members)
        fill(flow, slot, self.incumbent.control.stop_flag)
        return used + len(members)


@kernel(allocates=True)
def _gains(flow: Flow, nodes: Records, spans: Ints, members: Ints, stop: StopFlag) -> Floats:
    gains, taken, slot = np.zeros(len(nodes)), np.empty(len(flow.values) + 1, dtype=np.int64), len(flow.nodes) - 1
    for row in range(len(nodes)):
        flow.nodes[slot] = nodes[row]
        gains[row] = trial_gain(flow, slot, members[spans[row, 0] : spans[row, 1]], taken, stop)[0]
    return gains
