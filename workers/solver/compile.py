"""Compiles the planners' solvers and the propagation models, first those that a job waits for."""

import gc
import importlib
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from commplan.registry import solver_of
from commplan.solving.kernels import declared, is_compiled
from commplan.solving.loading import LINK_MODELS, load_link_models, load_solver
from workers.logs import log
from workers.processes import die_with_parent, python_command
from workers.store.queues import LINKS

__all__ = ["LINKS", "Compiler", "compile_solvers", "load_part", "module_of"]

RETRY_SECONDS = 10.0


def module_of(part: str) -> str:
    return LINK_MODELS if part == LINKS else solver_of(part)


def load_part(part: str) -> None:
    load_link_models() if part == LINKS else load_solver(part)


def _cold(parts: Sequence[str]) -> list[str]:
    # The propagation models first: the API compiles them as it starts, and so takes the place of one process here.
    cold = sorted((part for part in parts if not is_compiled(module_of(part))), key=lambda part: part != LINKS)
    if cold:
        log("compiling solvers, on the first start only", planners=cold)
    return cold


def compile_solvers(parts: Sequence[str], processes: int) -> bool:
    """Whether all compiled. The compiler holds the GIL, so each part gets a process."""
    with ThreadPoolExecutor(processes) as pool:
        return not any(list(pool.map(subprocess.call, (python_command(__name__, part) for part in _cold(parts)))))


class Compiler:
    """Compiles in other processes, and never blocks."""

    def __init__(self, parts: Sequence[str], processes: int) -> None:
        self._cold, self._processes = _cold(parts), processes
        self._ready = [part for part in parts if part not in self._cold]
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._retry_at: dict[str, float] = {}

    @property
    def finished(self) -> bool:
        return not (self._cold or self._ready)

    def advance(self, asked_for: Sequence[str]) -> list[str]:
        """The parts that have become ready to load. One that nobody waits for gives way to one `asked_for`."""
        self._collect()
        due = [part for part in self._cold if self._retry_at.get(part, 0) <= time.monotonic()]
        wanted = sorted(due, key=lambda part: (part not in asked_for, part not in self._running))[: self._processes]
        for part in self._running.keys() - wanted:
            self._stop(part)
        for part in wanted:
            if part not in self._running:
                log("compiling", part=part)
                self._running[part] = subprocess.Popen(python_command(__name__, part))
        ready, self._ready = self._ready, []
        return ready

    def close(self) -> None:
        for part in list(self._running):
            self._stop(part)

    def _collect(self) -> None:
        for part, process in list(self._running.items()):
            if (code := process.poll()) is None:
                continue
            del self._running[part]
            if code == 0:
                self._cold.remove(part)
                self._ready.append(part)
            else:
                log("compiling failed", logging.ERROR, part=part, exit_code=code)
                self._retry_at[part] = time.monotonic() + RETRY_SECONDS

    def _stop(self, part: str) -> None:
        """Each kernel is saved as it is compiled, so little is lost."""
        process = self._running.pop(part)
        process.kill()
        process.wait()


def _report_progress() -> None:
    """Prints how many kernels are compiled and how many there are, for `commplan solve` to show."""
    while True:
        time.sleep(0.5)
        print(sum(kernel.translated for kernel in declared), len(declared), flush=True)


if __name__ == "__main__":
    die_with_parent()
    if "--progress" in sys.argv:
        threading.Thread(target=_report_progress, daemon=True).start()
    gc.disable()
    load_part(sys.argv[1])
    if "--then" in sys.argv:  # a solver that another process is compiling may have kernels to share out
        getattr(importlib.import_module(solver_of(sys.argv[-1])), "warm_up_last", lambda: None)()
    os._exit(0)  # every kernel is saved, and freeing numba's objects one by one takes seconds
