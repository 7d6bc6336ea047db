"""Seeded small problems, and their optima by trying every set of nodes. It uses no code of the planner."""

import math
import random
from functools import cached_property
from itertools import combinations, product

RULES = ("hops", "survive", "two links", "capacity", "required", "relay", "uplink", "costs", "no base", "elected")
GOALS = ("all", "share", "budget")


def small_problem(seed, goal, rules):
    draw = random.Random(f"{seed} {goal} {sorted(rules)}")
    heavy = "capacity" in rules or "relay" in rules
    sensors = [{"id": f"s{k}", "weight": draw.choice([0, 1, 1, 2, 3, 4])} for k in range(6 if heavy else 9)]
    sites = [] if "elected" in rules else [{"id": f"c{k}"} for k in range(6 if heavy else 8)]
    bases = [] if "no base" in rules else [{"id": f"b{k}"} for k in range(draw.choice([1, 1, 2]))]
    extra = 0.15 * ("survive" in rules) + 0.15 * ("two links" in rules)
    chances = {"cc": 0.3 + extra, "bc": 0.3, "cs": 0.25 + extra, "bs": 0.15, "bb": 0.5}
    chances["ss"] = 0.3 + extra if "elected" in rules else 0.25
    ids = [point["id"] for point in bases + sites + sensors]
    problem = {"sensors": sensors, "bases": bases} | ({"sites": sites} if sites else {})
    problem["links"] = [[a, b] for a, b in combinations(ids, 2) if draw.random() < chances[a[0] + b[0]]]
    for site in sites:
        if "costs" in rules:
            site["cost"] = draw.choice([0, 0.5, 1, 1.25, 2, math.pi])
        if "uplink" in rules and draw.random() < 0.3:
            site["uplink"] = True
    if "uplink" in rules and (not sites or draw.random() < 0.15):
        problem["uplink"] = True
    if "hops" in rules and (bases or problem.get("uplink") or any("uplink" in site for site in sites)):
        problem["max_hops"] = draw.choice([0, 1, 2, 2, 3])
    if "capacity" in rules:
        problem["capacity"] = draw.choice([3, 4, 5, 7])
        draw.choice(sites + bases or [{}])["capacity"] = draw.choice([0, 2, 9])
    if "required" in rules:
        problem["required_sites"] = [site["id"] for site in draw.sample(sites or sensors, draw.choice([1, 2]))]
    problem |= {"survive_node_loss": "survive" in rules, "sensors_relay": "relay" in rules}
    problem["links_per_sensor"] = 1 + ("two links" in rules)
    if goal == "budget":
        return problem | {"goal": "most-served", "budget": draw.choice([1, 2, 2, 3, 3.5, 4])}
    return problem | ({"min_share": draw.choice([0.5, 0.7, 0.9])} if goal == "share" else {})


def subsets(items):
    return (set(chosen) for count in range(len(items) + 1) for chosen in combinations(items, count))


class BruteForce:
    def __init__(self, problem):
        self.problem, self.need = problem, problem.get("links_per_sensor", 1)
        self.weights = {sensor["id"]: sensor.get("weight", 1) for sensor in problem["sensors"]}
        self.bases = {base["id"] for base in problem.get("bases", [])}
        sites = problem.get("sites", problem["sensors"])
        places = sites + problem.get("bases", [])
        self.costs = {site["id"]: site.get("cost", 1) for site in sites} | dict.fromkeys(self.bases, 0)
        self.capacities = {one["id"]: one.get("capacity", problem.get("capacity", math.inf)) for one in places}
        self.roots = self.bases | {site["id"] for site in sites if site.get("uplink", problem.get("uplink"))}
        self.fixed, self.limit = self.bases | set(problem.get("required_sites", [])), problem.get("max_hops", math.inf)
        self.heard = {name: set() for name in [*self.costs, *self.weights]}
        for a, b in problem["links"]:
            self.heard[a].add(b)
            self.heard[b].add(a)
        self.between = {}
        for node in self.costs:
            direct = (self.heard[node] | {node}) & self.weights.keys()
            self.between[node] = self.hops(direct, set(self.weights) if problem.get("sensors_relay") else direct)

    def hops(self, sources, within):
        hops, queue = dict.fromkeys(sources, 0), list(sources)
        for one in queue:
            for other in (self.heard[one] & within) - hops.keys():
                hops[other] = hops[one] + 1
                queue.append(other)
        return hops

    def reached(self, nodes):
        return self.hops(nodes & self.roots if self.roots else sorted(nodes)[:1], nodes)

    def is_network(self, nodes):
        hops = self.reached(nodes)
        losable = nodes - self.roots if self.problem.get("survive_node_loss") else ()
        whole = len(hops) == len(nodes) and max(hops.values(), default=0) <= self.limit
        return whole and all(len(self.reached(nodes - {lost})) == len(nodes) - 1 for lost in losable)

    @cached_property
    def networks(self):
        found = (self.fixed | more for more in subsets(sorted(self.costs.keys() - self.fixed)))
        return [nodes for nodes in found if self.is_network(nodes)]

    def carried(self, links, node, sensor):
        steps = self.between[node]
        return not steps[sensor] or any(
            node in links.get(other, ()) and steps[other] == steps[sensor] - 1 for other in self.heard[sensor]
        )

    def possible_links(self, nodes):
        """Each sensor's nodes, if no other sensor took their room."""
        hops, links, before = self.reached(nodes), {}, None
        for node in nodes:
            for sensor, steps in self.between[node].items():
                if hops[node] + steps <= self.limit and self.weights[sensor] <= self.capacities[node]:
                    links.setdefault(sensor, set()).add(node)
        while links != before:
            before = links
            links = {s: {node for node in own if self.carried(before, node, s)} for s, own in before.items()}
            links = {sensor: own for sensor, own in links.items() if len(own) >= self.need}
        return links

    def weight(self, sensors):
        return math.fsum(self.weights[sensor] for sensor in sensors)

    def served_sets(self, nodes):
        """Every set of sensors that the nodes can serve together, or the one that holds them all."""
        links = self.possible_links(nodes)
        if all(self.weight(s for s in links if node in links[s]) <= self.capacities[node] for node in nodes):
            yield set(links)
            return
        # A forwarder may need more links than its own.
        most = len(nodes) if self.problem.get("sensors_relay") else self.need
        choices = [
            [own for own in subsets(sorted(links[s])) if not own or self.need <= len(own) <= most] for s in links
        ]
        yield from self._fitting(list(zip(links, choices, strict=True)), {}, dict(self.capacities))

    def _fitting(self, choices, chosen, room):
        if not choices:
            if all(self.carried(chosen, node, sensor) for sensor, own in chosen.items() for node in own):
                yield {sensor for sensor, own in chosen.items() if own}
            return
        sensor, options = choices[0]
        for own in options:
            if all(room[node] >= self.weights[sensor] for node in own):
                left = room | {node: room[node] - self.weights[sensor] for node in own}
                yield from self._fitting(choices[1:], chosen | {sensor: own}, left)

    @cached_property
    def servable(self):
        """Several sets only where networks with no base tie."""
        sizes = {frozenset(self.possible_links(nodes)) for nodes in self.networks}
        sizes = {one: (self.weight(one), sum(not self.weights[sensor] for sensor in one)) for one in sizes}
        return [one for one in sizes if sizes[one] == max(sizes.values())]

    def best(self):
        """Over all the sets that could be served; None if there is no plan."""
        optima = [self.optimum(servable) for servable in self.servable] if self.networks else []
        return min((optimum for optimum in optima if optimum is not None), default=None)

    def nodes_of(self, plan):
        return {node.id for node in plan.nodes}

    def cost(self, nodes):
        return sum(self.costs[node] for node in nodes)

    def optimum(self, servable=None):
        """None if there is no plan."""
        if not self.networks:
            return None
        if "budget" in self.problem:
            best = None
            for nodes in sorted(self.networks, key=len, reverse=True):
                promising = best is None or self.weight(self.possible_links(nodes)) > best
                if self.cost(nodes) <= self.problem["budget"] and promising:
                    best = max(best or 0, *map(self.weight, self.served_sets(nodes)), 0)
            return best
        wanted, share = self.servable[0] if servable is None else servable, self.problem.get("min_share", 1)

        def enough(served):
            return wanted <= set(served) if share == 1 else self.weight(served) >= share * self.weight(wanted) - 1e-9

        for nodes in sorted(self.networks, key=self.cost):
            if enough(self.possible_links(nodes)) and any(map(enough, self.served_sets(nodes))):
                return self.cost(nodes)
        return None


def equipped_problem(seed, goal, rules, crossed=False):
    """On a plane, with two or three node types, an existing node or two, or both. `crossed` types are not ranked."""
    draw = random.Random(f"equipped {seed} {goal} {sorted(rules)}")
    problem = small_problem(seed, goal, rules) | {"range": 26, "trunk_range": 46}
    del problem["links"]
    problem["sensors"] = problem["sensors"][: 5 if "elected" in rules else 6]
    if "sites" in problem:
        problem["sites"] = problem["sites"][:5]
    places = problem.get("sites", problem["sensors"])
    if "required" in rules:
        problem["required_sites"] = [site["id"] for site in draw.sample(places, draw.choice([1, 2]))]
    if not (problem["bases"] or problem.get("uplink") or any("uplink" in site for site in places)):
        problem.pop("max_hops", None)
    if seed % 3:
        problem["existing_nodes"] = [{"id": f"e{k}"} for k in range(1 + (seed % 3 == 2))]
    if seed % 3 < 2:
        ranges = [(20, 38), (40, 66), (29, 50)][: 2 + (draw.random() < 0.3)]
        ranges[:2] = [(42, 34), (18, 70)] if crossed else ranges[:2]
        problem["node_types"] = [
            {"id": f"t{k}", "cost": [0.5, 1.25, 1][k], "range": access, "trunk_range": trunk}
            | ({"count": draw.choice([1, 2, 3])} if draw.random() < 0.4 else {})
            for k, (access, trunk) in enumerate(ranges)
        ]
        for site in problem.get("sites", []):
            site |= {"types": [draw.choice(["t0", "t1"])]} if draw.random() < 0.2 else {}
    side = 70 if {"survive", "two links"} & set(rules) else 90
    for name in ("sensors", "sites", "bases", "existing_nodes"):
        for point in problem.get(name, []):
            point |= {"x": draw.uniform(0, side), "y": draw.uniform(0, side)}
    return problem


class EquippedBruteForce(BruteForce):
    """Each site with each of its types is a site of its own, named `site/type`, in a problem with listed links."""

    def __init__(self, problem):
        self.given, types = problem, problem.get("node_types", [{"id": None, "cost": 0}])
        self.choices = {one["id"]: [one | {"cost": 0, "uplink": False}] for one in problem.get("existing_nodes", [])}
        for site in problem.get("sites", problem["sensors"]):
            own = site.get("cost", "node_types" not in problem)
            self.choices[site["id"]] = [
                site | kind | {"id": f"{site['id']}/{kind['id']}", "cost": own + kind["cost"]}
                for kind in types
                if kind["id"] in site.get("types", [kind["id"]])
            ]
        sites = [one for rows in self.choices.values() for one in rows]
        nodes, sensors = sites + problem["bases"], problem["sensors"]

        def within(one, other, key, *ends):
            limit = min(end.get(key, problem[key]) for end in ends)
            return math.hypot(one["x"] - other["x"], one["y"] - other["y"]) <= limit

        pairs = [(a, b) for a, b in combinations(nodes, 2) if within(a, b, "trunk_range", a, b)]
        pairs += [(a, b) for a, b in [*product(nodes, sensors), *combinations(sensors, 2)] if within(a, b, "range", a)]
        super().__init__(problem | {"sites": sites, "links": [[a["id"], b["id"]] for a, b in pairs]})

    def sets(self, choices):
        required = self.given.get("required_sites", [])
        ways = ([[row["id"]] for row in rows] + [[]] * (site not in required) for site, rows in choices.items())
        return [nodes for way in product(*ways) if self.is_network(nodes := self.bases.union(*way))]

    @cached_property
    def networks(self):
        limits = {kind["id"]: kind["count"] for kind in self.given.get("node_types", []) if "count" in kind}
        return [
            nodes
            for nodes in self.sets(self.choices)
            if all(sum(node.endswith(f"/{kind}") for node in nodes) <= most for kind, most in limits.items())
        ]

    @cached_property
    def servable(self):
        """With ranked types, every type at a site serves what its strongest does."""
        strongest = BruteForce(self.problem)
        strongest.networks = self.sets(
            {site: [max(rows, key=lambda row: row["cost"])] for site, rows in self.choices.items()}
        )
        return strongest.servable if strongest.networks else [frozenset()]

    def nodes_of(self, plan):
        return {
            node.id if node.id in self.costs and node.id[0] in "be" else f"{node.id}/{node.type}" for node in plan.nodes
        }


def rule_sets():
    """No rule, each rule and each pair."""
    return [rules for count in range(3) for rules in combinations(RULES, count)]
