"""One searcher runs local search and the other works on a bound, in rounds of equal work.

Each better plan prunes the bound's tree, and the LP's points are repaired into plans. While a proof is far off, the
second searcher mostly searches too.
"""

import math
from collections.abc import Callable
from functools import partial

from commplan.planners.mesh.bounds.prover import MeshProver
from commplan.planners.mesh.bounds.reduction import without_implied_sensors
from commplan.planners.mesh.building.incumbent import MeshIncumbent
from commplan.planners.mesh.building.repair import repaired
from commplan.planners.mesh.instance import Solution
from commplan.planners.mesh.methods.auto.searcher import Searcher
from commplan.results import relative_gap
from commplan.solving.searchers import SEARCHERS

MOST_WORK = 150_000_000
"""Of one searcher in a round: about a fifth of a second."""
FAR_GAP, FAIR_ROUNDS = 0.1, 12
"""With a wider gap after this many rounds, the bound gets one round in three."""
MOST_POINTS = 8


class Auto:
    def __init__(self, incumbent: MeshIncumbent, attempt: Solution) -> None:
        """`attempt` is where to search from until there is a plan."""
        self._incumbent, self._control, self._attempt, instance = (
            incumbent,
            incumbent.control,
            attempt,
            incumbent.instance,
        )
        self._instance = instance if instance.assigned else without_implied_sensors(instance, self._control.stop_flag)
        self._searchers = [Searcher(self._instance, self._control) for _ in range(SEARCHERS)]
        self._prover: MeshProver | None = None
        self._size = len(instance.sensors.links.site_demands) + len(instance.sites.trunks.ends) + 1_000

    def run(self, most_work: float = math.inf) -> None:
        """`most_work` is for each searcher, over all rounds."""
        control, incumbent, rounds = self._control, self._incumbent, 0
        control.phase = "local search and bound"
        while control.may_iterate(rounds) and not incumbent.impossible and most_work > 0:
            work = int(min(MOST_WORK, most_work, 200 * self._size * 1.5 ** min(rounds, 50)))
            for solutions in control.map(lambda task: task(), self._tasks(rounds, work)):
                for solution in solutions:
                    incumbent.consider(solution)
            rounds, most_work = rounds + 1, most_work - work

    def _tasks(self, rounds: int, work: int) -> list[Callable[[], list[Solution | None]]]:
        incumbent, prover = self._incumbent, self._prover
        gap = relative_gap(incumbent.objective, self._control.bound) if incumbent.found else 0.0
        rests = rounds > FAIR_ROUNDS and rounds % 3 and (gap is None or gap > FAR_GAP)
        if prover is not None and prover.overdrawn >= work:
            prover.overdrawn, rests = prover.overdrawn - work, True
        if prover is not None and (prover.finished or rests):
            return [partial(self._search, searcher, work) for searcher in self._searchers]
        return [partial(self._search, self._searchers[0], work), partial(self._prove, work)]

    def _search(self, searcher: Searcher, work: int) -> list[Solution | None]:
        incumbent = self._incumbent
        return [searcher.run(incumbent.solution if incumbent.found else self._attempt, incumbent.found, work)]

    def _prove(self, work: int) -> list[Solution | None]:
        incumbent, draft = self._incumbent, self._searchers[1].draft
        self._prover = self._prover or MeshProver(incumbent)
        points, solutions = self._prover.run(
            incumbent.sign * incumbent.objective if incumbent.found else math.inf, work
        )
        used = (incumbent.solution if incumbent.found else self._attempt).used
        # The tree has put whole points behind it, so none of them may be lost.
        solutions += [Solution(values > 0.5, used) for values in points]
        mended = [
            repaired(self._instance, draft, one, incumbent.network_of(one.nodes)) for one in solutions[-MOST_POINTS:]
        ]
        return [*mended, *solutions]
