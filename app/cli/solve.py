"""`commplan solve` and `commplan example`."""

import json
import os
import sys
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NoReturn

import typer

from commplan.errors import InputError, SolveError

if TYPE_CHECKING:
    from commplan.client import Client
    from commplan.planner import AnyPlanner

Planner = Annotated[str, typer.Argument(help="coverage, cluster-heads, backbone, …")]
Terrain = Annotated[
    list[str] | None, typer.Option(help="An elevation file, a folder of them, an id, demo or auto; may be repeated.")
]
LandCover = Annotated[
    list[str] | None,
    typer.Option(help="A raster of land cover, such as cover.tif?scheme=nlcd, polygons, or an id; may be repeated."),
]
Url = Annotated[
    str | None, typer.Option(help="The URL of a service to do the work. Its API key is read from COMMPLAN_API_KEY.")
]
SET_HELP = (
    "A field of the problem or an option, such as range=2000, radio.model=cdma, time_limit=5 or sites=@sites.csv."
)
VARY_HELP = "Solve for each value and print a table: facilities=1..12, range=500..2000..250 or method=auto,milp."
READ_HELP = "How to read the files, such as id=vehicle_id. To set it for one file only, write sites.id=name."
HOME_HELP = "For --format qgc: where to take off and land, as LAT,LON, an MGRS reference or the id of a point."
RESULT_HELP = "Solve nothing, and print this earlier result of the same problem in another --format."
Printed = Literal["json", "geojson", "kml", "csv", "svg", "gpx", "tak", "qgc", "report", "geotiff", "kmz"]


class Exit(IntEnum):
    PLAN = 0
    NO_PLAN = 1
    BAD_INPUT = 2
    NO_SERVICE = 3
    INTERRUPTED = 130


def leave(code: Exit, message: object) -> NoReturn:
    print(message, file=sys.stderr, flush=True)
    sys.stdout.flush()
    # A solver that ignored its deadline may still be in native code, which an orderly exit would wait for or crash in.
    os._exit(code)


def solve(
    context: typer.Context,
    planner: Planner,
    request: Annotated[Path | None, typer.Argument(help="A request as JSON; - for standard input.")] = None,
    sensors: Annotated[Path | None, typer.Option(help="A file of sensors: a table, a map file or a log.")] = None,
    terrain: Terrain = None,
    land_cover: LandCover = None,
    assignments: Annotated[list[str] | None, typer.Option("--set", metavar="FIELD=VALUE", help=SET_HELP)] = None,
    reading: Annotated[list[str] | None, typer.Option("--read", metavar="OPTION=VALUE", help=READ_HELP)] = None,
    format: Annotated[Printed, typer.Option(help="What to print.")] = "json",
    url: Url = None,
    height: Annotated[float | None, typer.Option(help="For --format qgc: metres to fly above the ground.")] = None,
    home: Annotated[str | None, typer.Option(help=HOME_HELP)] = None,
    hold: Annotated[float | None, typer.Option(help="For --format qgc: seconds to stay at the last stop.")] = None,
    period: Annotated[
        int | None, typer.Option(help="For --format geotiff and kmz: the period to show, counted from 0.")
    ] = None,
    vary: Annotated[list[str] | None, typer.Option(metavar="FIELD=VALUES", help=VARY_HELP)] = None,
    earlier: Annotated[Path | None, typer.Option("--result", help=RESULT_HELP)] = None,
) -> None:
    """Solve a problem. The result goes to stdout and progress to stderr; Ctrl-C gives the best plan so far.

    Exit codes: 0 a plan, 1 no plan, 2 bad input, 3 service away or refusing, 130 interrupted.
    """
    from workers.processes import ONE_THREAD

    os.environ.update(ONE_THREAD)  # before numpy loads
    from app.cli.progress import figures
    from app.cli.request import build_request
    from app.cli.solving import solve_here, solve_through, solved_before
    from commplan.client import Client, ServiceError
    from commplan.exports.options import ExportOptions
    from commplan.registry import planner_named

    asked, of_export = ExportOptions(height, home, hold, period=period), list[str]()
    try:
        asked.check(format)
        chosen = planner_named(planner)
        body = build_request(chosen, request, sensors, terrain or [], assignments or [], reading or [], land_cover)
        client = None if url is None else Client(url, os.environ.get("COMMPLAN_API_KEY"), patience=10)
        if earlier is not None and (vary or url):
            raise InputError("", "--result solves nothing, so it goes with neither --vary nor --url. Remove one.")
        if vary:
            source = context.get_parameter_source("format")
            _sweep(client, chosen, body, vary, "text" if source and source.name == "DEFAULT" else format)
        if earlier is not None:
            result, export = solved_before(chosen, body, earlier)
        else:
            result, export = solve_here(chosen, body) if client is None else solve_through(client, chosen, body)
        as_json, code = result.model_dump_json().encode() + b"\n", Exit.PLAN
        try:
            sys.stdout.buffer.write(as_json if format == "json" else export(format, asked, of_export.append))
        except InputError as fault:
            sys.stdout.buffer.write(as_json)
            print(f"commplan: {fault} The result was printed as JSON instead.", file=sys.stderr)
            code = Exit.BAD_INPUT
    except InputError as fault:
        leave(Exit.BAD_INPUT, f"commplan: {fault}")
    except SolveError as fault:
        leave(Exit.NO_PLAN, f"commplan: {fault}")
    except ServiceError as fault:
        leave(Exit.NO_SERVICE, f"commplan: {fault}")
    for warning in dict.fromkeys([*result.warnings, *of_export]):
        print(f"warning: {warning}", file=sys.stderr)
    summary = f"{result.termination} after {result.solve_seconds:.2f} s: {figures(result.objective, result.bound)}"
    leave(Exit.INTERRUPTED if result.termination == "cancelled" else code, summary)


def _sweep(
    client: "Client | None", planner: "AnyPlanner", body: dict[str, Any], vary: list[str], form: str
) -> NoReturn:
    from app.cli.sweeping import sweep_here, sweep_request, sweep_through
    from commplan.sweeps.table import as_text, export_sweep

    if len(vary) > 1:
        raise InputError("", "--vary takes one field. Fix the others with --set.")
    if form not in ("text", "json", "csv", "svg"):
        raise InputError("", f"--vary prints a table, which {form} cannot hold. Use json, csv or svg, or no --format.")
    asked = sweep_request(body, vary[0])
    table = sweep_here(planner, asked) if client is None else sweep_through(client, planner, asked)
    if form in ("text", "json"):
        sys.stdout.buffer.write((as_text(table) if form == "text" else table.model_dump_json() + "\n").encode())
    else:
        sys.stdout.buffer.write(export_sweep(table, "csv" if form == "csv" else "svg"))
    code = {"succeeded": Exit.PLAN, "failed": Exit.NO_PLAN}.get(table.status, Exit.INTERRUPTED)
    leave(code, f"{sum(row.objective is not None for row in table.rows)} of {len(table.rows)} values have a plan")


def example(planner: Planner) -> None:
    """Print a request to start from."""
    from commplan.registry import planner_named

    try:
        print(json.dumps(planner_named(planner).example()))
    except InputError as fault:
        leave(Exit.BAD_INPUT, f"commplan: {fault}")
