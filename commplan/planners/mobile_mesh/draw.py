"""A mobile-mesh plan on the map, through time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.features import Bar, BarChart, Changing, Drawing, Layer, Line, Marker, Table
from commplan.network.tables import ABSENT
from commplan.planners.mobile_mesh.mission.graph import existing_nodes
from commplan.planners.mobile_mesh.mission.outages import Outage, outages_of
from commplan.planners.mobile_mesh.mission.planned import PlannedMission
from commplan.planners.mobile_mesh.mission.timetable import AWAY, time_at
from commplan.planners.mobile_mesh.mission.travel import travel_of
from commplan.planners.mobile_mesh.schema import MobileMeshPlan, MobileMeshProblem
from commplan.planners.mobile_mesh.timeline import CAUSES, headline_of, timeline_of
from commplan.points.table import Points
from commplan.radio.problem.drawing import area_layers
from commplan.travel.sorties import Sortie, track


def draw(problem: MobileMeshProblem, plan: MobileMeshPlan) -> Drawing:
    mission = PlannedMission(problem, plan)
    outages, sensors = outages_of(mission), _paths(problem, problem.sensors, are_nodes=False)
    bases, existing = (_paths(problem, points, are_nodes=True) for points in (problem.bases, existing_nodes(problem)))
    vehicles = [_vehicle(mission, number, name) for number, name in enumerate(problem.fleet)]
    nodes = np.concatenate([bases, existing, *(np.broadcast_to(one.at, (1, *bases.shape[1:])) for one in vehicles)])
    standing = zip(existing_nodes(problem).ids, existing, strict=True)
    layers = [
        *area_layers(problem),
        Layer("Roads", "path", list(_roads(problem))),
        Layer("Sites", "site", list(_sites(mission))),
        *_link_layers(mission, nodes, sensors),
        *_sensor_layers(mission, sensors, outages),
        Layer("Existing nodes", "node", [Marker(name, at[0], group=name, fixed=True) for name, at in standing]),
        Layer("Vehicles", "node", vehicles),
        Layer(
            "Bases",
            "destination",
            [Marker(name, _held(at), group=name) for name, at in zip(problem.bases.ids, bases, strict=True)],
        ),
    ]
    return Drawing(
        problem.space,
        [layer for layer in layers if layer.features],
        [problem.time_label(period) for period in range(problem.periods)],
        chart=_chart(mission, outages),
        sorties=[sortie for sorties in mission.sorties.values() for sortie in sorties],
        tables=[_sortie_table(mission), _outage_table(problem, outages)],
        headline=headline_of(mission),
        timeline=timeline_of(mission, outages),
    )


def _paths(problem: MobileMeshProblem, points: Points, *, are_nodes: bool) -> Floats:
    """Points × periods × 3. On terrain the drones have true altitudes, and so then must all that they link to."""
    places = np.stack(list(problem.places(points)), axis=1)
    if problem.terrain is not None:
        budget = problem.link_budget
        usual = 0.0 if budget is None else (budget.node if are_nodes else budget.sensor).antenna_height
        ground = np.nan_to_num(problem.ground.heights(places[..., 0], places[..., 1]))
        flying = np.zeros(len(points), dtype=bool) if points.heights_given is None else points.heights_given
        masts = (ground + points.column("antenna_height", usual)[:, None]).round(2)
        places[..., 2] = np.where(flying[:, None], places[..., 2], masts)
    return np.broadcast_to(places, (len(points), problem.periods, 3))


def _held(path: Floats) -> Floats:
    """One place for what does not move."""
    return np.array(path[0] if (path == path[0]).all() else path)


def _spells(states: Ints) -> Iterator[tuple[int, range]]:
    for first, end in pairwise([0, *(np.flatnonzero(np.diff(states)) + 1).tolist(), len(states)]):
        yield int(states[first]), range(first, end)


def _roads(problem: MobileMeshProblem) -> Iterator[Line]:
    drawn: set[bytes] = set()
    for vehicle, travel in zip(problem.vehicles, travel_of(problem), strict=True):
        for number, line in enumerate(vehicle.along.lines if vehicle.along else ()):
            if line.tobytes() not in drawn:
                drawn.add(line.tobytes())
                yield Line(
                    f"{vehicle.id} road {number + 1}", np.nan_to_num(travel.homes(np.pad(line, ((0, 0), (0, 1)))))
                )


def _sites(mission: PlannedMission) -> Iterator[Marker]:
    """Only those that are used: the others would hide the plan."""
    points, travel = mission.sites.points, travel_of(mission.problem)[0]
    used, periods = np.unique(mission.at[mission.at != AWAY], return_counts=True)
    for row, at, count in zip(used.tolist(), travel.homes(points.coordinates[used]), periods.tolist(), strict=True):
        yield Marker(points.ids[row], at, {"periods_used": count})


def _vehicle(mission: PlannedMission, number: int, name: str) -> Marker:
    problem, sorties, row = mission.problem, mission.sorties[name], mission.problem.fleet[name]
    vehicle, (home,) = problem.vehicles[row], travel_of(problem)[row].homes(problem.homes[[row]])
    details: dict[str, str | float] = {"kind": vehicle.kind, "sorties": len(sorties)}
    mast = vehicle.antenna_height if vehicle.kind == "ground" else None
    if not sorties:
        height = mast if vehicle.kind == "ground" else 0
        return Marker(name, home, details, group=name, fixed=True, antenna_height=height)
    times, ids = np.arange(problem.periods, dtype=np.float64) * problem.period_length, mission.sites.points.ids
    states, left = np.full(len(times), "at home", dtype=object), np.ones(len(times))
    for sortie in sorties:
        away = (sortie.launch <= times) & (times < sortie.landing)
        states[(sortie.landing <= times) & (times < sortie.landing + vehicle.turnaround)] = "turning round"
        states[away], left[away] = "under way", 1 - (times[away] - sortie.launch) / (vehicle.endurance or np.inf)
        for stay in sortie.stays:
            states[(stay.arrival <= times) & (times < stay.arrival + vehicle.setup_time)] = "setting up"
    states[mission.at[number] != AWAY] = "relaying"
    changing: Changing = {
        "state": states.tolist(),
        "site": [None if site == AWAY else ids[site] for site in mission.at[number].tolist()],
        **({"battery_percent": (100 * left).round().tolist()} if vehicle.endurance else {}),
    }
    at, periods = track(sorties).at(times), range(problem.periods)
    marker = Marker(name, at, details, periods, group=name, changing=changing, home=home, antenna_height=mast)
    if (node_type := problem.type_of(vehicle)) is None or problem.link_budget is None:
        return marker
    radio, trunk_radio = node_type.radio_changes(), node_type.trunk_changes(problem.link_budget)
    marker = replace(marker, details=details | {"type": node_type.id}, radio=radio, trunk_radio=trunk_radio)
    if vehicle.kind == "drone" or mast is not None:
        return replace(marker, trunk_antenna_height=mast)
    trunk = trunk_radio.get("antenna_height")
    return replace(marker, antenna_height=marker.radio.get("antenna_height"), trunk_antenna_height=trunk)


def _link_layers(mission: PlannedMission, nodes: Floats, sensors: Floats) -> list[Layer]:
    """A line for each spell in which two ends are linked. It runs from the one that is served."""
    contact, node_ids, sensor_ids = mission.contact, mission.node_ids, mission.problem.sensors.ids
    key = "margin_db" if contact.links.unit == "dB" else "margin"

    def lines(ids: list[str], paths: Floats, others: Ints, margins: Floats, *, to_nodes: bool) -> Iterator[Line]:
        other_ids, other_paths = (node_ids, nodes) if to_nodes else (sensor_ids, sensors)
        for row, name in enumerate(ids):
            for other, spell in _spells(others[:, row]):
                if other != ABSENT:
                    during, to = slice(spell.start, spell.stop), other_ids[other]
                    through = _held(np.stack([paths[row, during], other_paths[other, during]], axis=1))
                    changing = {key: (np.floor(100 * margins[during, row]) / 100).tolist()}
                    group = to if to_nodes else None
                    yield Line(
                        f"{name} → {to}",
                        through,
                        {"from": name, "to": to},
                        spell,
                        group,
                        changing,
                        (name, to),
                        not to_nodes,
                    )

    links = [
        *lines(sensor_ids, sensors, contact.serving_nodes, contact.margins, to_nodes=True),
        *lines(sensor_ids, sensors, contact.forwarders, contact.margins, to_nodes=False),
    ]
    trunks = list(lines(node_ids, nodes, contact.next_nodes, contact.trunk_margins, to_nodes=True))
    return [Layer("Links", "link", links), Layer("Trunks", "trunk", trunks)]


def _sensor_layers(mission: PlannedMission, paths: Floats, outages: list[Outage]) -> list[Layer]:
    """A sensor is one marker for each spell in or out of contact, and has none while it is absent."""
    sensors, heard = mission.problem.sensors, mission.contact.heard

    def marker(row: int, spell: range, **details: str | bool) -> Marker:
        at = _held(paths[row, spell.start : spell.stop])
        return Marker(sensors.ids[row], at, {"weight": float(sensors.weights[row]), **details}, spell)

    spells = ((row, *one) for row in range(len(sensors)) for one in _spells(heard[:, row].astype(np.int64)))
    served = [marker(row, spell, in_contact=True) for row, state, spell in spells if state]
    silent = [marker(row, spell, in_contact=False, reason=reason) for row, spell, reason in outages]
    return [Layer("In contact", "sensor", served), Layer("Out of contact", "unserved", silent)]


def _outage_table(problem: MobileMeshProblem, outages: list[Outage]) -> Table:
    step = problem.period_length
    return Table(
        "Outages",
        [
            {
                "sensor": problem.sensors.ids[sensor],
                "from": time_at(problem, periods.start * step),
                "to": time_at(problem, periods.stop * step),
                "duration": len(periods) * step,
                "reason": reason,
                "cause": CAUSES[reason],
            }
            for sensor, periods, reason in outages
        ],
    )


def _sortie_table(mission: PlannedMission) -> Table:
    problem = mission.problem

    def row(number: int, sortie: Sortie) -> dict[str, str | float | None]:
        endurance, away = problem.vehicles[problem.fleet[sortie.vehicle]].endurance, sortie.landing - sortie.launch
        return {
            "vehicle": sortie.vehicle,
            "sortie": number,
            "sites": " → ".join(sortie.sites),
            "duration": away,
            "distance": sum(leg.path.length for leg in sortie.legs),
            "endurance_left": None if endurance is None else endurance - away,
        }

    return Table("Sorties", [row(*one) for sorties in mission.sorties.values() for one in enumerate(sorties, start=1)])


def _chart(mission: PlannedMission, outages: list[Outage]) -> BarChart:
    problem, step = mission.problem, mission.problem.period_length
    in_minutes = problem.timestamped or problem.space.geographic
    unit = 60 if in_minutes else 1
    bars = [
        Bar(name, "away", sortie.launch / unit, sortie.landing / unit, {"sites": " → ".join(sortie.sites)})
        for name, sorties in mission.sorties.items()
        for sortie in sorties
    ]
    bars += [
        Bar(problem.sensors.ids[sensor], reason, periods.start * step / unit, periods.stop * step / unit)
        for sensor, periods, reason in outages
    ]
    return BarChart("Sorties and outages", f"{'Minutes' if in_minutes else 'Time'} from the first period", bars)
