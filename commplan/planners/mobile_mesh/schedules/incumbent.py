"""The best solution so far and the best bound, in terms of the loss."""

import math

import numpy as np

from commplan.planners.mobile_mesh.instance import Control, Instance, Solution
from commplan.planners.mobile_mesh.schedules.searcher import Scored, Searcher


class MobileMeshIncumbent:
    def __init__(self, instance: Instance, control: Control, start: Solution) -> None:
        self.instance, self.control, self.least_loss = instance, control, 0.0
        self._searcher = Searcher(instance, np.random.default_rng(0))
        self._whole_weights = bool((instance.goal.weights == instance.goal.weights.round()).all())
        self._searcher.load(start)
        self.best: Scored = self._searcher.scored()
        self.announce(self.best.loss, start)
        self.prove(0.0)

    def consider(self, scored: Scored) -> bool:
        """Keeps it if it is better. Says whether it has less loss."""
        before = self.best.loss
        if scored.beats(self.best):
            self.best = scored
            self.announce(scored.loss, scored.solution)
        return self.best.loss < before * (1 - 1e-12)

    def loss_of(self, solution: Solution) -> float:
        self._searcher.load(solution)
        return self._searcher.loss

    def finished(self, solution: Solution) -> Scored:
        """Without its needless stays."""
        self._searcher.load(solution)
        return self._searcher.finished()

    def announce(self, loss: float, solution: Solution) -> None:
        """Offers a solution without keeping it. Safe from any thread."""
        self.control.offer(self.instance.objective(loss), lambda: self.instance.plan(solution))

    def prove(self, loss: float) -> None:
        """No solution has less. Safe from any thread."""
        if math.isfinite(loss):
            loss = math.ceil(loss - 1e-6 - 1e-9 * abs(loss)) if self._whole_weights else loss
            self.least_loss = max(self.least_loss, loss)
            self.control.prove(self.instance.objective(loss))
