"""Every method on Patel's scenario, and `auto` against plain HiGHS, spopt and the best known values."""

from statistics import geometric_mean

import commplan
from benchmarks.harness import Bench, time_to_reach
from benchmarks.suites.coverage.instances import Problem, city, metropolis, sao_jose, table_5_1, table_5_13
from benchmarks.suites.coverage.plain import plain_times

FAILURES = [tenths / 10 for tenths in range(11)]
METHODS = {
    "auto": {},
    "milp": {"method": "milp", "time_limit": 5},
    "RH": {"method": "relocation-heuristic"},
    "NRH": {"method": "no-relocation-heuristic"},
} | {
    f"{name}/{strategy}": {"method": "column-generation", "formulation": name, "strategy": strategy, "time_limit": 1}
    for name in ("CG-I", "CG-II")
    for strategy in ("I", "II")
}
PEER_SECONDS = 30
SETTLED_RATIO = 60
"""A rival is stopped at these seconds, or at this many times ours, since the comparison is settled by then."""


def run(bench: Bench) -> None:
    _near_optimum(bench, _sweep(bench))
    _proofs(bench)
    _best_known(bench)
    _scale(bench)


def _sweep(bench: Bench) -> list[float]:
    """Returns each optimum, or else a bound. `dynamic-programming` refuses this size, so it gets fewer facilities."""
    rows, optima, proved = [], [], True
    for failure in FAILURES:
        results = [commplan.solve("coverage", table_5_1(1, failure), options) for options in METHODS.values()]
        ours, milp = results[:2]
        optima.append(ours.objective if ours.termination == "optimal" else ours.bound or float("inf"))
        proved &= ours.termination == "optimal"
        rows.append((failure, *(f"{one.objective:.2f}" for one in results), ours.solve_seconds, milp.solve_seconds))
    bench.table(
        "Table 5.2's sweep, with 5 s for milp and 1 s for column generation",
        ("p", *METHODS, "auto, s", "milp, s"),
        rows,
    )
    bench.target("auto proves the optimum throughout the sweep", proved, f"{len(rows)} values of p")
    rows = []
    for failure in FAILURES:
        part = table_5_1(1, failure) | {"facilities": 4}
        ours, stages = (commplan.solve("coverage", part, {"method": name}) for name in ("auto", "dynamic-programming"))
        rows.append(
            (failure, f"{ours.objective:.2f}", f"{stages.objective:.2f}", stages.termination, stages.solve_seconds)
        )
    bench.table("The same with 4 facilities", ("p", "auto", "dynamic-programming", "ending", "seconds"), rows)
    return optima


def _near_optimum(bench: Bench, optima: list[float]) -> None:
    rows = []
    for failure, optimum in zip(FAILURES[:-1], optima, strict=False):
        problem, target = table_5_1(1, failure), optimum * 0.9975
        ours = time_to_reach("coverage", problem, target) or float("inf")
        limit = min(PEER_SECONDS, SETTLED_RATIO * ours)
        plain = plain_times(problem, target, limit, prove=False)[0]
        rows.append((failure, ours, plain or f"over {limit:.1f}", (plain or limit) / ours))
    bench.table("Seconds to within 0.25% of the optimum", ("p", "auto", "plain HiGHS", "ratio"), rows)
    ratios = [row[-1] for row in rows]
    ratio = geometric_mean(ratios) if all(ratios) else 0
    measured = f"{ratio:.0f} times in the geometric mean, {min(ratios):.0f} at the least"
    bench.target("within 0.25% at least 20 times sooner than the plain MILP", ratio >= 20, measured)


def _proofs(bench: Bench) -> None:
    cases: list[tuple[str, Problem, float]] = []
    if (blocks := bench.public_file("sjc/SJC818.dat")) and (demands := bench.public_file("sjc/demand-SJC818.dat")):
        cases.append(("SJC818", sao_jose(blocks, demands, 80, 150), 23_325))
    if file := bench.public_file("us-cities/NewYork.txt"):
        cases.append(("Manhattan", city(file, 50, 400), 1_153_640))
    for name, problem, optimum in cases:
        found = time_to_reach("coverage", problem, optimum, time_limit=30)
        ours = commplan.solve("coverage", problem, {"time_limit": 30})
        peer = bench.peer("spopt_mclp", problem | {"limit": PEER_SECONDS})
        rows = [
            ("auto", found, ours.solve_seconds if ours.termination == "optimal" else None),
            ("plain HiGHS", *plain_times(problem, optimum, PEER_SECONDS, prove=True)),
            ("spopt", None, peer["seconds"] if peer["proved"] else f"over {peer['seconds']:.0f}"),
        ]
        bench.table(f"{name}: seconds, with solvers stopped at {PEER_SECONDS}", ("", "optimum found", "proved"), rows)
        holds = ours.termination == "optimal" and ours.solve_seconds < peer["seconds"]
        bench.target(
            f"{name} is proved sooner than by spopt", holds, f"{peer['seconds'] / ours.solve_seconds:.0f} times"
        )


def _best_known(bench: Bench) -> None:
    rows = []
    for name, facilities, known in (("Bronx", 70, 1_348_232), ("SanFrancisco", 60, 683_139)):
        if file := bench.public_file(f"us-cities/{name}.txt"):
            result = commplan.solve("coverage", city(file, facilities, 600), {"time_limit": 20})
            lead = result.objective / known - 1
            rows.append((name, result.objective, float(known), f"{lead:+.3%}", f"{result.gap:.2%}"))
            bench.target(f"{name} within 0.2% of the best known value", lead >= -0.002, f"{lead:+.3%}")
    bench.table("Cities, in 20 s", ("city", "auto", "best known", "difference", "proved gap"), rows)


def _scale(bench: Bench) -> None:
    runs = [
        {"method": "relocation-heuristic"},
        {"method": "no-relocation-heuristic"},
        {"time_limit": 1},
        {"time_limit": 10},
    ]
    results = [commplan.solve("coverage", table_5_13(1), options) for options in runs]
    bound = results[-1].bound or float("nan")
    rows = [(one.method, one.solve_seconds, one.objective, f"{1 - one.objective / bound:.2%}") for one in results]
    bench.table("Table 5.13's largest size", ("method", "seconds", "objective", "below the LP bound"), rows)
    large = bench.solve_apart("coverage", metropolis(1), time_limit=30)
    bench.target(
        "50,000 sensors, 10,000 sites and 24 periods in 60 s and 2 GB",
        large["seconds"] <= 60 and large["peak_megabytes"] <= 2000,
        f"{large['seconds']:.1f} s, {large['peak_megabytes']:.0f} MB, gap {large['gap']:.2%}",
    )
