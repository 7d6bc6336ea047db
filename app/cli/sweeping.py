"""`commplan solve --vary`, here or through a service. The first Ctrl-C asks for the rows so far."""

import re
import sys
import threading
from collections import defaultdict
from decimal import Decimal
from typing import Any

from app.cli.compiling import compile_before_checking
from app.cli.progress import figures
from app.cli.request import split, value_of, with_paths
from app.cli.solving import limit_overrides, on_first_interrupt, prepared_run, refuse_webhook
from commplan.client import Client
from commplan.errors import InputError, SolveError, shown
from commplan.fields import full_path
from commplan.planner import AnyPlanner
from commplan.reuse import reusing
from commplan.run import Run
from commplan.schema.validation import validated
from commplan.sweeps.schema import MOST_VALUES, SweepRequest, SweepRow, SweepTable, status_of
from commplan.sweeps.variants import checked_variants, summarised, text_of, variant

_NUMBER = r"\s*([-+]?(?:\d{1,30}(?:\.\d{1,30})?))\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?:\.\.{_NUMBER})?")


def sweep_request(body: dict[str, Any], assignment: str) -> SweepRequest:
    field, text = split("--vary", assignment)
    return validated(SweepRequest, body | {"vary": {"field": field, "values": values_in(text)}})


def values_in(text: str) -> list[object]:
    """`1..12`, `0..1..0.25` with a step, JSON values between commas, or a mixture of ranges, numbers and words."""
    if isinstance(listed := value_of(f"[{text}]"), list):
        return listed
    return [value for part in text.split(",") for value in _range(part) or [value_of(part.strip())]]


def _range(text: str) -> list[object]:
    if (found := _RANGE.fullmatch(text)) is None:
        return []
    first, last = Decimal(found[1]), Decimal(found[2])
    step = abs(Decimal(found[3] or 1)).copy_sign(last - first)
    if not step or (last - first) / step >= MOST_VALUES:
        cure = "Give a larger step, as in 100..2000..100."
        raise InputError("", f"--vary takes at most {MOST_VALUES} values, and {shown(text)} has more. {cure}")
    kind = int if first == int(first) and step == int(step) else float
    return [kind(first + index * step) for index in range(int((last - first) / step) + 1)]


def sweep_here(planner: AnyPlanner, sweep: SweepRequest) -> SweepTable:
    """One value after another, each on every core, once all have been checked."""
    refuse_webhook(sweep.webhook)
    compile_before_checking(planner, {"problem": sweep.problem})
    limits = limit_overrides()
    with reusing():
        list(checked_variants(planner, sweep, lambda body: planner.read_request(body, limits).name))
    interrupted, running = threading.Event(), list[Run]()
    warned = defaultdict[str, list[str]](list)

    def interrupt() -> None:
        interrupted.set()
        for run in running:
            run.cancel()

    def solved(value: object) -> dict[str, Any]:
        if interrupted.is_set():
            return {"status": "cancelled"}
        running[:] = [prepared_run(planner, planner.read_request(variant(planner, sweep, value), limits))]
        if interrupted.is_set():
            running[0].cancel()
        try:
            result = running[0].execute()
        except (SolveError, InputError) as fault:
            return {"status": "cancelled"} if interrupted.is_set() else {"status": "failed", "error": str(fault)}
        for warning in result.warnings:
            warned[warning].append(text_of(value))
        status = "cancelled" if result.termination == "cancelled" else "succeeded"
        return {"status": status} | result.model_dump(include={"objective", "bound", "termination"})

    on_first_interrupt(interrupt)
    rows = []
    for index, value in enumerate(sweep.vary.values):
        rows.append(SweepRow(value=summarised(value, index), job=None, **solved(value)))
        _report(sweep.vary.field, rows[-1])
    for warning, values in warned.items():
        print(f"warning: {sweep.vary.field}={','.join(values)}: {warning}", file=sys.stderr)
    return SweepTable(planner=planner.name, name=sweep.name, status=status_of(rows), field=sweep.vary.field, rows=rows)


def sweep_through(client: Client, planner: AnyPlanner, asked: SweepRequest) -> SweepTable:
    field, values = asked.vary.field, asked.vary.values
    if len(path := full_path(planner, field)) == 2:
        values = [with_paths({path[1]: value})[path[1]] for value in values]
    more = asked.model_dump(include={"initial_plan", "name", "labels", "webhook"})
    sweep = client.submit_sweep(planner.name, with_paths(asked.problem), field, values, asked.options, **more)
    print(f"Sweep {sweep.id}", file=sys.stderr)
    interrupted, reported = threading.Event(), set[str | None]()
    on_first_interrupt(interrupted.set)
    while True:
        for row in sweep.rows:
            if row.status not in ("queued", "running") and row.job not in reported:
                reported.add(row.job)
                _report(field, row)
        if sweep.ended:
            return sweep
        sweep = client.cancel_sweep(sweep.id) if interrupted.is_set() else client.wait_sweep(sweep.id, timeout=0.25)


def _report(field: str, row: SweepRow) -> None:
    outcome = row.error or f"{row.termination or row.status}  {figures(row.objective, row.bound)}"
    print(f"{field}={text_of(row.value)}  {outcome}", file=sys.stderr)
