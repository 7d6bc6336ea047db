"""Keeps a kernel's machine code between runs.

numba's own cache needs a writable source folder and misses edits to helpers in other files. This one lives in the
user's cache folder. Its key is all that the code was made from: the kernel, the kernels that it calls, the constants
that they read and the types of the arguments. No other edit recompiles anything.
"""

import dis
import hashlib
import inspect
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import serialize, types
from numba.core.compiler import CompileResult

from commplan.solving.kernels.parts import cache_folder, fingerprint, target


class MachineCodeCache:
    """Stands in for numba's cache of one kernel."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    @property
    def cache_path(self) -> Path:
        return cache_folder() / str(self._kernel.py_func.__module__)

    def load_overload(self, arguments: Any, context: Any) -> Any:
        try:
            saved, constants = pickle.loads(self._file(arguments).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError, ImportError, AttributeError):
            return None  # missing, cut short, or of a result type that has moved
        context.refresh()
        compiled = CompileResult._rebuild(context, *saved)
        # A caller that was loaded first has brought this kernel's constants, without those of its entry from Python.
        compiled.environment.consts.extend(constants[len(compiled.environment.consts) :])
        return compiled

    def save_overload(self, arguments: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(f"{self._kernel.__name__} reads a global array that is too large to keep. Pass it in.")
        with suppress(OSError):  # a full disk costs the next run time, and this one nothing
            self.cache_path.mkdir(exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=self.cache_path, delete=False) as file:
                file.write(serialize.dumps((compiled._reduce(), compiled.environment.consts)))
            Path(file.name).chmod(0o644)
            Path(file.name).replace(self._file(arguments))

    def _file(self, arguments: Any) -> Path:
        compiler = fingerprint("commplan.solving.kernels.compiler")
        key = _hashed(compiler, target(), _digest(self._kernel), *map(_described_type, arguments))
        return self.cache_path / f"{self._kernel.__name__}-{key}.nbc"


def _hashed(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:20]


@cache
def _digest(kernel: Any) -> str:
    function = kernel.py_func
    read = (f"{name}={_described(value)}" for name, value in _globals_read(function))
    return _hashed(repr(kernel.targetoptions), _described((function.__code__, function.__defaults__)), *read)


def _globals_read(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """With `module.name` for what is read through a module, and the variables of an enclosing function."""
    yield from zip(function.__code__.co_freevars, (c.cell_contents for c in function.__closure__ or ()), strict=True)
    waiting = [function.__code__]
    while waiting:
        code, value = waiting.pop(), None
        waiting += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        for step in dis.get_instructions(code):
            if step.opname == "LOAD_GLOBAL":
                value = function.__globals__.get(step.argval)
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
                value = getattr(value, step.argval)
            elif step.opname != "EXTENDED_ARG":
                value = None
            if value is not None:
                yield step.argval, value


def _described(value: Any) -> str:
    """Equal for two values only if they compile alike."""
    if hasattr(value, "py_func"):
        return _digest(value)
    if isinstance(value, CodeType):
        return _described((value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_argcount))
    if isinstance(value, tuple):
        return f"{getattr(value, '_fields', '')}({','.join(map(_described, value))})"
    if isinstance(value, frozenset):
        return repr(sorted(map(_described, value)))
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, value.strides, value.tobytes()))
    if isinstance(value, type) and issubclass(value, tuple):
        return _described_class(value)
    if definition := getattr(value, "_defn", None):  # an intrinsic
        return inspect.getsource(definition)
    if isinstance(value, ModuleType) or callable(value):
        return f"{getattr(value, '__module__', '')}.{value.__name__}"
    return repr(value)


def _described_class(named_tuple: Any) -> str:
    defaults = _described(tuple(named_tuple._field_defaults.items()))
    return f"{named_tuple.__module__}.{named_tuple.__qualname__}{named_tuple._fields}{defaults}"


def _described_type(kind: Any) -> str:
    """numba's name for a named tuple leaves out its fields, whose order the code depends on."""
    if not isinstance(kind, types.BaseTuple):
        return str(kind)
    named = _described_class(kind.instance_class) if isinstance(kind, types.BaseNamedTuple) else ""
    return f"{named}({','.join(map(_described_type, kind))})"
