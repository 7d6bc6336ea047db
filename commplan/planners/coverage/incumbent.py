"""The best plan that a method has so far."""

import math
from collections.abc import Callable, Sequence

from commplan.arrays import Ints
from commplan.planners.coverage.instance import Control, Instance

Publish = Callable[[float, Ints], None]
"""Gets a plan's objective, and its tracks as the problem's site rows."""
ROUNDING = 1e-12


class Incumbent:
    """Plans must come in a fixed order, since the first of two equal ones is kept."""

    def __init__(self, instance: Instance, control: Control, publish: Publish, plans: Sequence[Ints]) -> None:
        """Starts from the best of `plans`, or from the opening if that is better."""
        self.instance, self.control, self._publish = instance, control, publish
        self.tracks, self.objective = instance.staying(instance.opening), -math.inf
        self.consider(max([*plans, self.tracks], key=instance.objective))

    def consider(self, tracks: Ints | None) -> bool:
        """Keep feasible tracks if they are better, and say whether they were."""
        if tracks is None:
            return False
        objective = self.instance.objective(tracks)
        if objective - ROUNDING * abs(objective) <= self.objective:
            return False
        self.tracks, self.objective = tracks.copy(), objective
        self._publish(objective, self.instance.site_rows[tracks])
        return True

    def announce(self, tracks: Ints) -> None:
        """Publish tracks without keeping them. Safe from any thread; `consider` them later."""
        self._publish(self.instance.objective(tracks), self.instance.site_rows[tracks])
