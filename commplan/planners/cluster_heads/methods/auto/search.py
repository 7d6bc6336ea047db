"""The three phases of `auto`.

1. Seed the heads, and descend on ever larger samples of the sensors.
2. Two searchers run local search on that plan and pool their gains.
3. Evolve a population. A child takes half the map from each of two parents, and its trials copy patches from others.

The bound grows beside the search once the second phase has settled. Plans that its prices suggest join the population.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from commplan.arrays import Bools, Ints
from commplan.planners.cluster_heads.bounds.priced import priced_proof
from commplan.planners.cluster_heads.descent.alternation import COARSE, MOST_STEPS, converge, descend, polish, thinned
from commplan.planners.cluster_heads.instance import Instance
from commplan.planners.cluster_heads.methods.auto.local_search import KINDS, TrialBudget, local_search
from commplan.planners.cluster_heads.methods.auto.seeding import seeded, spliced
from commplan.planners.cluster_heads.network.deployment import Deployment
from commplan.planners.cluster_heads.network.incumbent import ClusterIncumbent
from commplan.planners.cluster_heads.network.state import RELINKED, HeadNetwork, Records, positions_of, set_positions
from commplan.planners.cluster_heads.schema import ClusterHeadsPlan
from commplan.solving.control import RunControl
from commplan.solving.incumbent import TIE
from commplan.solving.placement.pacing import PacedProof
from commplan.solving.random_numbers import random_state
from commplan.solving.searchers import SEARCHERS

ROUND_WORK = 400_000
"""About one link visited for each unit."""
LINK_WORK = 10
"""One of those units, in the bound's."""
SETTLED, FEWEST_SETTLED_ROUNDS = 0.003, 16
"""Local search has settled when the later half of its rounds gained less than this share."""
POPULATION = 8
FRESH_SHARE = 0.2
LEAST_PATIENCE, PATIENCE_PER_HEAD = 40, 3
STALLED_PER_HEAD = 8
FEWEST_STALLED, MOST_STALLED = 32, 200
"""The search ends when this many plans in a row have stalled without beating the best."""
CONFIRMATION = 8
"""A plan that reaches the best again from a fresh start counts as this many."""
SAME = 1e-6
"""Plans whose powers differ by a smaller share count as one."""
TIGHT = 1.3
"""Places for each link, below which heads are first spread by the count of sensors."""
FEWEST_PER_HEAD = 100
"""Links a head, below which a network is not thinned for a first descent."""


@dataclass
class Searcher:
    """One plan under local search."""

    network: HeadNetwork
    rng: Generator
    converged: bool = False
    crosses_over: bool = False
    """Fresh starts do not, which keeps the population varied."""
    failures: int = 0
    spent: Ints = field(default_factory=lambda: np.zeros(len(KINDS), np.int64))


class Auto:
    def __init__(self, instance: Instance, incumbent: ClusterIncumbent, control: RunControl[ClusterHeadsPlan]) -> None:
        self._instance, unlinked = instance, instance.network
        self._unlinked, self._incumbent, self._control, self._flag = unlinked, incumbent, control, control.stop_flag
        self._free = np.flatnonzero(unlinked.heads["fixed"] == 0)
        self._patience = max(LEAST_PATIENCE, 10 + PATIENCE_PER_HEAD * len(self._free))
        self._population: Records = np.empty((0, len(unlinked.heads)), unlinked.heads.dtype)
        self._rounds, self._least = 0, math.inf
        self._work = max(ROUND_WORK, 20 * len(unlinked.links))
        self.proof: PacedProof | None = None
        """For the caller to publish."""

    def run(self, deployment: Deployment, time_limit: float) -> None:
        control, unlinked = self._control, self._unlinked
        control.phase = "descending"
        tight = unlinked.limited and unlinked.heads["capacity"].sum() < TIGHT * len(unlinked.links)
        network = self._seed(deployment.heads, deployment.located, tight, control.rng)
        if not converge(network, COARSE, self._flag, self._incumbent.consider_network):
            return
        control.phase = "relocating"
        network = self._improve_together(network, time_limit)
        if polish(network, self._flag):
            self._report(network)
            control.phase = "recombining"
            self._admit(network)
            self._begin_proof(network, time_limit)
            self._evolve()
            if self.proof is not None and self._may_go_on():
                control.phase = "proving"
                self.proof.advance(self._least)

    def _begin_proof(self, network: HeadNetwork, time_limit: float) -> None:
        if self.proof is None or not self.proof.begun:
            self.proof = priced_proof(self._instance, network, time_limit, self._control, self._try_priced)

    def _try_priced(self, heads: Records) -> float:
        searcher = Searcher(self._unlinked.with_heads(heads), np.random.default_rng(self._rounds))
        self._advance(searcher)
        if searcher.converged and polish(searcher.network, self._flag):
            self._report(searcher.network)
            self._admit(searcher.network)
        return self._least

    def _proved(self) -> bool:
        if self.proof is None:
            return False
        self.proof.advance(self._least, self._rounds * SEARCHERS * self._work * LINK_WORK)
        return self.proof.closed

    def _may_go_on(self) -> bool:
        self._rounds += 1
        # The power can underflow here and not in the user's units, so that no gap closes and no trial can help.
        return self._least > 0 and self._control.may_iterate(self._rounds - 1)

    def _report(self, network: HeadNetwork) -> None:
        if network.power < (1 - TIE) * self._least:
            self._least = network.power
            self._incumbent.consider_network(network)

    def _seed(self, heads: Records, kept: Bools, by_count: bool, rng: Generator) -> HeadNetwork:
        """A network to descend from, its new heads first converged on ever larger samples of the sensors."""
        levels = [self._unlinked._replace(heads=heads)]
        while not kept.all() and len(levels[-1].links) >= FEWEST_PER_HEAD * len(heads):
            if (sample := thinned(levels[-1])) is None:
                break
            levels.append(sample)
        heads = seeded(levels[0], kept, by_count and not kept.any(), rng, self._flag)
        for level in levels[:0:-1]:
            sample = level.with_heads(heads)
            converge(sample, COARSE, self._flag)
            heads = sample.heads
        return self._unlinked.with_heads(heads)

    def _advance(self, searcher: Searcher) -> None:
        searcher.converged = searcher.converged or converge(searcher.network, COARSE, self._flag)
        if not searcher.converged:
            return
        population = self._population if searcher.crosses_over else self._population[:0]
        budget, random = (
            TrialBudget(self._work, self._patience, searcher.failures, searcher.spent),
            random_state(searcher.rng),
        )
        network, trial = searcher.network, searcher.network.copy()
        searcher.failures = local_search(network, trial, self._free, population, budget, random, self._flag)

    def _improve_together(self, network: HeadNetwork, time_limit: float) -> HeadNetwork:
        """All searchers work on one plan and pool their gains, which is all that a large problem has time for."""
        searchers, failures = [Searcher(network, rng, converged=True) for rng in self._control.rng.spawn(SEARCHERS)], 0
        powers, settled = [], False
        while failures < self._patience and self._may_go_on() and not self._proved():
            for searcher in searchers:
                searcher.network, searcher.failures = network.copy(), failures
            self._control.map(self._advance, searchers)
            failures = min(searcher.failures for searcher in searchers)
            origin, (network, *others) = (
                network,
                sorted((searcher.network for searcher in searchers), key=lambda n: n.power),
            )
            for other in others:
                network = self._merged(origin, network, other)
            self._report(network)
            powers.append(network.power)
            if not settled and len(powers) >= FEWEST_SETTLED_ROUNDS:
                settled = powers[len(powers) // 2] < (1 + SETTLED) * network.power
                if settled:
                    self._begin_proof(network, time_limit)
        return network

    def _merged(self, origin: HeadNetwork, better: HeadNetwork, other: HeadNetwork) -> HeadNetwork:
        """`better`, with the heads that `other` moved farther from where both began, if that helps."""
        if other.power >= origin.power:
            return better
        begun, merged = positions_of(origin.heads), better.copy()
        mine, theirs = (np.square(positions_of(plan.heads) - begun).sum(axis=1) for plan in (better, other))
        taken = theirs > mine
        set_positions(merged.heads, taken, positions_of(other.heads[taken]))
        merged.heads["price"][taken], merged.heads["state"][taken] = other.heads["price"][taken], RELINKED
        power, _, _ = descend(merged, COARSE, MOST_STEPS, better.power, self._flag)
        return merged if power < better.power else better

    def _evolve(self) -> None:
        """Each searcher improves a plan until it stalls, adds it to the population, and starts on another."""
        searchers = [self._offspring(rng) for rng in self._control.rng.spawn(SEARCHERS)]
        stalled, least = 0, self._least
        while stalled < np.clip(STALLED_PER_HEAD * len(self._free), FEWEST_STALLED, MOST_STALLED) and self._may_go_on():
            if self._proved():
                return
            self._control.map(self._advance, searchers)
            for index, searcher in enumerate(searchers):
                if not searcher.converged:
                    continue
                self._report(searcher.network)
                if searcher.failures < self._patience:
                    continue
                if searcher.network.power < least * (1 + 10 * SAME):
                    if not polish(searcher.network, self._flag):
                        return
                    self._report(searcher.network)
                confirms = not searcher.crosses_over and searcher.network.power < least * (1 + SAME)
                stalled = (
                    0 if searcher.network.power < least * (1 - SAME) else stalled + (CONFIRMATION if confirms else 1)
                )
                least = min(least, searcher.network.power)
                self._admit(searcher.network)
                searchers[index] = self._offspring(searcher.rng)

    def _admit(self, network: HeadNetwork) -> None:
        """Keep the best plans, no two alike."""
        plans = np.array(sorted([*self._population, network.heads], key=lambda heads: heads["power"].sum()))
        powers = plans["power"].sum(axis=1)
        self._population = plans[np.diff(powers, prepend=-math.inf) > 10 * SAME * powers][:POPULATION]

    def _offspring(self, rng: Generator) -> Searcher:
        if len(self._population) < POPULATION or rng.random() < FRESH_SHARE:
            by_count = self._unlinked.limited and rng.random() < 0.5
            return Searcher(self._seed(self._unlinked.heads, self._unlinked.heads["fixed"] != 0, by_count, rng), rng)
        first, second = (self._population[parent] for parent in rng.choice(POPULATION, 2, replace=False))
        return Searcher(self._unlinked.with_heads(spliced(first, second, rng)), rng, crosses_over=True)
