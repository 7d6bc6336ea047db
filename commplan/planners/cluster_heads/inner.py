"""Kernels that only other kernels call."""

from typing import Any, NoReturn, cast

from numba.core.registry import CPUDispatcher

from commplan.kernels import Function, kernel


class _Inner(CPUDispatcher):  # type: ignore[misc,unused-ignore]
    def __call__(self, *_arguments: object) -> NoReturn:
        raise TypeError(f"{self.py_func.__name__} can only be called from another kernel.")


def inner_kernel(function: Function) -> Function:
    """A kernel that makes no array and has no entry from Python.

    It compiles faster, and skips the atomic count of references to its arguments, which can cost more than its work.
    """
    compiled: Any = kernel(function)
    if isinstance(compiled, CPUDispatcher):  # not so under NUMBA_DISABLE_JIT
        compiled.targetoptions.update(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
        compiled.__class__ = _Inner
    return cast(Function, compiled)
