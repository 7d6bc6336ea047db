"""A lighter kind of kernel for the search's many small functions."""

from commplan.kernels import Function, kernel


def helper(function: Function) -> Function:
    """A kernel that allocates nothing and that only kernels may call: it has no entry from Python.

    It counts no references to its arguments, which would take up to half of the search's time.
    """
    compiled = kernel(function)
    getattr(compiled, "targetoptions", {}).update(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return compiled
