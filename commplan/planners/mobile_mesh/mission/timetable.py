"""A plan by the clock: each sortie along its real paths, and the rules that it breaks."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from commplan.errors import BrokenPlanError, shown
from commplan.planners.mobile_mesh.mission.sites import sites_of
from commplan.planners.mobile_mesh.mission.travel import travel_of
from commplan.planners.mobile_mesh.schema import MobileMeshPlan, MobileMeshProblem, MobileMeshSortie
from commplan.travel.sorties import Leg, Sortie

AWAY = -1
"""The site of a vehicle that is travelling or at home."""
ROUNDING = 4e-9
"""Of a period: by this much a time may be off."""
_NO_WAY = "Every way crosses `keep_out`, or leaves its roads or the terrain."
_NOT_ITS_SITE = "The site is inside `keep_out`, outside `site_area`, off the vehicle's roads or not among its `sites`."


class Breach(NamedTuple):
    text: str
    vehicle: str
    period: int
    """Without the vehicle's stays from this period on, it is nearer to keeping the rule."""
    in_the_past: bool
    """Whether it was beyond change at `frozen_until`."""


def time_at(problem: MobileMeshProblem, elapsed: float) -> float | datetime:
    """The time that is so long after the first period, in the user's own kind."""
    if not problem.timestamped:
        return problem.start_time + elapsed
    try:
        return datetime.fromtimestamp(round(problem.start_time + elapsed, 3), UTC)
    except (OverflowError, ValueError, OSError):
        raise BrokenPlanError(
            "A sortie runs past the times that can be written. Check the vehicle's `speed`."
        ) from None


def dated(problem: MobileMeshProblem, plan: MobileMeshPlan) -> MobileMeshPlan:
    """With the times that its periods stand for."""
    return plan.model_copy(update={"start": time_at(problem, 0.0), "period_length": problem.period_length})


def written_sorties(problem: MobileMeshProblem, plan: MobileMeshPlan) -> dict[str, list[MobileMeshSortie]]:
    """For every vehicle of the problem, in its order. One that the problem lacks may only stay at home."""
    found: dict[str, list[MobileMeshSortie]] = {}
    for vehicle in plan.vehicles:
        name = shown(vehicle.id)
        if vehicle.id in found:
            raise BrokenPlanError(f"More than one vehicle has the id {name}.")
        if vehicle.id not in problem.fleet and vehicle.sorties:
            raise BrokenPlanError(f"The problem has no vehicle {name}.")
        found[vehicle.id], last = vehicle.sorties, -1
        for stay in (stay for sortie in vehicle.sorties for stay in sortie.stays):
            if not last < stay.first_period <= stay.last_period < problem.periods:
                raise BrokenPlanError(
                    f"Vehicle {name} has a stay from period {stay.first_period} to {stay.last_period}. Stays must "
                    f"follow one another, within the periods 0 to {problem.periods - 1}."
                )
            last = stay.last_period
    return {name: found.get(name, []) for name in problem.fleet}


class Timetable:
    def __init__(self, problem: MobileMeshProblem, plan: MobileMeshPlan) -> None:
        self.problem, self.plan, self.sites = problem, plan, sites_of(problem).with_placed(plan.sites)
        self.written = written_sorties(problem, plan)
        self.at = np.full((len(problem.fleet), problem.periods), AWAY)
        """Vehicles × periods: the site at which each relays."""
        for row, sorties in zip(self.at, self.written.values(), strict=True):
            stays = [stay for sortie in sorties for stay in sortie.stays]
            for stay, site in zip(stays, self.sites.points.rows([stay.site for stay in stays], "site"), strict=True):
                row[stay.first_period : stay.last_period + 1] = site
        self._slack = ROUNDING * problem.period_length
        self._now = -math.inf if problem.frozen_until is None else problem.elapsed(problem.frozen_until)
        self._unlawful: set[int] = set()

    @cached_property
    def sorties(self) -> dict[str, list[Sortie]]:
        """A vehicle launches just in time, and leaves a site at the last period of its stay."""
        problem, found = self.problem, {}
        stations = {one: one.stations(self.sites.points.coordinates) for one in set(travel_of(problem))}
        for name, row in problem.fleet.items():
            travel, setup, sorties = travel_of(problem)[row], problem.vehicles[row].setup_time, []
            (home,) = travel.homes(problem.homes[[row]])
            for sortie in self.written[name]:
                sites = [stay.site for stay in sortie.stays]
                places = stations[travel][self.sites.points.rows(sites, "site")]
                if np.isnan(places).any():
                    raise BrokenPlanError(f"Vehicle {shown(name)} is sent to a site outside the terrain.")
                paths, lawful = zip(*(travel.path(*ends) for ends in pairwise([home, *places, home])), strict=True)
                launch = sortie.stays[0].first_period * problem.period_length - setup - paths[0].duration
                launch = self._true_launch(sortie, launch)
                departures = [launch, *(stay.last_period * problem.period_length for stay in sortie.stays)]
                legs = list(map(Leg, paths, departures))
                self._unlawful |= {id(leg) for leg, keeps in zip(legs, lawful, strict=True) if not keeps}
                sorties.append(Sortie(name, legs, sites, travel.aircraft, crosses_zone=not all(lawful)))
            found[name] = sorties
        return found

    def _true_launch(self, sortie: MobileMeshSortie, just_in_time: float) -> float:
        """Since a plan was made its ways may have changed. What is past then goes by the launch that it gives."""
        if self.problem.frozen_until is None or sortie.launch is None:
            return just_in_time
        if isinstance(sortie.launch, datetime) != self.problem.timestamped:
            raise BrokenPlanError("A sortie's `launch` is not the same kind of time as the problem's. Remove it.")
        given, rounding = self.problem.elapsed(sortie.launch), max(self._slack, 1e-3 * self.problem.timestamped)
        if abs(given - just_in_time) <= rounding:
            return just_in_time
        return given if given < self._now - rounding else max(just_in_time, self._now)

    @cached_property
    def breaches(self) -> list[Breach]:
        return list(self._breaches())

    def _breaches(self) -> Iterator[Breach]:
        settled = np.zeros(self.at.shape, dtype=bool)
        for vehicle, name in enumerate(self.problem.fleet):
            settled[vehicle, : self.settled_periods(name)] = True
            yield from self._breaches_of(name)
        ids, order = list(self.problem.fleet), np.argsort(self.at, axis=0, kind="stable")
        sites = np.take_along_axis(self.at, order, axis=0)
        for period, rank in np.argwhere(((sites[1:] == sites[:-1]) & (sites[1:] != AWAY)).T).tolist():
            both, site = order[rank : rank + 2, period], self.sites.points.ids[sites[rank, period]]
            when = self._when(period * self.problem.period_length)
            text = f"Vehicles {shown(ids[both[0]])} and {shown(ids[both[1]])} are both at site {shown(site)} {when}."
            yield Breach(text, ids[both[settled[both, period].argmin()]], period, bool(settled[both, period].all()))

    def settled_periods(self, name: str) -> int:
        """How many periods are beyond change for a vehicle: up to `frozen_until`, or to the end of its leg then."""
        if self.problem.frozen_until is None:
            return 0
        step, now = self.problem.period_length, self._now - self._slack
        last = math.floor((self._now + self._slack) / step)
        for sortie, written in zip(self.sorties[name], self.written[name], strict=True):
            for leg, stay in zip(sortie.legs, written.stays, strict=False):
                if leg.departure < now:
                    last = max(last, stay.first_period, min(stay.last_period, math.ceil(now / step)))
        return int(np.clip(last + 1, 0, self.problem.periods))

    def _breaches_of(self, name: str) -> Iterator[Breach]:
        problem, row, settled = self.problem, self.problem.fleet[name], self.settled_periods(name)
        vehicle, allowed, step = problem.vehicles[row], self.sites.allowed[row], problem.period_length
        ready = available = 0.0 if vehicle.available_from is None else problem.elapsed(vehicle.available_from)
        until = math.inf if vehicle.available_until is None else problem.elapsed(vehicle.available_until)

        def breach(text: str, period: int) -> Breach:
            return Breach(f"Vehicle {shown(name)} {text}", name, period, period < settled)

        rule = "`available_from`"
        for sortie, written in zip(self.sorties[name], self.written[name], strict=True):
            sets_off, final = f"sets off {self._when(sortie.launch)}", written.stays[-1].last_period
            if (early := ready - sortie.launch) > self._slack:
                text = f"{sets_off}, which is {self._span(early)} too early for its {rule}."
                yield breach(text, written.stays[0].first_period)
            if (over := sortie.landing - sortie.launch - (vehicle.endurance or math.inf)) > self._slack:
                yield breach(f"{sets_off}, and is away for {self._span(over)} more than its `endurance`.", final)
            for leg, stay in zip(sortie.legs, written.stays, strict=False):
                site, first, last = f"site {shown(stay.site)}", stay.first_period, stay.last_period
                if not allowed[self.sites.points.index[stay.site]]:
                    text = f"relays at {site} {self._when(first * step)}, and may not use it. {_NOT_ITS_SITE}"
                    yield breach(text, min(last, max(first, settled)))
                elif id(leg) in self._unlawful:
                    yield breach(f"has no way to {site} {self._when(leg.departure)}. {_NO_WAY}", first)
                if (late := leg.arrival + vehicle.setup_time - first * step) > self._slack:
                    yield breach(
                        f"is {self._span(late)} too late to relay at {site} {self._when(first * step)}.", first
                    )
                if last * step > until + self._slack:
                    text = f"relays at {site} {self._when(last * step)}, after its `available_until`."
                    yield breach(text, last)._replace(in_the_past=False)
            if id(sortie.legs[-1]) in self._unlawful:
                yield breach(f"has no way home {self._when(final * step)}. {_NO_WAY}", final)
            ready, rule = max((available, "`available_from`"), (sortie.landing + vehicle.turnaround, "`turnaround`"))

    def _when(self, elapsed: float) -> str:
        time = time_at(self.problem, elapsed)
        return f"at {time:%Y-%m-%dT%H:%M:%SZ}" if isinstance(time, datetime) else f"at time {time:.10g}"

    def _span(self, duration: float) -> str:
        return f"{duration:.4g}{' s' * (self.problem.timestamped or self.problem.space.geographic)}"
