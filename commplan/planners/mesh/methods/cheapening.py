"""After `most-served`: a short search, with proof where the problem is small, for the same weight at less cost."""

import math
import time

from commplan.planners.mesh.building.incumbent import MeshIncumbent
from commplan.planners.mesh.instance import Control
from commplan.planners.mesh.methods.auto import Auto
from commplan.schema import Options

WORK = 40_000_000
"""Of each searcher: about a twentieth of a second."""


class SecondStage(Control):
    """Has its own plans and bounds, and stops with the run that it is part of."""

    def __init__(self, run: Control) -> None:
        super().__init__(Options(gap=0), "min", threads=run.threads, deadline=time.monotonic() + run.time_left())
        self._run, self.rng, self.stop_flag = run, run.rng, run.stop_flag

    def should_stop(self) -> bool:
        return self._run.should_stop()


def cheapen(incumbent: MeshIncumbent) -> None:
    target = incumbent.objective * (1 - 1e-13)
    least_cost = incumbent.whole._replace(least_cost=True, budget=math.inf, target=target)
    cheaper = MeshIncumbent(incumbent.problem, least_cost, SecondStage(incumbent.control), incumbent.kept)
    if cheaper.consider(incumbent.solution):
        Auto(cheaper, incumbent.solution).run(WORK)
        incumbent.consider(cheaper.solution)
