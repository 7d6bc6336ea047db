"""The best worst-case throughput (Craparo, remark 3.2.1): bisection on whether the nodes can serve all at a level."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from commplan.errors import NoPlanError
from commplan.planners.backbone.auto import Auto
from commplan.planners.backbone.first import begin_record, even_layout
from commplan.planners.backbone.ground import Layout
from commplan.planners.backbone.schema import Method
from commplan.planners.backbone.served import METHODS
from commplan.planners.backbone.task import Record

RESOLUTION = 2e-7
"""Throughputs closer than this share are not told apart: the evaluator allows nearly as much for rounding."""
_CLOSE = 0.03
"""Once the bound is this close, asking for any better layout at all takes fewer solves than halving."""
_EFFORTS = (0, 1, 4, 16)


def decision(record: Record, throughput: float) -> Record:
    """The question whether the record's nodes can give everyone this throughput."""
    question = Record(replace(record.task, aim="nodes", min_throughput=throughput), record.control, decides=True)
    if len(question.task.ranges.generous.radii) < 2:
        question.prove(-math.inf)
    else:
        begin_record(question)
    return question


def serving_everyone(record: Record, method: Method) -> Layout:
    """A layout that serves everyone at the task's least throughput, found by `method`."""
    task = record.task
    if (even := task.admitted(even_layout(task))) is not None and len(even.centres) <= task.pins + task.nodes:
        return even
    question = decision(record, task.min_throughput)
    if question.open:
        METHODS[method](question)
    if question.layout is not None and question.value >= question.target:
        return question.layout
    cause = "No plan can serve" if question.settled else "No plan was found that serves"
    cure = "" if question.settled else ", allow more time, or use method `auto`"
    raise NoPlanError(f"{cause} every sensor at `min_throughput`. Add `nodes`, lower `min_throughput`{cure}.")


class Fairness:
    def __init__(self, record: Record, offer: Callable[[Layout, float], None]) -> None:
        """`record` only carries the task and the run control."""
        self._record, self._task, self._control, self._offer = record, record.task, record.control, offer
        self.value, self.bound, self._decisions = -math.inf, math.inf, 0
        self.layout: Layout | None = None
        # Only beyond a table's range is a throughput 0. Anything below this level counts as that.
        rates = [row.rate for row in record.task.ground.radio.table or [] if row.rate > 0]
        self._least_level = max(min(rates, default=0.0) * 1e-9 / record.task.reach.sensor_count, 1e-300)

    def consider(self, layout: Layout) -> None:
        if (value := float(self._task.ground.throughputs(layout).min())) > self.value:
            self.layout, self.value = layout, value
            self._offer(layout, value)

    def solve(self, method: Method) -> None:
        task = self._task
        fullest = math.ceil(task.reach.sensor_count / (task.nodes + task.pins))
        self._prove(float(task.ground.radio.throughput(fullest, 0)))
        if self.layout is None:
            self.consider(serving_everyone(self._record, method))
        if method != "auto":
            self._narrow(METHODS[method], precision=max(self._control.gap, 1e-4), bounds=method != "greedy")
            return
        for effort in _EFFORTS:
            self._narrow(partial(self._try, effort), precision=_CLOSE / (1 + effort), bounds=effort > 0)
        self._close(partial(self._try, None))

    def _try(self, effort: int | None, question: Record) -> None:
        auto = Auto(question, self._control.rng)
        auto.begin(self.layout if effort else None)
        if effort is None:
            auto.run(lambda _: True)
        elif effort and question.open:
            auto.round(effort)

    def _narrow(self, method: Callable[[Record], None], precision: float, bounds: bool) -> None:
        """Bisect below the levels that `method` leaves undecided, for a layout, and then above them, for a bound."""
        lowest_open, highest_open, refuted = math.inf, 0.0, self.bound
        while self._may_go_on():
            low, high = max(self.value, self._least_level), min(refuted, lowest_open)
            if high <= low * (1 + (_CLOSE if bounds and not highest_open else precision)):
                if not highest_open and bounds and not self._close(method):
                    lowest_open = highest_open = self._next_level()
                low, high = highest_open, refuted
                if not bounds or not highest_open or high <= low * (1 + precision):
                    return
            level = math.sqrt(low) * math.sqrt(high)
            if (answer := self._decide(method, level)) is None:
                lowest_open, highest_open = min(lowest_open, level), max(highest_open, level)
            elif not answer:
                refuted = level
            if self.value >= highest_open:
                lowest_open, highest_open = math.inf, 0.0

    def _close(self, method: Callable[[Record], None]) -> bool:
        """Ask for any better layout until there is none. False if `method` cannot tell."""
        while self._may_go_on():
            level = self._next_level()
            if not (answer := self._decide(method, level)):
                if answer is not None and level <= max(self.value * (1 + RESOLUTION), self._least_level):
                    self._prove(self.value)
                return answer is not None
        return True

    def _decide(self, method: Callable[[Record], None], level: float) -> bool | None:
        self._decisions += 1
        question = decision(self._record, level)
        if question.open:
            method(question)
        if question.layout is not None and question.value >= question.target:
            self.consider(question.layout)
            return True if self.value >= level * (1 - RESOLUTION / 2) else None
        if not question.settled:
            return None
        self._prove(level)
        return False

    def _next_level(self) -> float:
        return max(self.value * (1 + max(RESOLUTION, self._control.gap / 2)), self._least_level)

    def _may_go_on(self) -> bool:
        return self._control.may_iterate(self._decisions)

    def _prove(self, bound: float) -> None:
        self.bound = min(self.bound, bound)
        self._control.prove(self.bound)
