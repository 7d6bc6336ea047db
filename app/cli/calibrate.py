"""`commplan calibrate`."""

import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from app.cli.solve import Exit, LandCover, Terrain, Url, leave
from commplan.errors import InputError

FILE_HELP = "The log of a range test, or a body for /v1/calibrate; - for standard input."
STATION_HELP = "LAT,LON[,HEIGHT], ID=LAT,LON[,HEIGHT] or a file of points; may be repeated."
SET_HELP = "A field of the request or its link budget, such as surroundings=urban or link_budget=@radios.json."
READ_HELP = "How to read the log, such as rssi=signal or misses=false."


def calibrate(
    file: Annotated[Path, typer.Argument(help=FILE_HELP)],
    stations: Annotated[list[str] | None, typer.Option("--station", help=STATION_HELP)] = None,
    preset: Annotated[str | None, typer.Option(help="The radios, such as meshtastic-868.")] = None,
    terrain: Terrain = None,
    land_cover: LandCover = None,
    assignments: Annotated[list[str] | None, typer.Option("--set", metavar="FIELD=VALUE", help=SET_HELP)] = None,
    reading: Annotated[list[str] | None, typer.Option("--read", metavar="OPTION=VALUE", help=READ_HELP)] = None,
    format: Annotated[Literal["json", "svg"], typer.Option(help="The report, or a plot of it.")] = "json",
    url: Url = None,
) -> None:
    """Fit a link budget to a range test. The report goes to stdout, and a summary to stderr.

    Exit codes: 0 a report, 2 bad input or no fit, 3 service away or refusing.
    """
    from workers.processes import ONE_THREAD

    os.environ.update(ONE_THREAD)  # before numpy loads
    from app.cli.calibrating import build_calibration, calibrate_here, calibrate_through, summary
    from commplan.client import Client, ServiceError

    flags = {"link_budget.preset": preset, "terrain": terrain, "land_cover": land_cover}
    try:
        body = build_calibration(file, stations or [], reading or [], flags, assignments or [])
        client = None if url is None else Client(url, os.environ.get("COMMPLAN_API_KEY"), patience=10)
        report = calibrate_here(body) if client is None else calibrate_through(client, body)
    except InputError as fault:
        leave(Exit.BAD_INPUT, f"commplan: {fault}")
    except ServiceError as fault:
        leave(Exit.NO_SERVICE, f"commplan: {fault}")
    sys.stdout.buffer.write(report.svg() if format == "svg" else report.model_dump_json().encode() + b"\n")
    print(*summary(report), sep="\n", file=sys.stderr)
