"""Progress on stderr: a bar on a terminal, else a line for each phase."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from commplan.run import Progress


def figures(objective: float | None, bound: float | None) -> str:
    named = {"objective": objective, "bound": bound}
    return ", ".join(f"{name} {value:.8g}" for name, value in named.items() if value is not None)


@contextmanager
def shown_progress(time_limit: float) -> Iterator[Callable[[Progress], None]]:
    if not sys.stderr.isatty():
        phases: set[str] = set()

        def line(now: Progress) -> None:
            if now.phase not in phases:
                phases.add(now.phase)
                print(f"{now.seconds:6.1f} s  {now.phase}  {figures(now.objective, now.bound)}", file=sys.stderr)

        yield line
        return
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn(), TextColumn("{task.fields[figures]}")
    with Bar(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=time_limit, figures="")
        yield lambda now: bar.update(
            task, description=now.phase, completed=now.seconds, figures=figures(now.objective, now.bound)
        )


@contextmanager
def shown_share(task: str) -> Iterator[Callable[[float], None]]:
    """For work with no clock: takes the share that is done. Off a terminal each tenth gets a line."""
    began = time.monotonic()
    with shown_progress(1.0) as show:

        def shown(share: float) -> None:
            if sys.stderr.isatty():
                show(Progress(task, None, None, share))
            else:
                show(Progress(f"{task}, {int(10 * share) * 10}%", None, None, time.monotonic() - began))

        yield shown
