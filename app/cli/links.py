"""`commplan links`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from app.cli.solve import Exit, LandCover, Terrain, Url, leave
from commplan.errors import InputError

END_HELP = "One end of the links, as LAT,LON or a file of points. It may be repeated."
READ_HELP = "How to read the files, such as antenna_height=Height. To set it for one end only, write from.id=name."
SET_HELP = "A field of the request or its link budget, such as outside_terrain=sea or node.antenna_height=10."


def links(
    request: Annotated[Path | None, typer.Argument(help="A body for /v1/links; - for standard input.")] = None,
    origins: Annotated[list[str] | None, typer.Option("--from", help=f"A node: {END_HELP}")] = None,
    targets: Annotated[list[str] | None, typer.Option("--to", help=f"A sensor: {END_HELP}")] = None,
    preset: Annotated[str | None, typer.Option(help="The radios, such as meshtastic-868.")] = None,
    terrain: Terrain = None,
    land_cover: LandCover = None,
    assignments: Annotated[list[str] | None, typer.Option("--set", metavar="FIELD=VALUE", help=SET_HELP)] = None,
    reading: Annotated[list[str] | None, typer.Option("--read", metavar="OPTION=VALUE", help=READ_HELP)] = None,
    profiles: Annotated[bool, typer.Option("--profiles", help="Add the ground and the ray along each link.")] = False,
    job: Annotated[str | None, typer.Option(help="Check the plan of this job of the service at --url.")] = None,
    solved: Annotated[
        tuple[Path, Path] | None,
        typer.Option(
            metavar="REQUEST RESULT",
            help="Check a plan from two files: the request that `solve` was given, and the result that it printed.",
        ),
    ] = None,
    url: Url = None,
) -> None:
    """Check radio links over the ground. The report goes to stdout as JSON, and a summary to stderr.

    Exit codes: 0 a report, 2 bad input, 3 service away or refusing.
    """
    from workers.processes import ONE_THREAD

    os.environ.update(ONE_THREAD)  # before numpy loads
    from app.cli.links_request import build_links_request, check_here, check_through, summary
    from commplan.client import Client, ServiceError

    flags = {
        "link_budget.preset": preset,
        "terrain": terrain,
        "land_cover": land_cover,
        "profiles": profiles,
        "job": job,
    }
    try:
        body = build_links_request(request, origins or [], targets or [], flags, assignments or [], reading or [])
        if url is None:
            report = check_here(body, solved)
        elif solved is None:
            report = check_through(Client(url, os.environ.get("COMMPLAN_API_KEY"), patience=10), body)
        else:
            raise InputError(
                "", "--solved works only on this machine. Drop --url, or name a job of the service with --job."
            )
    except InputError as fault:
        leave(Exit.BAD_INPUT, f"commplan: {fault}")
    except ServiceError as fault:
        leave(Exit.NO_SERVICE, f"commplan: {fault}")
    sys.stdout.buffer.write(report.model_dump_json().encode() + b"\n")
    print(*summary(report), sep="\n", file=sys.stderr)
