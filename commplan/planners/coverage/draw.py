"""A coverage plan on the map, and its links."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.features import Details, Drawing, Layer, Line, Marker, NodeMoves, PlanLinks
from commplan.headlines import acting, out_of, percent
from commplan.planners.coverage.evaluate import coverage_by_period, ordered_ids, schedules_of
from commplan.planners.coverage.links.margins import best_margins
from commplan.planners.coverage.schema import NOWHERE, CoveragePlan, CoverageProblem
from commplan.radio.problem.doubts import margin_shown
from commplan.radio.problem.drawing import area_layers, at_antennas

MOST_SPELLS_PER_SENSOR = 3
"""Beyond this mean, spells without cover are not drawn one by one."""
ABSENT = -1


def draw(problem: CoverageProblem, plan: CoveragePlan) -> Drawing:
    problem = problem.as_placed(plan)
    schedules, ids = schedules_of(problem, plan), ordered_ids(problem, plan)
    coverages = [(one.links > 0, one.loads, one.margins) for one in coverage_by_period(problem, schedules, ids)]
    covered, loads = (np.array([coverage[part] for coverage in coverages]) for part in (0, 1))
    layers, best = area_layers(problem), None
    if margins := [margins for _, _, margins in coverages if margins is not None]:
        best, facilities = best_margins(margins)
        if not problem.changing and (schedules == schedules[:, :1]).all():
            layers.append(_link_layer(problem, schedules[:, 0], ids, best, facilities))
    if problem.sensors.located:
        layers += _sensor_layers(problem, covered, best)
    if problem.candidates.located:
        layers += _facility_layers(problem, schedules, ids, loads.mean(axis=0))
    table: list[Details] = [
        {"facility": name, "period": period, "site": site, "weight_in_range": float(loads[period, row])}
        for row, name in enumerate(ids)
        for period, site in enumerate(problem.candidates.named(schedules[row]))
    ]
    times = [problem.time_label(period) for period in range(problem.periods)] if problem.periods > 1 else []
    by_table = problem.distances is not None or problem.move_costs is not None
    return Drawing(
        problem.space,
        layers,
        times,
        table=() if problem.candidates.located else table,
        headline=_headline(problem, len(ids), covered),
        moves=None if by_table else NodeMoves("facilities/{id}", on_sites=True),
    )


def _headline(problem: CoverageProblem, facilities: int, covered: Bools) -> str:
    cover, present = acting(facilities, "facility", "cover", "facilities"), _presence(problem, problem.present)
    if (covered == covered[0]).all() and present.all():
        return f"{cover} {out_of(int(covered[0].sum()), len(problem.sensors), 'sensor')}"
    return f"{cover} the sensors {percent((covered & present).sum() / max(present.sum(), 1))} of the time"


def plan_links(problem: CoverageProblem, plan: CoveragePlan) -> Iterator[PlanLinks]:
    """Each facility with each sensor that it covers, in every period that differs from the one before."""
    problem = problem.as_placed(plan)
    schedules, ids, before = schedules_of(problem, plan), ordered_ids(problem, plan), None
    for period, coverage in enumerate(coverage_by_period(problem, schedules, ids)):
        if coverage is not before:
            placement, before = schedules[:, period], coverage
            facilities, sensors = coverage.in_range[np.unique(placement, return_inverse=True)[1]].nonzero()
            there = problem.sites_present(period)[placement[facilities]] & problem.present(period)[sensors]
            facilities, sensors = facilities[there], sensors[there]
            sites, targets = (
                points.standing_at(problem.positions(points, period))
                for points in (problem.candidates, problem.sensors)
            )
            origins = replace(sites.taken(placement[facilities]), ids=[ids[row] for row in facilities])
            when = period if problem.periods > 1 else None
            yield PlanLinks("access", origins, targets.taken(sensors), when, sites.named(placement[facilities]))


def _link_layer(problem: CoverageProblem, placement: Ints, ids: list[str], best: Floats, facilities: Ints) -> Layer:
    """Each served sensor's strongest link."""
    sensors, sites = (_paths(problem, nodes=nodes)[:, 0] for nodes in (False, True))
    lines = []
    for row in np.flatnonzero(best >= 0).tolist():
        name, ends = ids[facilities[row]], np.stack([sensors[row], sites[placement[facilities[row]]]])
        sensor, details = problem.sensors.ids[row], {"margin_db": margin_shown(best[row])}
        lines.append(Line(f"{sensor} → {name}", ends, details, group=name, ends=(sensor, name)))
    return Layer("Links", "link", lines)


def _paths(problem: CoverageProblem, *, nodes: bool) -> Floats:
    """Sites or sensors × periods × 3, with one period if they stand still."""
    points, budget = problem.candidates if nodes else problem.sensors, problem.link_budget
    frames = list(problem.places(points))
    if budget is not None:
        frames = [at_antennas(problem, points, places, budget.node if nodes else budget.sensor) for places in frames]
    return np.stack(frames, axis=1)


def _marker(name: str, path: Floats, details: Details, spell: range | None, radius: float | None = None) -> Marker:
    """Shown during `spell`, or always."""
    part = path if spell is None or len(path) == 1 else path[spell.start : spell.stop]
    if (part == part[0]).all():
        return Marker(name, part[0], details, spell, radius)
    return Marker(name, part, details, spell or range(len(path)), radius)


def _presence(problem: CoverageProblem, present: Callable[[int], Bools]) -> Bools:
    """Periods × points."""
    return np.array([present(period) for period in range(problem.periods)])


def _spells(states: Bools | Ints) -> list[tuple[int, range | None]]:
    """Each run of periods in one state; None stands for all periods."""
    breaks = (np.flatnonzero(states[1:] != states[:-1]) + 1).tolist()
    spells = map(range, [0, *breaks], [*breaks, len(states)])
    return [(int(states[spell.start]), spell if breaks else None) for spell in spells]


def _while_present(
    name: str, path: Floats, details: Details, present: Bools, radius: float | None = None
) -> list[Marker]:
    return [_marker(name, path, details, spell, radius) for there, spell in _spells(present) if there]


def _sensor_layers(problem: CoverageProblem, covered: Bools, best: Floats | None) -> list[Layer]:
    """A sensor is one marker for each spell with or without cover, and has none while it is absent."""
    sensors, paths, counts = problem.sensors, _paths(problem, nodes=False), covered.sum(axis=0).tolist()
    by_spell = (covered[1:] != covered[:-1]).sum() <= (MOST_SPELLS_PER_SENSOR - 1) * len(sensors)
    states = np.where(_presence(problem, problem.present), covered if by_spell else covered.any(axis=0), ABSENT)
    served: list[Marker] = []
    unserved: list[Marker] = []
    for row, name in enumerate(sensors.ids):
        details: dict[str, float | None] = {"weight": float(sensors.weights[row]), "periods_covered": counts[row]}
        if best is not None:
            details["best_margin_db"] = margin_shown(best[row])
        for state, spell in _spells(states[:, row]):
            if state != ABSENT:
                (served if state else unserved).append(_marker(name, paths[row], details, spell))
    return [Layer("Sensors", "sensor", served), Layer("Sensors out of range", "unserved", unserved)]


def _facility_layers(problem: CoverageProblem, schedules: Ints, ids: list[str], loads: Floats) -> list[Layer]:
    sites, paths = problem.candidates, _paths(problem, nodes=True)
    routes = paths[schedules, np.arange(problem.periods) % paths.shape[1]]
    present, facilities, ranges, moves = _presence(problem, problem.sites_present), [], [], []
    homes = [None if site == NOWHERE else paths[site, 0] for site in problem.initial_sites.tolist()]
    for name, schedule, route, load, home in zip(ids, schedules, routes, loads.tolist(), homes, strict=True):
        stops = sites.named(schedule[np.append(True, schedule[1:] != schedule[:-1])])
        details: Details = {"sites": " → ".join(stops), "mean_weight_in_range": load}
        facilities.append(replace(_marker(name, route, details, None), sites=sites.named(schedule), home=home))
        if problem.distances is None and problem.range:
            working = present[np.arange(problem.periods), schedule]
            ranges += _while_present(name, route, {"range": problem.range}, working, problem.range)
        if len(stops) > 1:
            moves.append(Line(name, route, {"moves": len(stops) - 1}))
    listed = [] if problem.elects else enumerate(sites.ids)
    markers = [
        marker
        for row, name in listed
        for marker in _while_present(name, paths[row], {"required": bool(problem.required[row])}, present[:, row])
    ]
    return [
        Layer("Sites", "site", markers),
        Layer("Range", "range", ranges),
        Layer("Moves", "path", moves),
        Layer("Facilities", "node", facilities),
    ]
