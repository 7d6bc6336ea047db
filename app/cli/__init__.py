"""The command line. Commands import what they need when they run, so each starts quickly."""

import typer

from app.cli import calibrate, links, service, solve

commands = typer.Typer(
    help="Plans communication networks.", no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
for command in (
    service.serve,
    service.api,
    service.worker,
    solve.solve,
    links.links,
    calibrate.calibrate,
    solve.example,
):
    commands.command()(command)
commands.command("compile")(service.compile_solvers)


def main() -> None:
    commands(prog_name="commplan")
