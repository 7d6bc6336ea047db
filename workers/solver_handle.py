"""A worker's hold on its solver process."""

import os
import socket
import struct
import subprocess
from multiprocessing.connection import Connection

from workers.messages import Ready
from workers.processes import ONE_THREAD, python_command, resident_bytes

STALL_SECONDS = 10
"""How long a frozen solver can hold up a message that is half sent."""


class SolverGoneError(RuntimeError):
    """Its message says what became of the solver."""


class SolverHandle:
    """Make it on a thread that lasts: on Linux the solver is killed when that thread ends."""

    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
            ours.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", STALL_SECONDS, 0))
        with theirs:
            self._process = subprocess.Popen(
                python_command("workers.solver", str(theirs.fileno())),
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | ONE_THREAD,
            )
        self._pipe = Connection(ours.detach())
        self.pid = self._process.pid
        self.warm = False
        self.idle = False

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    @property
    def memory(self) -> int:
        return resident_bytes(self.pid)

    def send(self, message: object) -> None:
        self.idle = False
        try:
            self._pipe.send(message)
        except OSError:
            raise self._gone() from None

    def receive(self, timeout: float) -> object | None:
        try:
            message: object = self._pipe.recv() if self._pipe.poll(timeout) else None
        except (EOFError, OSError):
            raise self._gone() from None
        if isinstance(message, Ready):
            self.warm = self.idle = True
        return message

    def kill(self) -> None:
        self.idle = False
        self._process.kill()
        self._process.wait()

    def _gone(self) -> SolverGoneError:
        self.kill()
        code = self._process.returncode
        return SolverGoneError(f"its solver {f'was killed by signal {-code}' if code < 0 else f'exited with {code}'}")
