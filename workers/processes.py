"""Starting child processes that cannot outlive their parent."""

import ctypes
import os
import signal
import sys

import psutil

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Linear algebra libraries would otherwise start a thread for each core in every process."""
_SET_PARENT_DEATH_SIGNAL = 1


def python_command(module: str, *arguments: str) -> list[str]:
    # -P, so that a package of the same name in the current folder is not run instead.
    return [sys.executable, "-P", "-m", module, *arguments]


def die_with_parent(death: signal.Signals = signal.SIGKILL) -> None:
    """On Linux, get `death` when the thread that started this process ends."""
    if sys.platform == "linux":
        parent = os.getppid()
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, int(death))
        if os.getppid() != parent:
            os._exit(1)


def resident_bytes(pid: int) -> int:
    try:
        return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0
