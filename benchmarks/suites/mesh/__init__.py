"""`auto` against the two baselines, under each rule, at scale, and on public connected dominating sets."""

import commplan
from benchmarks.harness import Bench, time_to_reach
from benchmarks.suites.mesh import equipment
from benchmarks.suites.mesh.instances import graph, region

MILP_SECONDS, RULE_SECONDS, GRAPH_SECONDS, SCALE_SECONDS = 60, 3, 10, 10
RULES = {
    "none": {},
    "`min_share` 0.9": {"min_share": 0.9},
    "`max_hops` 5": {"max_hops": 5},
    "`survive_node_loss`": {"survive_node_loss": True},
    "`links_per_sensor` 2": {"links_per_sensor": 2},
    "`capacity` 150": {"capacity": 150},
    "`sensors_relay`, `max_hops` 8": {"sensors_relay": True, "max_hops": 8, "range": 50},
    "`uplink`": {"uplink": True},
}
BEST_KNOWN = {
    "ieee_118_bus": 43,
    "ieee_300_bus": 129,
    "v100_d5": 24,
    "v200_d5": 27,
    "n700_200_r70": 38,
    "n1500_250_r130": 49,
    "n2500_350_r210": 54,
    "n3000_400_r210": 74,
}


def run(bench: Bench) -> None:
    _against_milp(bench)
    _rules(bench)
    _scale(bench)
    _dominating_sets(bench)
    equipment.run(bench)


def _against_milp(bench: Bench) -> None:
    rows = []
    for goal, fields in (("least-cost", {}), ("most-served", {"budget": 20})):
        problem = region(1, 1500, 400, range=100, trunk_range=120, **fields)
        greedy = commplan.solve("mesh", problem, {"method": "greedy"})
        milp = commplan.solve("mesh", problem, {"method": "milp", "time_limit": MILP_SECONDS})
        ours = commplan.solve("mesh", problem, {"time_limit": 5})
        seconds = time_to_reach("mesh", problem, milp.objective) or float("inf")
        rows.append((goal, greedy.objective, milp.objective, milp.bound, seconds, ours.objective, ours.bound))
        ratio = milp.solve_seconds / seconds
        bench.target(f"{goal}: auto has milp's plan at least 20 times sooner", ratio >= 20, f"{ratio:.0f} times")
    header = ("goal", "greedy", f"milp, {MILP_SECONDS} s", "its bound", "auto has that, s", "auto, 5 s", "its bound")
    bench.table("400 sites and 1,500 sensors", header, rows)


def _rules(bench: Bench) -> None:
    rows = []
    for name, fields in RULES.items():
        problem = region(2, 600, 200, range=120, trunk_range=180) | fields
        greedy = commplan.solve("mesh", problem, {"method": "greedy"})
        ours = commplan.solve("mesh", problem, {"time_limit": RULE_SECONDS})
        rows.append((name, greedy.objective, ours.objective, ours.bound, ours.solve_seconds))
    header = ("rule", "greedy", "auto", "bound", "seconds")
    bench.table(f"Least cost with 200 sites and 600 sensors, in {RULE_SECONDS} s at most", header, rows)


def _scale(bench: Bench) -> None:
    rows = []
    for name, fields in (("least-cost", {}), ("most-served", {"budget": 80}), ("`capacity`", {"capacity": 2000})):
        problem = region(3, 50_000, 2_000, range=50, trunk_range=70, **fields)
        large = bench.solve_apart("mesh", problem, time_limit=SCALE_SECONDS)
        rows.append((name, large["objective"], large["bound"], large["seconds"], large["peak_megabytes"]))
        bench.target(
            f"{name}: 2,000 sites and 50,000 sensors within 2 GB and a second of the time limit",
            large["seconds"] <= SCALE_SECONDS + 1 and large["peak_megabytes"] <= 2000,
            f"{large['seconds']:.1f} s, {large['peak_megabytes']:.0f} MB",
        )
    header = ("problem", "objective", "bound", "seconds", "peak MB")
    bench.table(f"2,000 sites and 50,000 sensors, in {SCALE_SECONDS} s", header, rows)


def _dominating_sets(bench: Bench) -> None:
    rows = []
    for name, known in BEST_KNOWN.items():
        if file := bench.public_file(f"dominating-sets/{name}.txt"):
            problem = graph(file)
            greedy = commplan.solve("mesh", problem, {"method": "greedy"})
            seconds = time_to_reach("mesh", problem, known, time_limit=GRAPH_SECONDS)
            rows.append((name, len(problem["sensors"]), greedy.objective, known, seconds))
            measured = "never" if seconds is None else f"{seconds:.2f} s"
            bench.target(f"{name}: the best known value within {GRAPH_SECONDS} s", seconds is not None, measured)
    bench.table("Connected dominating sets", ("graph", "vertices", "greedy", "best known", "auto has it, s"), rows)
