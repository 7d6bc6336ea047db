"""The steps of `auto`, and when each gives up.

It finds the best positions in each period, and matches them between periods for the least travel. If that breaks
`max_speed`, or velocity counts, it plans whole flights. Last comes the bound, whose prices may show better positions.
"""

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter

import numpy as np

from commplan.arrays import Floats
from commplan.planners.tracking.assignment.idle import busy_periods, rest_idle
from commplan.planners.tracking.assignment.linking import held_to_limit, link
from commplan.planners.tracking.bounds.priced import fits, prove_periods
from commplan.planners.tracking.instance import Control, Instance
from commplan.planners.tracking.methods.auto.baselines import baseline_tracks
from commplan.planners.tracking.methods.auto.lookahead import ROUGH, FlightPlanner, Solution
from commplan.planners.tracking.methods.auto.sweeps import PeriodSweeps
from commplan.planners.tracking.schema import TrackingOptions
from commplan.solving.incumbent import Incumbent
from commplan.solving.searchers import SEARCHERS

NO_COST = 1e-24
"""In the instance's unit, this is rounding."""
LEAST_GAIN = 1e-9
SWEEPS_BEFORE_FLIGHTS = 3


class Auto:
    def __init__(self, instance: Instance, control: Control) -> None:
        self._instance, self._control, self._rounds = instance, control, 0
        self._sweeps, self._planner = PeriodSweeps(instance, control), FlightPlanner(instance, control)
        self._coupled = math.isfinite(instance.longest_step) or instance.problem.velocity_weight > 0

    def run(self, options: TrackingOptions) -> Floats:
        instance, control, sweeps = self._instance, self._control, self._sweeps
        tracks = self._search(options)
        if not fits(instance, options.time_limit) or not control.may_iterate(self._rounds):
            return tracks
        self._offer(planned := self._planner.scored(tracks))
        if not NO_COST < planned.cost < math.inf or control.gap_closed():
            return tracks
        control.phase, before = "proving", sweeps.cost
        sweeps.absorb(prove_periods(instance, sweeps.centres, planned.cost, options.time_limit, control))
        if sweeps.cost >= before * (1 - LEAST_GAIN) or control.should_stop():
            return tracks
        better = self._planner.scored(held_to_limit(instance, self._sweep(0)))
        if self._coupled:
            better = self._planner.descend(better, max(control.gap / 10, LEAST_GAIN))
        return self._rested(better) if better.cost < planned.cost * (1 - LEAST_GAIN) else tracks

    def _search(self, options: TrackingOptions) -> Floats:
        instance, control = self._instance, self._control
        control.phase = "placing resources"
        self._sweeps.begin(None if instance.start is None else instance.states(instance.start))
        if not math.isfinite(self._sweeps.cost):
            control.warn("The solve ended before every period was solved. Raise `time_limit`.")
        starts = baseline_tracks(instance, options, control)
        control.phase = "placing resources"
        for tracks in starts:
            self._sweeps.absorb(instance.states(tracks))
        tracks = self._sweep(SWEEPS_BEFORE_FLIGHTS if self._coupled else math.inf)
        if not self._coupled:
            return tracks
        if not instance.problem.velocity_weight and self._within_limit(tracks):
            # So far the limit has not mattered, and it may never.
            if self._within_limit(swept := self._sweep(math.inf)):
                return swept
            starts.insert(0, tracks)
        control.phase = "planning flights"
        first = self._first_flights(starts if instance.start is None else [instance.start, *starts])
        precision = max(control.gap / 10, LEAST_GAIN)
        final = self._planner.descend(self._local_search(first), precision)
        if final.cost > NO_COST and (better := self._planner.relabelled(final, control.rng)) is not final:
            final = self._planner.descend(better, precision)
        return self._rested(final)

    def _patience(self, work: float, least: int, most: int) -> int:
        """How many rounds without a gain end a search: more where a round is cheap."""
        periods, count, _ = self._instance.shape
        return int(np.clip(work / (periods * count * self._instance.sensors.shape[1]), least, most))

    def _gained(self, before: float, after: float) -> bool:
        return after < before * (1 - max(self._control.gap, LEAST_GAIN))

    def _within_limit(self, tracks: Floats) -> bool:
        return bool((np.linalg.norm(np.diff(tracks, axis=0), axis=-1) <= self._instance.longest_step).all())

    def _sweep(self, most: float) -> Floats:
        """The positions after `most` rounds in all, as tracks of least travel, whatever speed that takes."""
        instance, control, sweeps = self._instance, self._control, self._sweeps
        idle, mark, offered, patience = 0, sweeps.cost, math.inf, self._patience(4e6, 1, 8)
        while idle < patience and self._rounds < most and sweeps.cost > NO_COST and control.may_iterate(self._rounds):
            if sweeps.cost < 0.99 * offered:
                offered = sweeps.cost
                self._offer_centres(sweeps.centres, offered)
            sweeps.improve()
            self._rounds += 1
            idle, mark = (0, sweeps.cost) if self._gained(mark, sweeps.cost) else (idle + 1, mark)
        if instance.origins is not None and not instance.problem.velocity_weight:
            sweeps.prefer(instance.origins)
        tracks = link(instance, sweeps.centres, control, used := sweeps.used)
        return tracks if used.all() else self._rested(self._planner.scored(tracks))

    def _offer_centres(self, centres: Floats, cost: float) -> None:
        instance, control = self._instance, self._control
        if self._coupled or instance.origins is not None:
            self._offer(self._planner.chasing(centres, self._sweeps.used))
        else:
            control.offer(instance.objective(cost), lambda: instance.plan(link(instance, centres, control)))

    def _rested(self, solution: Solution) -> Floats:
        instance, tracks = self._instance, solution.tracks
        return rest_idle(instance, tracks, busy_periods(instance, tracks, solution.assignment))

    def _travel(self, solution: Solution) -> float:
        return float(np.linalg.norm(np.diff(self._rested(solution), axis=0), axis=-1).sum())

    def _offer(self, solution: Solution) -> None:
        self._instance.offer(self._control, solution.cost, solution.tracks)

    def _first_flights(self, known: list[Floats]) -> list[Solution]:
        planner, centres, labels = self._planner, self._sweeps.centres, self._sweeps.clusters.labels
        self._offer(chase := planner.chasing(centres, self._sweeps.used))
        last = len(centres) - 1
        starts: list[Callable[[], Solution]] = [lambda: planner.anticipating(centres, chase), lambda: chase]
        starts += [partial(planner.following, labels[period], chase) for period in sorted({last // 2, last})]
        starts[:0] = [partial(planner.scored, held_to_limit(self._instance, tracks)) for tracks in known]

        def descended(begin: Callable[[], Solution]) -> Solution:
            return chase if self._control.should_stop() else planner.descend(begin(), ROUGH)

        return [chase, *self._control.map(descended, starts)]

    def _local_search(self, starts: list[Solution]) -> Solution:
        planner, control, generators = self._planner, self._control, self._control.rng.spawn(SEARCHERS)
        incumbent = Incumbent[Solution](
            "min", lambda found: max(found.cost, NO_COST), lambda _, found: self._offer(found), tie_break=self._travel
        )
        for start in starts:
            if math.isfinite(start.cost) or not incumbent.found:
                incumbent.consider(start)

        def trial(searcher: int) -> Solution:
            return planner.descend(
                planner.perturbed(incumbent.solution, generators[searcher]), ROUGH, incumbent.objective
            )

        idle, done, mark = 0, 0, incumbent.objective
        patience = min(self._patience(2e8, 12, 60), 15 * self._instance.problem.resources)
        while idle < patience and incumbent.objective > NO_COST and control.may_iterate(done):
            incumbent.consider(min(control.map(trial, range(SEARCHERS)), key=attrgetter("cost")))
            done += 1
            idle, mark = (0, incumbent.objective) if self._gained(mark, incumbent.objective) else (idle + 1, mark)
        return incumbent.solution
