"""A process of `CheckPool`. The fork server imports this module, so each new one starts warm."""

import gc
import multiprocessing
import os
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection

from redis import RedisError

import app.checks.tasks  # noqa: F401
from commplan.errors import InputError
from commplan.registry import planner_named
from workers.settings import WorkerSettings
from workers.store.connection import RefusedError

_ANSWERED = (InputError, MemoryError, RedisError, RefusedError)

for _name in WorkerSettings().planners:
    _ = planner_named(_name).request_model, planner_named(_name).evaluation_request_model
gc.freeze()


def _end_with_the_api() -> None:
    api = multiprocessing.parent_process()
    assert api is not None
    api.join()
    os._exit(0)


def serve(api: Connection) -> bool:
    """Returns True if the API wants this process to be the fork server from now on."""
    threading.Thread(target=_end_with_the_api, daemon=True).start()
    with suppress(EOFError, OSError):
        api.send(os.getpid())
        while True:
            function, arguments = api.recv()
            if function is None:
                gc.freeze()
                api.send(None)
                return True
            gc.disable()  # parsing makes millions of objects, and the collector would walk them again and again
            try:
                answer = function(*arguments)
            except _ANSWERED as fault:
                answer = fault.with_traceback(None)
            except Exception:
                answer = RuntimeError(traceback.format_exc())
            api.send(answer)
            del arguments, answer
            gc.enable()
    return False
