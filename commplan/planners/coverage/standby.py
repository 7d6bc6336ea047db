"""A plan for the run when the solver has offered none and is slow to come back from a stop."""

import math
import threading
from collections.abc import Callable
from typing import Self

from commplan.planners.coverage.instance import Control
from commplan.planners.coverage.schema import CoveragePlan

WATCH_INTERVAL = 0.02
PATIENCE = 0.1
"""Seconds that the solver has to return by itself; well inside the run's grace."""


class Standby:
    """Calls `rescue` on a thread of its own if its block outlasts a stop. The block may set a better `rescue`."""

    def __init__(self, control: Control, plan: Callable[[], CoveragePlan]) -> None:
        self._control, self._finished = control, threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="standby", daemon=True)
        # Unscored, it ranks below any other offer.
        self.rescue: Callable[[], None] = lambda: control.offer(-math.inf, plan)

    def __enter__(self) -> Self:
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        self._watcher.join()

    def _watch(self) -> None:
        while not self._finished.wait(WATCH_INTERVAL):
            if self._control.should_stop():
                if not self._finished.wait(PATIENCE):
                    self.rescue()
                return
