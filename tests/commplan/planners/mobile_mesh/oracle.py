"""Every plan of a tiny problem on a plane, from the rules as the manual states them. It uses no code of the planner."""

import math
from functools import cache
from itertools import pairwise, product

import numpy as np

HOME, SLACK = None, 1e-7


def place(point, time=0):
    if "track" in point:
        times = [fix["t"] for fix in point["track"]]
        return tuple(np.interp(time, times, [fix[axis] for fix in point["track"]]) for axis in "xy")
    vx, vy = point.get("velocity", (0, 0))
    return point["x"] + vx * time, point["y"] + vy * time


def way_along(line, a, b):
    """Between two vertices of one line."""
    first, last = sorted(line.index(list(end)) for end in (a, b))
    return sum(math.dist(*piece) for piece in pairwise(line[first : last + 1]))


def way_round(wall, a, b):
    """The zone is a thin upright wall, given by its x and the y of its two ends."""
    x, low, high = wall
    if (a[0] - x) * (b[0] - x) < 0 and low < a[1] + (b[1] - a[1]) * (x - a[0]) / (b[0] - a[0]) < high:
        return min(math.dist(a, (x, y)) + math.dist((x, y), b) for y in (low, high))
    return math.dist(a, b)


class Oracle:
    def __init__(self, problem):
        self.problem, self.step, self.periods = problem, problem["period_length"], problem["periods"]
        self.sites = {site["id"]: place(site) for site in problem["sites"]}
        self.vehicles = {}
        for vehicle in problem["vehicles"]:
            count = vehicle.get("count", 1)
            names = [vehicle["id"]] if count == 1 else [f"{vehicle['id']}-{n + 1}" for n in range(count)]
            self.vehicles |= dict.fromkeys(names, vehicle)
        self.weights = np.array([sensor.get("weight", 1) for sensor in problem["sensors"]])
        self.heard = cache(self._heard)
        self.present = np.array([[self._present(one, k) for one in problem["sensors"]] for k in range(self.periods)])

    def _present(self, sensor, period):
        if self.problem.get("outside_track") != "absent" or "track" not in sensor:
            return True
        return sensor["track"][0]["t"] <= period * self.step <= sensor["track"][-1]["t"]

    def travel(self, vehicle, *ends):
        home = vehicle.get("home", self.problem["bases"][0]["id"])
        home = next(base for base in self.problem["bases"] if base["id"] == home) if isinstance(home, str) else home
        a, b = (place(home) if end is HOME else self.sites[end] for end in ends)
        if "along" in vehicle:
            return way_along(vehicle["along"]["coordinates"], a, b) / vehicle["speed"]
        if "keep_out" in self.problem:
            (x, low), _, (_, high) = self.problem["keep_out"]["coordinates"][0][:3]
            return way_round((x, low, high), a, b) / vehicle["speed"]
        return math.dist(a, b) / vehicle["speed"]

    def legs(self, vehicle, sorties):
        """Each as the time at which it begins, where it goes, and the period for which it goes there."""
        for stays in sorties:
            site, first, _ = stays[0]
            yield (
                round(first * self.step - vehicle.get("setup_time", 0) - self.travel(vehicle, HOME, site), 6),
                site,
                first,
            )
            for (_, _, last), following in pairwise([*stays, (HOME, None, None)]):
                yield last * self.step, *following[:2]

    def keeps_rules(self, vehicle, sorties, ended=True):
        """With a last sortie that has not `ended`, its endurance is not asked for yet."""
        ready, setup = vehicle.get("available_from", 0), vehicle.get("setup_time", 0)
        for stays in sorties:
            if any(site not in vehicle.get("sites", self.sites) for site, _, _ in stays):
                return False
            launch = stays[0][1] * self.step - setup - self.travel(vehicle, HOME, stays[0][0])
            landing = stays[-1][2] * self.step + self.travel(vehicle, stays[-1][0], HOME)
            late = (self.travel(vehicle, a[0], b[0]) + setup - (b[1] - a[2]) * self.step for a, b in pairwise(stays))
            too_long = landing - launch > vehicle.get("endurance", math.inf) + SLACK
            if (
                launch < ready - SLACK
                or max(late, default=0) > SLACK
                or (too_long and (ended or stays is not sorties[-1]))
            ):
                return False
            if stays[-1][2] * self.step > vehicle.get("available_until", math.inf):
                return False
            ready = landing + vehicle.get("turnaround", 0)
        return True

    def schedules(self, vehicle, sorties=(), free_from=0):
        if self.keeps_rules(vehicle, sorties):
            yield sorties
        for site, first in product(self.sites, range(free_from, self.periods)):
            for last in range(first, self.periods):
                stay = site, first, last
                options = [(*sorties, (stay,))]
                if sorties and (sorties[-1][-1][0], free_from) != (site, first):
                    options.append((*sorties[:-1], (*sorties[-1], stay)))
                for longer in options:
                    if self.keeps_rules(vehicle, longer, ended=False):
                        yield from self.schedules(vehicle, longer, last + 1)

    def row(self, sorties):
        at = {k: site for stays in sorties for site, first, last in stays for k in range(first, last + 1)}
        return tuple(map(at.get, range(self.periods)))

    def _heard(self, period, sites):
        """Which sensors are in contact with the vehicles at these sites."""
        problem, time = self.problem, period * self.step
        usual = problem["range"], problem["trunk_range"]
        types = {one["id"]: (one["range"], one["trunk_range"]) for one in problem.get("node_types", ())}
        nodes = [(place(one, time), *usual) for one in problem["bases"] + problem.get("existing_nodes", [])]
        for vehicle, site in zip(self.vehicles.values(), sites, strict=True):
            nodes += [] if site is HOME else [(self.sites[site], *types.get(vehicle.get("type"), usual))]
        hops = [0 if n < len(problem["bases"]) else math.inf for n in range(len(nodes))]
        for _, a, b in product(nodes, range(len(nodes)), range(len(nodes))):
            if math.dist(nodes[a][0], nodes[b][0]) <= min(nodes[a][2], nodes[b][2]):
                hops[a] = min(hops[a], hops[b] + 1)
        spots, there = [place(one, time) for one in problem["sensors"]], self.present[period]
        depths = [
            min(
                (h for h, node in zip(hops, nodes, strict=True) if math.dist(node[0], spot) <= node[1]),
                default=math.inf,
            )
            for spot in spots
        ]
        for _, a, b in product(spots if problem.get("sensors_relay") else (), range(len(spots)), range(len(spots))):
            if there[b] and math.dist(spots[a], spots[b]) <= problem["range"]:
                depths[a] = min(depths[a], depths[b] + 1)
        return (np.array(depths) <= problem.get("max_hops", 1e9)) & there

    def worth(self, heard):
        """Of arrays that end in periods × sensors."""
        if self.problem.get("goal") != "least-silence":
            return heard.sum(axis=-2) @ self.weights
        silent, total = 0, 0
        for period in range(self.periods):
            silent = np.where(heard[..., period, :] | ~self.present[period], 0, silent + 1)
            total = total + silent
        return total @ self.weights

    def sorties_of(self, plan):
        return {
            one.id: tuple(
                tuple((s.site, s.first_period, s.last_period) for s in sortie.stays) for sortie in one.sorties
            )
            for one in plan.vehicles
        }

    def score(self, sorties):
        """Of each vehicle's sorties; None if they break a rule."""
        columns = list(zip(*(self.row(sorties[name]) for name in self.vehicles), strict=True))
        shared = any(site is not HOME and sites.count(site) > 1 for sites in columns for site in sites)
        if shared or not all(self.keeps_rules(vehicle, sorties[name]) for name, vehicle in self.vehicles.items()):
            return None
        return self.worth(np.array([self.heard(period, sites) for period, sites in enumerate(columns)]))

    def keeps_past(self, name, sorties, old):
        """Whatever set off before `frozen_until` is what the old plan had, short of the vehicle's last time."""
        vehicle, now = self.vehicles[name], self.problem["frozen_until"]
        end = min(vehicle.get("available_until", math.inf), self.periods * self.step) // self.step
        cut = [[(site, first, min(last, end)) for site, first, last in stays if first <= end] for stays in old[name]]
        kept, new = ([leg for leg in self.legs(vehicle, one) if leg[0] < now] for one in (filter(None, cut), sorties))
        return (
            kept == new
            and self.row(sorties)[: int(min(end, now // self.step)) + 1]
            == self.row(old[name])[: int(min(end, now // self.step)) + 1]
        )

    def best(self, old=None):
        """The best objective of two vehicles, and the fewest of them that have it."""
        names = [HOME, *self.sites]
        first, second = (
            np.array(
                list(
                    {
                        tuple(map(names.index, self.row(sorties)))
                        for sorties in self.schedules(vehicle)
                        if old is None or self.keeps_past(name, sorties, old)
                    }
                )
            )
            for name, vehicle in self.vehicles.items()
        )
        table = np.array([[[self.heard(k, (a, b)) for k in range(self.periods)] for b in names] for a in names])
        sign = -1 if self.problem.get("goal") == "least-silence" else 1
        values = sign * self.worth(table[first[:, None], second[None], np.arange(self.periods)]).astype(float)
        values[((first[:, None] == second[None]) & (second[None] > 0)).any(axis=2)] = -np.inf
        used = first.any(axis=1)[:, None].astype(int) + second.any(axis=1)
        return sign * values.max(), used[values >= values.max() - 1e-9].min()
