"""Compiles inner loops with numba, and keeps the machine code between runs."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from commplan.solving.kernels.compiler import Kernel
from commplan.solving.kernels.parts import JIT, cache_folder, compiling, fingerprint, is_compiled

__all__ = [
    "JIT",
    "NEVER_STOP",
    "StopFlag",
    "cache_folder",
    "compiled_count",
    "compiling",
    "declared",
    "fingerprint",
    "is_compiled",
    "kernel",
    "stopped",
]

Function = TypeVar("Function", bound=Callable[..., Any])
StopFlag = NDArray[np.uint8]
NEVER_STOP: StopFlag = np.zeros(1, dtype=np.uint8)

declared: list[Kernel] = []
"""Every kernel of the modules that are imported."""


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, allocates: bool = False, inline: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, allocates: bool = False, inline: bool = False) -> Any:
    """Compile a function on first use. It releases the GIL, and divides by zero as numpy does.

    Only a kernel that `allocates` may make or return an array. The others count no references to their arguments,
    which could cost more than their work. `inline` is for a short one in a hot loop that takes a large named tuple,
    which a call would copy field by field.
    """
    if function is None:
        return partial(kernel, allocates=allocates, inline=inline)
    if not JIT:
        return function
    declared.append(Kernel(function, allocates=allocates, inline=inline))
    return declared[-1]


def compiled_count() -> int:
    """How many variants of kernels this process has compiled or loaded for calls from Python."""
    return sum(len(compiled.signatures) for compiled in declared)


def _read_afresh(_typing_context: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return numba.uint8(flag), generate


_load_flag: Any = intrinsic(_read_afresh) if JIT else lambda flag: flag[0]


@kernel
def stopped(flag: StopFlag) -> bool:
    """Whether `RunControl.stop_flag` is set. A plain `flag[0]` may be hoisted out of the loop that polls it."""
    return bool(_load_flag(flag) != 0)
