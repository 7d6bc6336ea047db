"""The cache folder, and the marks in it that say which parts are compiled.

A mark is read without importing its part, so it goes by the text of every module that the part imports. A mark that
is stale for nothing costs one warm-up, which finds each kernel in the cache.
"""

import atexit
import gc
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock
from llvmlite import binding as llvm
from platformdirs import user_cache_path

_SOURCE_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(r"^from (commplan[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CONFIG: Any = numba.config
JIT = not _CONFIG.DISABLE_JIT


@contextmanager
def compiling(module: str) -> Iterator[None]:
    """Held while a solver warms up, so that processes starting together compile it once."""
    with ExitStack() as held:
        if not is_compiled(module):
            held.enter_context(FileLock(cache_folder() / f"{module}.lock"))
            if gc.isenabled():  # numba makes millions of objects that live on; searching them took a tenth of its time
                gc.disable()
                held.callback(gc.enable)
        yield
    _marker(module).touch()


def is_compiled(module: str) -> bool:
    return _marker(module).exists()


def _marker(module: str) -> Path:
    return cache_folder() / f"{module}-{fingerprint(module)}-{target()}.compiled"


@cache
def target() -> str:
    """What numba keeps separate code for. Machines that share a cache folder must each compile for themselves."""
    name, features = _CONFIG.CPU_NAME, _CONFIG.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot list those of every processor
            features = llvm.get_host_cpu_features().flatten()
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name() if name is None else name, features
    described = processor, bool(_CONFIG.ENABLE_AVX), sys.implementation.cache_tag, JIT
    return hashlib.sha256(repr(described).encode()).hexdigest()[:8]


@cache
def cache_folder() -> Path:
    folder = Path(os.environ.get("COMMPLAN_CACHE_DIR") or user_cache_path("commplan")) / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # A read-only cache still saves compiling: work on a copy, which child processes share.
        os.environ["COMMPLAN_CACHE_DIR"] = copy = tempfile.mkdtemp(prefix="commplan-cache-")
        atexit.register(shutil.rmtree, copy, ignore_errors=True)
        read_only, folder = folder, Path(copy) / "kernels"
        folder.mkdir()
        with suppress(OSError):
            shutil.copytree(read_only, folder, dirs_exist_ok=True)
        for copied in (folder, *folder.rglob("*")):
            copied.chmod(0o700)
    return folder


@cache
def _source(module: str) -> tuple[str, list[str]]:
    """A module's text, and the names it imports that may be commplan modules."""
    stem = _SOURCE_ROOT.joinpath(*module.split("."))
    path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    text = path.read_text(encoding="utf-8") if path.is_file() else ""
    imported = []
    for package, names in _IMPORT.findall(text):
        imported += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return text, imported


@cache
def fingerprint(module: str) -> str:
    """Changes with the text of a module, or of any that it imports."""
    reached, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _source(name)[1]
    texts = [numba.__version__, np.__version__, *(_source(name)[0] for name in sorted(reached))]
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]
