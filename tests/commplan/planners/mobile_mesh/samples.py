"""Tiny seeded problems on a plane, with any of the rules."""

import numpy as np

NAME = "mobile-mesh"
RULES = (
    "endurance",
    "turnaround",
    "setup_time",
    "available_from",
    "available_until",
    "count",
    "sites",
    "home",
    "along",
    "keep_out",
    "type",
    "existing_nodes",
    "moving base",
    "max_hops",
    "sensors_relay",
    "absent",
    "least-silence",
)


def point(name, at, **fields):
    return {"id": name, "x": float(at[0]), "y": float(at[1])} | fields


def tiny(seed, rules=(), periods=5):
    """Two vehicles and three sites, of which the farthest needs a relay."""
    rng = np.random.default_rng([seed, *map(RULES.index, rules)])
    spots = np.array([[300, 0], [620, 100], [330, 300]]) + rng.uniform(-60, 60, (3, 2))
    sensors = [
        point(f"s{n}", at, velocity=rng.uniform(-1.2, 1.2, 2).tolist(), weight=rng.uniform(0.5, 3))
        for n, at in enumerate(spots[[0, 1, 1, 2, 2]] + rng.uniform(-170, 170, (5, 2)))
    ]
    vehicles = [{"id": name, "speed": rng.uniform(7, 16)} for name in "ab"]
    problem = {
        "sensors": sensors,
        "sites": [point(f"c{n}", at) for n, at in enumerate(spots)],
        "bases": [point("base", (0, 0))],
        "vehicles": vehicles,
        "range": 190,
        "trunk_range": 450,
        "periods": periods,
        "period_length": 60,
    }
    spans = {"endurance": (130, 230), "turnaround": (10, 80), "setup_time": (10, 90), "available_from": (-120, 50)}
    for rule in spans.keys() & set(rules) | ({"endurance"} if "turnaround" in rules else set()):
        for number, vehicle in enumerate(vehicles):
            vehicle[rule] = np.random.default_rng([seed, number, len(rule)]).uniform(*spans[rule])
    for vehicle in vehicles if "setup_time" in rules else ():
        vehicle |= {"endurance": vehicle["endurance"] + vehicle["setup_time"]} if "endurance" in vehicle else {}
    first = vehicles[0]
    if "available_until" in rules:
        first["available_until"] = 60 * int(rng.integers(2, 4))
    if "sites" in rules:
        first["sites"] = ["c0", f"c{rng.integers(1, 3)}"]
    if "home" in rules:
        problem["bases"].append(point("camp", (500, 700)))
        first["home"], vehicles[1]["home"] = {"x": 200.0, "y": 100.0}, "camp"
    if "along" in rules:
        home = [200.0, 100.0] if "home" in rules else [0.0, 0.0]
        road = {"type": "LineString", "coordinates": [home, *spots[[0, 2, 1]].tolist()]}
        first |= {"kind": "ground", "along": road, "speed": first["speed"] + 4}
        for vehicle in vehicles:
            vehicle.setdefault("sites", ["c0", "c1", "c2"])
    if "keep_out" in rules:
        wall = [[460, -200], [460 + 1e-7, -200], [460 + 1e-7, 100], [460, 100], [460, -200]]
        problem["keep_out"] = {"type": "Polygon", "coordinates": [wall]}
    if "type" in rules:
        problem["node_types"], first["type"] = [{"id": "wide", "cost": 0, "range": 260, "trunk_range": 370}], "wide"
    if "count" in rules:
        problem["vehicles"] = [first | {"count": 2}]
    if "existing_nodes" in rules:
        problem["existing_nodes"] = [point("old", spots[2] + (250, 120))]
    if "moving base" in rules:
        problem["bases"][0]["velocity"] = [rng.uniform(-1, 1.5), rng.uniform(-1, 1)]
    if "max_hops" in rules:
        problem["max_hops"] = int(rng.integers(1, 3))
    if "absent" in rules:
        problem["outside_track"] = "absent"
        for n, times in ((1, (70, 400)), (3, (0, 130))):
            track = [{"t": t, "x": sensors[n]["x"] + t / 3, "y": sensors[n]["y"]} for t in times]
            sensors[n] = {"id": f"s{n}", "track": track, "weight": sensors[n]["weight"]}
    if "least-silence" in rules:
        problem["goal"] = "least-silence"
    return problem | {"sensors_relay": "sensors_relay" in rules}


def walk(**fields):
    """A team walks 1 along x in each unit of time, and is at 60 k in period k."""
    return {
        "sensors": [point("team", (0, 0), velocity=[1, 0])],
        "bases": [point("base", (0, 0))],
        "sites": [point("near", (600, 0)), point("far", (1200, 0))],
        "vehicles": [{"id": "drone", "speed": 10, "endurance": 600, "turnaround": 120}],
        "range": 300,
        "trunk_range": 1500,
        "periods": 25,
        "period_length": 60,
    } | fields


def crowd(seed, **fields):
    """Too large to enumerate: eight teams, thirty sites and three drones that must form chains."""
    rng = np.random.default_rng(seed)
    return {
        "sensors": [
            point(f"s{n}", rng.uniform(-900, 900, 2), velocity=rng.uniform(-0.4, 0.4, 2).tolist()) for n in range(8)
        ],
        "bases": [point("base", (0, 0))],
        "sites": [point(f"c{n}", at) for n, at in enumerate(rng.uniform(-1100, 1100, (30, 2)))],
        "vehicles": [{"id": "drone", "count": 3, "speed": 8, "endurance": 700, "turnaround": 100, "setup_time": 20}],
        "range": 350,
        "trunk_range": 650,
        "periods": 30,
        "period_length": 60,
    } | fields


def line(*vertices):
    return {"type": "LineString", "coordinates": list(vertices)}


def box(west, south, east, north, hole=0):
    def ring(inset):
        a, b, c, d = west + inset, south + inset, east - inset, north - inset
        return [[a, b], [c, b], [c, d], [a, d], [a, b]]

    return {"type": "Polygon", "coordinates": [ring(0), ring(hole)] if hole else [ring(0)]}


def plan_of(sorties):
    """From each vehicle's sorties, as lists of (site, first period, last period)."""
    fields = "site", "first_period", "last_period"
    return {
        "vehicles": [
            {
                "id": name,
                "sorties": [{"stays": [dict(zip(fields, one, strict=True)) for one in stays]} for stays in own],
            }
            for name, own in sorties.items()
        ]
    }
