"""The first run of a command: compiles what it needs, each part on a core of its own, and shows how far that is."""

import importlib
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from app.cli.progress import shown_share
from commplan.planner import AnyPlanner
from commplan.solving.cores import usable_cores
from commplan.solving.loading import LINK_FIELDS
from workers.processes import python_command
from workers.store.queues import LINKS


def compile_before_checking(planner: AnyPlanner, body: dict[str, Any]) -> None:
    """Checking a link budget needs the propagation models, and the solver can be compiled in the same time."""
    problem = body.get("problem")
    if isinstance(problem, dict) and any(problem.get(field) is not None for field in LINK_FIELDS):
        compile_first([planner.name, LINKS])


def compile_first(parts: Sequence[str]) -> None:
    """A part that fails here is compiled again by the command itself, which then shows the error."""
    if not (cold := _cold(parts)):
        return
    from workers.solver.compile import module_of

    names = " and ".join("the propagation models" if part == LINKS else "the solver" for part in cold)
    print(f"Compiling {names}; later runs skip this.", file=sys.stderr)
    shares = dict.fromkeys(cold, 0.0)

    def compile_part(part: str) -> None:
        helps = ["--then", cold[0]] if part == LINKS != cold[0] and usable_cores() > 1 else []
        command = python_command("workers.solver.compile", part, "--progress", *helps)
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
            for line in process.stdout or ():
                compiled, kernels = map(int, line.split())
                shares[part] = max(shares[part], 0.95 * compiled / max(kernels, 1))
        shares[part] = 1.0

    with shown_share("compiling") as show, ThreadPoolExecutor(usable_cores()) as pool:
        running = [pool.submit(compile_part, part) for part in cold]
        for part in cold:  # the command needs these next, and would otherwise import them only then
            importlib.import_module(module_of(part))
        while wait(running, timeout=0.25).not_done:
            show(sum(shares.values()) / len(shares))


def _cold(parts: Sequence[str]) -> list[str]:
    from commplan.solving.kernels import is_compiled  # numba takes a while to load, and `--url` needs none
    from workers.solver.compile import module_of

    return [part for part in parts if not is_compiled(module_of(part))]
