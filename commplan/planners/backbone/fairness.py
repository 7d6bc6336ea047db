"""The best worst-case throughput (Craparo, remark 3.2.1): bisection on whether the nodes can serve all at a level."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from commplan.errors import NoPlanError
from commplan.planners.backbone.auto import QUICK_BOXES, Auto
from commplan.planners.backbone.first import begin_record, even_layout
from commplan.planners.backbone.flows.assignment import greedy
from commplan.planners.backbone.ground import Layout
from commplan.planners.backbone.schema import Method
from commplan.planners.backbone.served import METHODS
from commplan.planners.backbone.task import Record

RESOLUTION = 2e-7
"""Throughputs closer than this share are not told apart: the evaluator allows nearly as much for rounding."""
_CLOSE = 0.03
"""Once the bound is this close, asking for any better layout at all takes fewer solves than halving."""
_EFFORTS = (1, 4, 16)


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
        if method == "greedy":
            self._raise_layout(partial(greedy, ties=self._control.rng), max(self._control.gap, RESOLUTION))
        elif method != "auto":
            # The first exact answer may take all the time there is.
            self._raise_layout(partial(greedy, boxes=QUICK_BOXES), _CLOSE)
            self._raise_layout(METHODS[method], _CLOSE)
            self._close(METHODS[method])
        else:
            self._lower_bound(partial(self._refute, 0), 2 * _CLOSE)
            self._raise_layout(lambda question: Auto(question, self._control.rng).begin(), _CLOSE)
            for effort in _EFFORTS:
                self._climb(effort)
                self._lower_bound(partial(self._refute, effort), 2 * _CLOSE / effort)
                self._raise_layout(partial(self._search, effort), _CLOSE / effort)
                if self._close(partial(self._search, effort)):
                    return
            self._close(partial(self._search, None))

    def _search(self, effort: int | None, question: Record) -> None:
        auto = Auto(question, self._control.rng)
        auto.begin(self.layout)
        if effort is None:
            auto.run(lambda _: True)
        elif question.open:
            auto.round(effort)

    def _climb(self, effort: int) -> None:
        """Short steps up from the best layout, which local search takes far more easily than a leap."""
        step = 2 * _CLOSE

        def walk(question: Record) -> None:
            Auto(question, self._control.rng).walk(self.layout, effort)

        while self._may_go_on() and step > _CLOSE / 3:
            level = max(self.value, self._least_level) * (1 + step)
            if level >= self.bound or not self._decide(walk, level):
                step /= 2

    def _refute(self, effort: int, question: Record) -> None:
        Auto(question, self._control.rng).refute(effort)

    def _raise_layout(self, method: Callable[[Record], object], precision: float) -> None:
        """Bisect between the best layout and the lowest level at which `method` found none."""
        missed = self.bound
        while self._may_go_on() and missed > (low := max(self.value, self._least_level)) * (1 + precision):
            level = math.sqrt(low) * math.sqrt(missed)
            if not self._decide(method, level):
                missed = level

    def _lower_bound(self, method: Callable[[Record], object], precision: float) -> None:
        """Bisect between the bound and the highest level that `method` could not refute."""
        unrefuted = self._least_level
        while self._may_go_on() and self.bound > (low := max(self.value, unrefuted)) * (1 + precision):
            level = math.sqrt(low) * math.sqrt(self.bound)
            if self._decide(method, level) is not False:
                unrefuted = level

    def _close(self, method: Callable[[Record], object]) -> bool:
        """Ask for any better layout until there is none. False if `method` cannot tell."""
        while self._may_go_on():
            level = max(self.value * (1 + max(RESOLUTION, self._control.gap / 2)), self._least_level)
            if (answer := self._decide(method, level)) is None:
                # In a wide lat/lon area the flat frame blurs the levels just above the best: step clear of them.
                ground = self._task.ground
                if (blur := ground.frame.stretch ** (2 * ground.radio.path_loss_exponent)) > 1 + RESOLUTION:
                    self._decide(method, level * blur)
                return False
            if not answer:
                if level <= max(self.value * (1 + RESOLUTION), self._least_level):
                    self._prove(self.value)
                break
        return True

    def _decide(self, method: Callable[[Record], object], level: float) -> bool | None:
        """Whether the nodes can give everyone this level; None if `method` cannot tell."""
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

    def _may_go_on(self) -> bool:
        return self._control.may_iterate(self._decisions)

    def _prove(self, bound: float) -> None:
        self.bound = min(self.bound, bound)
        self._control.prove(self.bound)
