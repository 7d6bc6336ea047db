"""The commands that run the service."""

import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from app.settings import Settings

Host = Annotated[str, typer.Option(envvar="COMMPLAN_HOST", help="Address to listen on.")]
Port = Annotated[int, typer.Option(envvar="COMMPLAN_PORT", min=0, max=65535, help="Port to listen on; 0 for any.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="How many jobs to solve at once. The default is one for every two cores.")
]
Queues = Annotated[
    str | None,
    typer.Option(
        help="Take only these jobs. Name `short` or `long` jobs, a planner, or both joined by a dot, as in "
        "long,mesh,short.coverage."
    ),
]
AllowNoKeys = Annotated[
    bool, typer.Option("--allow-no-keys", help="Allow listening beyond this machine without API keys.")
]


@contextmanager
def _settings(**flags: object) -> "Iterator[Settings]":
    """Flags go into the environment, where child processes find them too."""
    from app.launch.startup import StartupError, read_settings
    from commplan.errors import InputError

    os.environ.update({f"COMMPLAN_{name.upper()}": str(value) for name, value in flags.items() if value})
    try:
        if sys.platform == "win32":
            raise StartupError("The service needs Linux or macOS. Use WSL or Docker; `commplan solve` works here.")
        yield read_settings()
    except (StartupError, InputError) as fault:
        print(f"commplan: {fault}", file=sys.stderr)
        raise typer.Exit(2) from None


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: Annotated[Path | None, typer.Option(help="Where jobs and results are kept across restarts.")] = None,
    workers: Workers = None,
    allow_no_keys: AllowNoKeys = False,
) -> None:
    """Run the API, the workers and, unless COMMPLAN_REDIS_URL is set, an embedded Redis-protocol server."""
    from app.launch import startup, supervisor

    with _settings(data_dir=data_dir, workers=workers, allow_no_keys=allow_no_keys) as settings:
        if data_dir and settings.redis_url:
            raise startup.StartupError("With COMMPLAN_REDIS_URL set, the data is in that Redis. Drop --data-dir.")
        startup.require_terrain_dir(settings)
        supervisor.serve(settings, startup.listen(host, port, settings))


def api(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    allow_no_keys: AllowNoKeys = False,
    inherited: Annotated[int | None, typer.Option("--socket", hidden=True)] = None,
) -> None:
    """Run the API alone, against COMMPLAN_REDIS_URL."""
    from app.launch import api_process, startup

    with _settings(allow_no_keys=allow_no_keys) as settings:
        startup.require_redis(settings)
        startup.require_terrain_dir(settings)
        if inherited is not None:
            listener = socket.socket(fileno=inherited)
            listener.set_inheritable(False)
        else:
            listener = startup.listen(host, port, settings)
            print(f"The API is starting on port {listener.getsockname()[1]}; its docs are at /docs.", flush=True)
        api_process.run_api(settings, listener)


def worker(workers: Workers = None, queues: Queues = None) -> None:
    """Run workers alone, against COMMPLAN_REDIS_URL. SIGTERM hands their jobs back."""
    from app.launch import startup
    from workers.pool.worker import run_worker

    with _settings(workers=workers, queues=queues) as settings:
        startup.require_redis(settings)
        raise typer.Exit(run_worker(settings))


def compile_solvers() -> None:
    """Compile the solvers and the propagation models now, so that the first start is as quick as later ones."""
    from workers.solver import compile

    with _settings() as settings:
        raise typer.Exit(
            0 if compile.compile_solvers([*settings.planners, compile.LINKS], settings.capacity.cores) else 1
        )
