"""A plan as one HTML file to print or mail. It has no script and loads nothing."""

from collections.abc import Iterable, Iterator
from typing import Any

from commplan.exports.report.assumptions import caveats, settings
from commplan.exports.report.tables import layer_tables, own_tables, table
from commplan.exports.spreadsheet import Row
from commplan.exports.svg import draw_plan
from commplan.exports.svg.canvas import Canvas
from commplan.exports.text import markup, readable
from commplan.features import Drawing, Table
from commplan.registry import planner_named
from commplan.results import Result, Termination
from commplan.schema.problem import Problem

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
@page { margin: 14mm; @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
body { font: 10pt/1.4 Helvetica, Arial, sans-serif; color: #1e293b; max-width: 960px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 18pt; margin: 0; overflow-wrap: anywhere }
h2 { font-size: 12pt; margin: 1.4em 0 .4em; break-after: avoid }
p, ul { margin: .4em 0; overflow-wrap: anywhere }
figure { margin: 0 -2.5%; break-inside: avoid }
figure > svg { width: 100%; height: auto }
table { border-collapse: collapse; width: 100%; font-size: 8.5pt; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 2px 8px 2px 0; border-bottom: 1px solid #cbd5e1; vertical-align: top }
th { border-color: #1e293b; vertical-align: bottom }
.long { min-width: 8em; overflow-wrap: anywhere }
tr { break-inside: avoid }
.unbroken { white-space: nowrap }
.note { color: #475569 }
.warnings { border-left: 3px solid #d18b00; padding-left: 1.6em }
@media screen { .table { overflow-x: auto } }
@media print { body { margin: 0; padding: 0 } figure { margin: 0 } table { font-size: 7.5pt } }
</style>"""
_ENDINGS: dict[Termination | None, str] = {
    "optimal": "Proved optimal, under the assumptions below",
    "converged": "The method found nothing better",
    "time_limit": "Stopped at the time limit",
    "iteration_limit": "Stopped at the limit on rounds",
    "cancelled": "Cancelled; the best plan until then",
    None: "Still running; the best plan so far",
}


def write_report(drawing: Drawing, title: str, problem: Problem | None, result: Result[Any, Any] | None) -> bytes:
    canvas = Canvas()
    draw_plan(canvas, drawing)
    parts = [
        f"{_HEAD}<title>{markup(title)}</title></head><body><h1>{markup(title)}</h1>",
        *(_summary(result) if result else ()),
        "<h2>Warnings</h2>",
        _warnings(result),
        f"<figure>{canvas.document(title).decode()}</figure>",
        *own_tables([*drawing.tables, *_doubts(result)]),
        *layer_tables(drawing),
        "<h2>Assumptions</h2>",
        _list(caveats(problem)) + table(settings(problem)) if problem else "<p>Not known: no problem was given.</p>",
        "</body></html>\n",
    ]
    return "\n".join(parts).encode()


def _summary(result: Result[Any, Any]) -> Iterator[str]:
    yield f'<p class="note">{markup(planner_named(result.planner).question)}</p>'
    row: Row = {
        "Planner": result.planner,
        "Method": result.method,
        f"Objective ({'more' if result.sense == 'max' else 'less'} is better)": result.objective,
        "No plan beats": "No bound is proved" if result.bound is None else readable(result.bound),
        "Gap": None if result.gap is None else f"{result.gap:.2%}",
        "Outcome": _ENDINGS[result.termination],
    }
    yield table([row])


def _warnings(result: Result[Any, Any] | None) -> str:
    if result is None:
        return "<p>Not known: no result was given.</p>"
    return _list(result.warnings, "warnings") if result.warnings else "<p>None.</p>"


def _doubts(result: Result[Any, Any] | None) -> list[Table]:
    """A warning speaks of these, and the reader of a report has no JSON to look them up in."""
    doubts = getattr(result.metrics, "link_doubts", None) if result else None
    if doubts is None or not doubts.failing:
        return []
    return [
        Table(f"Links in doubt: they fail under {doubts.other_model}", [link.model_dump() for link in doubts.failing])
    ]


def _list(items: Iterable[str], kind: str = "plain") -> str:
    return f'<ul class="{kind}">{"".join(f"<li>{markup(item)}</li>" for item in items)}</ul>'
