"""Sums over all routes, stage by stage: the Markov form of section 6.2.2, in logarithms.

An energy is −log of a Gibbs weight. With e(k, j) the energy of everything from relay j at stage k onward,

    e(k, j) = per relay + softmin(ending at each destination, hop to each other relay l + e(k + 1, l)),

which takes stages × relays² steps where a list of routes takes relays!. A stage does not remember the earlier ones, so
the sum also holds walks that return to a relay. Those cost more than the route without the loop, and vanish as β grows,
unless a loop gets round a forbidden length or defers a hop to a lighter weight.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.planners.relays.instance import RouteRules
from commplan.solving.annealing.gibbs import associate
from commplan.solving.kernels import StopFlag, kernel, stopped


class Energies(NamedTuple):
    per_hop: Floats
    """Relays × nodes, before the hop's weight."""
    per_relay: float


class ExpectedFlows(NamedTuple):
    """Expected traffic. The tables are relays × nodes."""

    traffic: Floats
    weighted: Floats
    """RoutedTraffic × hop weight."""
    square_weighted: Floats
    """RoutedTraffic × hop weight²."""
    by_length: Floats


class StageSum(NamedTuple):
    rules: RouteRules
    length_energies: Floats
    """Infinite for a forbidden length."""
    cutoff: float
    stop: StopFlag

    def onward(self, energies: Energies) -> tuple[Floats, Floats]:
        """The energy of all routes from each first relay, and a table for `flows`."""
        table = _sum_backward(self, energies)
        return table[0], table

    def flows(self, energies: Energies, table: Floats, entering: Floats) -> ExpectedFlows:
        return _send_forward(self, energies, table, entering)


@kernel
def _choose_next(stages: StageSum, energies: Energies, table: Floats, stage: int, relay: int, shares: Floats) -> float:
    """Fill `shares` with the probability of each next node, and return the energy of them all."""
    rules, count = stages.rules, table.shape[1]
    weight, per_hop = rules.hop_weights[stage], energies.per_hop
    for other in range(count):
        shares[other] = weight * per_hop[relay, other] + rules.forbidden[relay, other] + table[stage + 1, other]
    for end in range(count, len(shares)):
        shares[end] = rules.final_weight * per_hop[relay, end] + stages.length_energies[stage]
    return associate(shares, 1.0, stages.cutoff, shares)


@kernel(allocates=True)
def _sum_backward(stages: StageSum, energies: Energies) -> Floats:
    count, nodes = energies.per_hop.shape
    table, shares = np.full((len(stages.length_energies) + 1, count), np.inf), np.empty(nodes)
    for stage in range(len(table) - 2, -1, -1):
        if stopped(stages.stop):
            break
        for relay in range(count):
            table[stage, relay] = energies.per_relay + _choose_next(stages, energies, table, stage, relay, shares)
    return table


@kernel(allocates=True)
def _send_forward(stages: StageSum, energies: Energies, table: Floats, entering: Floats) -> ExpectedFlows:
    count, nodes = energies.per_hop.shape
    shape = count, nodes
    flows = ExpectedFlows(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(len(table) - 1))
    here, shares = entering, np.empty(nodes)
    for stage in range(len(table) - 1):
        if stopped(stages.stop):
            break
        arriving = np.zeros(count)
        for relay in range(count):
            if here[relay] == 0:
                continue
            _choose_next(stages, energies, table, stage, relay, shares)
            for node in range(nodes):
                if shares[node] == 0:
                    continue
                flow = here[relay] * shares[node]
                if node < count:
                    weight = stages.rules.hop_weights[stage]
                    arriving[node] += flow
                else:
                    weight = stages.rules.final_weight
                    flows.by_length[stage] += flow
                flows.traffic[relay, node] += flow
                flows.weighted[relay, node] += flow * weight
                flows.square_weighted[relay, node] += flow * weight * weight
        here = arriving
    return flows
