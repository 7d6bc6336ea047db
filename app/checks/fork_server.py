"""The process that forks check processes. It has no threads, which the API has once it serves."""

import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any


def serve_forks(requests: socket.socket, not_ours: Sequence[socket.socket]) -> None:
    """Forks a process for each socket that arrives, until the API goes away."""
    for inherited in not_ours:
        inherited.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the system then reaps them
    from app.checks.process import serve

    while sent := socket.recv_fds(requests, 1, 1)[1]:
        with Connection(sent[0]) as api, suppress(OSError):  # the machine may be short of memory for a while
            if os.fork() == 0:
                try:
                    requests.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    if serve(api):
                        with socket.socket(fileno=api.fileno()) as theirs:
                            serve_forks(theirs, [])
                finally:
                    os._exit(0)


class ForkServer:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._requests: socket.socket | None = None
        self._warm: socket.socket | None = None
        self._servers: list[BaseProcess] = []
        """Dead ones too: their check processes would take the closing of a server's handle for the API's end."""

    def start_as_copy(self, listener: socket.socket) -> None:
        """Of this process, which must have no thread yet. It then need not import what the API already has.

        Not where Python spawns: on macOS a copy can crash in system libraries that the API has used, as for DNS.
        """
        if multiprocessing.get_start_method() != "spawn":
            ours, theirs = socket.socketpair()
            self._start("fork", ours, theirs, not_ours=[ours, listener])

    def adopt(self, pipe: Connection) -> None:
        """Makes the check process at this pipe the server, so that new ones start with all that it has loaded."""
        pipe.send((None, ()))
        pipe.recv()
        with pipe, self._lock:
            self._warm = socket.socket(fileno=os.dup(pipe.fileno()))

    def fork(self) -> Connection:
        """The pipe to a new check process. A server that has died is replaced by one that imports for itself."""
        ours, theirs = socket.socketpair()
        with self._lock, theirs:
            if not (self._send(self._warm, theirs) or self._send(self._requests, theirs)):
                self._start("spawn", *socket.socketpair(), not_ours=[])
                self._send(self._requests, theirs)
        return Connection(ours.detach())

    @staticmethod
    def _send(server: socket.socket | None, channel: socket.socket) -> bool:
        with suppress(ConnectionError):
            return server is not None and socket.send_fds(server, [b"."], [channel.fileno()]) > 0
        return False

    def _start(self, how: str, ours: socket.socket, theirs: socket.socket, not_ours: list[socket.socket]) -> None:
        context: Any = multiprocessing.get_context(how)
        with theirs:
            server = context.Process(target=serve_forks, args=(theirs, not_ours), daemon=True)
            server.start()
        self._servers.append(server)
        self._requests = ours
