"""Our own method: rounds of annealing by two searchers, guided and bounded by the LP relaxation, then a proof.

Annealing removes a few neighbouring facilities for some periods and puts each back on its best schedule. One searcher
also solves the relaxation, which steers the other to the site-periods that it favours. Small MILPs combine the best
plans. When search stalls, reduced costs rule out site-periods, and HiGHS proves the rest or finds a better plan.

Each round is twice as long as the last, up to a limit. Searchers depend only on what earlier rounds found, so the plan
is the same on one thread or two.
"""

from functools import cached_property

import numpy as np

from commplan.arrays import Bools
from commplan.planners.coverage.bounds.lp_relaxation import CoverageLp
from commplan.planners.coverage.instance import CoverageIncumbent, Solution
from commplan.planners.coverage.linear.pricing import best_priced_placement
from commplan.planners.coverage.methods.auto.annealing import AnnealingRun, anneal, step_seconds, sweep
from commplan.planners.coverage.methods.auto.polish import MOST_FREE_SITE_PERIODS, polish
from commplan.planners.coverage.methods.auto.proof import (
    independent_periods,
    is_affordable,
    make_exact,
    prove,
    short_of_exact,
)
from commplan.planners.coverage.moves.rules import linked

FIRST_SWEEPS, MOST_SWEEPS = 12, 1600
FEWEST_ROUNDS = 12
"""Rounds are short enough for this many to fit in the time limit."""
PATIENCE = 6
"""Full-length rounds without a better plan, after which search looks futile."""
FIRST_ITERATIONS, MOST_ITERATIONS = 200, 20_000
TINY = 150
"""With no more site-periods than this, the proof is quicker than a second round, and one thread than two."""
SMALL = 600
"""Up to this many site-periods, the last of the gap is cheap to close, so no other method ends nearer the best."""
FEW_FRACTIONS = 200
"""With no more fractional site-periods than this in the relaxation, the proof is worth an early try."""
SUPPORT_ROUND = 3
"""The round after which one MILP may use all site-periods that the relaxation does."""
SHARED_FROM_ROUND = 5
"""After this round, the relaxation is worked on only every other round."""
POLISH_SECONDS = 0.4
"""The nominal length of a round that is worth polishing after."""
ELITE = 8
CORE_SHARE = 0.25
USED = 0.01


class Auto:
    def __init__(self, incumbent: CoverageIncumbent, time_limit: float) -> None:
        self._incumbent, self._instance, self._control = incumbent, incumbent.instance, incumbent.control
        self._step_seconds = step_seconds(incumbent.instance)
        affordable = round(time_limit / FEWEST_ROUNDS / self._step_seconds)
        self._most_steps = max(100, min(MOST_SWEEPS * sweep(incumbent.instance), affordable))
        self._steps = min(FIRST_SWEEPS * sweep(incumbent.instance), self._most_steps)
        self._elite: list[tuple[float, Solution]] = []
        self._core: Bools | None = None
        self._support = np.zeros(incumbent.instance.periods * incumbent.instance.sites, dtype=bool)

    @cached_property
    def _relaxation(self) -> CoverageLp:
        return CoverageLp(self._instance, self._incumbent.solution)

    def run(self) -> None:
        rounds, stalled, tried_proof = 0, 0, False
        while stalled < PATIENCE and self._control.may_iterate(rounds):
            self._control.phase = "searching"
            improved = self._round(rounds)
            stalled = 0 if improved or self._steps < self._most_steps else stalled + 1
            rounds += 1
            due = stalled == PATIENCE or self._proof_looks_easy(rounds, stalled, improved)
            if due and not tried_proof and self._control.may_iterate(rounds):
                tried_proof = self._try_proof()
            self._steps = min(2 * self._steps, self._most_steps)
        if len(self._support) <= SMALL and short_of_exact(self._control):
            make_exact(self._incumbent, self._relaxation.domains_to_beat(self._incumbent.objective))

    def _round(self, number: int) -> bool:
        incumbent, before = self._incumbent, self._incumbent.objective
        guided, free = self._control.rng.spawn(2)
        start = self._rounded() if number == 1 else incumbent.solution

        def bound_then_search() -> list[Solution]:
            steps = self._steps - self._tighten(number)
            return (
                self._search(AnnealingRun(incumbent.solution, steps, free))
                if steps > self._steps / 3 and number
                else []
            )

        searchers = [lambda: self._search(AnnealingRun(start, self._steps, guided, self._core)), bound_then_search]
        tiny = len(self._support) <= TINY
        for found in (
            [searcher() for searcher in searchers]
            if tiny
            else self._control.map(lambda searcher: searcher(), searchers)
        ):
            for solution in found:
                self._keep(solution)
        if self._control.should_stop() or self._control.gap_closed():
            return incumbent.objective > before
        self._read_relaxation()
        if number and self._steps * self._step_seconds < POLISH_SECONDS:
            self._polish_early(number, guided)
        return incumbent.objective > before

    def _polish_early(self, number: int, rng: np.random.Generator) -> None:
        """Where the relaxation is nearly whole, small MILPs are quick enough for the short rounds too."""
        instance, incumbent, fractions = self._instance, self._incumbent, self._fractions()
        if fractions <= 2 * FEW_FRACTIONS:
            self._keep(polish(instance, incumbent.solution, self._promising(incumbent.solution), rng, self._control))
        if fractions <= FEW_FRACTIONS and number == SUPPORT_ROUND and not self._control.gap_closed():
            self._keep(
                polish(
                    instance,
                    incumbent.solution,
                    self._promising(incumbent.solution) | self._support,
                    rng,
                    self._control,
                )
            )

    def _search(self, run: AnnealingRun) -> list[Solution]:
        instance, control, incumbent = self._instance, self._control, self._incumbent
        found = anneal(instance, run, control, incumbent.announce)
        if self._steps * self._step_seconds < POLISH_SECONDS:
            return [found]
        leader = max(found, incumbent.solution, key=instance.objective)
        polished = polish(instance, leader, self._promising(found), run.rng, control)
        incumbent.announce(polished)
        return [found, polished]

    def _tighten(self, number: int) -> int:
        """Give the relaxation up to a round's time, and say how many steps of search that stood for."""
        relaxation, objective = self._relaxation, self._incumbent.objective
        steps_each, done = relaxation.iteration_seconds / self._step_seconds, relaxation.lp.iterations
        wanted = self._steps / steps_each
        if self._most_steps / steps_each > FIRST_ITERATIONS:
            wanted = max(wanted, FIRST_ITERATIONS)
        if number > SHARED_FROM_ROUND and number % 2:
            wanted = 0
        enough = objective + self._control.gap * abs(objective)
        relaxation.improve(self._control, min(round(wanted), MOST_ITERATIONS - done), enough)
        return int((relaxation.lp.iterations - done) * steps_each)

    def _read_relaxation(self) -> None:
        relaxation, instance = self._relaxation, self._instance
        merit = relaxation.reduced_costs + relaxation.occupancy * abs(relaxation.reduced_costs).mean()
        self._support = relaxation.occupancy > USED
        self._core = self._support | (merit >= np.quantile(merit, 1 - CORE_SHARE))
        if instance.moves.by_pair or len(merit) <= TINY:
            self._core = None  # a poor site may be a stepping stone

    def _rounded(self) -> Solution:
        """The relaxation's fullest site-periods as a plan, if any such choice keeps the rules and one fills a site."""
        instance = self._instance
        if instance.capacity > 1 or not instance.moves.uniform:
            return self._incumbent.solution
        shares = self._relaxation.occupancy.reshape(instance.periods, -1)
        return linked(instance.moves.initial, np.array([best_priced_placement(instance, row) for row in shares]))

    def _keep(self, solution: Solution) -> None:
        self._incumbent.consider(solution)
        objective = self._instance.objective(solution)
        if all(objective != known for known, _ in self._elite):
            self._elite = sorted([*self._elite, (objective, solution)], key=lambda entry: -entry[0])[:ELITE]

    def _promising(self, solution: Solution) -> Bools:
        """The site-periods of this solution and the best plans; only as many as one MILP takes, if plans are small."""
        site_periods = self._instance.occupancy(solution) > 0
        fits = site_periods.sum() <= MOST_FREE_SITE_PERIODS / 2
        for _, plan in self._elite:
            more = site_periods | (self._instance.occupancy(plan) > 0)
            if fits and more.sum() > MOST_FREE_SITE_PERIODS:
                break
            site_periods = more
        return site_periods

    def _fractions(self) -> float:
        """How many site-periods the relaxation leaves fractional, for each tree that the proof would grow."""
        occupancy = self._relaxation.occupancy
        trees = self._instance.periods if independent_periods(self._incumbent) else 1
        return int(np.count_nonzero(abs(occupancy - occupancy.round()) > USED)) / trees

    def _proof_looks_easy(self, rounds: int, stalled: int, improved: bool) -> bool:
        if len(self._support) <= TINY:
            return True
        few = self._fractions() <= FEW_FRACTIONS * (2 if stalled else 1)
        return few and rounds > SUPPORT_ROUND and not improved and self._relaxation.lp.stalled

    def _try_proof(self) -> bool:
        domains = self._relaxation.domains_to_beat(self._incumbent.objective)
        if not is_affordable(self._incumbent, domains):
            return False
        self._control.phase = "proving"
        prove(self._incumbent, domains, self._most_steps)
        return True
