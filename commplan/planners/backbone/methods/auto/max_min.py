"""`auto` for the best least throughput: bisect with ever more effort at each level, on the plan and on the bound."""

from functools import partial

from commplan.planners.backbone.bounds.heaviest_cluster import bound_by_weight
from commplan.planners.backbone.bounds.incumbent import BoundedIncumbent
from commplan.planners.backbone.bounds.level_lp import LastLevel
from commplan.planners.backbone.goals.max_min import CLOSE, Bisection
from commplan.planners.backbone.methods.auto.level import Level, can_branch
from commplan.solving.searchers import SEARCHERS

_EFFORTS = (1, 4, 16)


def solve_max_min(bisection: Bisection) -> None:
    last = LastLevel()

    def level(question: BoundedIncumbent) -> Level:
        return Level(question, bisection.solution, last)

    def count(question: BoundedIncumbent) -> None:
        bound_by_weight(level(question).lp)

    def refute(effort: int, question: BoundedIncumbent) -> None:
        level(question).refute(effort)

    def settle(effort: int, question: BoundedIncumbent) -> None:
        level(question).settle(effort)

    def relocate(effort: float, searchers: int, question: BoundedIncumbent) -> None:
        level(question).relocate(bisection.solution, effort, searchers)

    def decide(effort: int | None, question: BoundedIncumbent) -> None:
        auto = level(question)
        auto.begin(bisection.solution)
        if effort is None:
            auto.run(lambda _: True)
        elif question.open:
            auto.round(effort)

    bisection.lower_bound(count, 0.5)
    bisection.climb(partial(relocate, 0.25, 1), 0.4, 0.2)
    bisection.lower_bound(count, 2 * CLOSE)
    bisection.climb(partial(relocate, 1, 1), shortest=CLOSE)
    for effort in _EFFORTS:
        bisection.lower_bound(partial(refute, effort), CLOSE / effort)
        bisection.climb(partial(relocate, 2 * effort, SEARCHERS))
        if can_branch(bisection.instance):
            bisection.lower_bound(partial(settle, effort), CLOSE / 2 / effort**0.5)
        bisection.raise_objective(partial(decide, effort), CLOSE / effort)
        if bisection.close_gap(partial(decide, effort)):
            return
    bisection.close_gap(partial(decide, None))
