"""Makes machine code only where Python calls in.

Left to itself, numba optimises every function with all that it calls and makes machine code for it, so a helper five
calls deep is compiled five times. Here a kernel is first only translated, to a body. When Python calls a kernel, its
body and those that it calls are linked and optimised as one program, in which LLVM also drops the fields of a named
tuple that a helper never reads. numba has no public form of this, so it is capped at the tested minor version.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding as llvm
from numba.core import dispatcher, errors, types, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from commplan.solving.kernels.lowering import Body, BodyPipeline, Library
from commplan.solving.kernels.machine_code import MachineCodeCache


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], *, allocates: bool, inline: bool) -> None:
        options = {"nopython": True, "error_model": "numpy", "_nrt": allocates, "forceinline": inline}
        options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=options)
        self._compiler: Any = _Compiler(function, self.targetdescr, options, {}, BodyPipeline)
        self._cache = MachineCodeCache(self)

    @property
    def translated(self) -> bool:
        """Whether this process has compiled it, rather than found it in the cache."""
        return bool(self._compiler.bodies)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Types a call from another kernel."""
        parameters, args = self._compiler.fold_argument_types(args, kws)
        body = self._compiler.body(tuple(map(_widened, args)))
        return typing.make_concrete_template("KernelCall", self.__name__, [body.signature]), parameters, args, {}

    def get_overload(self, sig: Any) -> Any:
        """What such a call is linked to."""
        return self._compiler.body(tuple(sig)).library


def _widened(kind: Any) -> Any:
    """One body serves every constant, and every narrow kind of whole number."""
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.bitwidth < 64 else kind


class _Compiler(dispatcher._FunctionCompiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.bodies: dict[tuple[Any, ...], Any] = {}

    def body(self, args: tuple[Any, ...]) -> Any:
        with global_compiler_lock:
            if args not in self.bodies:
                body = super().compile(args, None)
                if not self.targetoptions["_nrt"] and _passes_on_an_array(body):
                    raise errors.TypingError(f"{self.py_func.__name__} passes on an array. It needs `allocates=True`.")
                self.targetdescr.target_context.insert_user_function(body.library, body.fndesc, [body.library])
                self.bodies[args] = body._replace(type_annotation=None)
            return self.bodies[args]

    def compile(self, args: Any, return_type: Any) -> Any:
        """For a call from Python."""
        body = self.body(tuple(args))
        context, described, environment = body.target_context, body.fndesc, body.environment
        program = _Program(context.codegen(), body.library.name)
        program.enable_object_caching()
        program.add_linking_library(body.library)
        with context.push_code_library(program):
            context.create_cpython_wrapper(program, described, environment, body.call_helper, release_gil=True)
        return body._replace(library=program, entry_point=context.get_executable(program, described, environment))

    def _customize_flags(self, flags: Any) -> Any:
        flags.no_compile = True
        return flags


def _passes_on_an_array(body: Any) -> bool:
    """One that is returned to or from a kernel that counts no references would leak, or be freed twice."""
    kinds, results = body.fndesc.typemap, [body.signature.return_type]
    for call, signature in body.fndesc.calltypes.items():
        if getattr(call, "op", "") == "call" and isinstance(kinds[call.func.name], types.Dispatcher):
            results.append(signature.return_type)
    return any(body.target_context.data_model_manager[kind].contains_nrt_meminfo() for kind in results)


class _Program(Library):
    """A kernel's entry from Python, with all that it calls."""

    def finalize(self) -> None:
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in callees_first:
                for callee in library._linking_libraries if isinstance(library, Body | _Program) else ():
                    visit(callee)
                callees_first[library] = None

        visit(self)
        # LLVM links in a function only if something that is there already calls it.
        self._linking_libraries = list(reversed(callees_first))[1:]
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = "internal"
        pruning = llvm.create_new_module_pass_manager()
        pruning.add_global_dead_code_eliminate_pass()
        pruning.add_dead_arg_elimination_pass()
        pruning.add_aggressive_dce_pass()
        pruning.run(self._final_module, self._codegen._pass_builder())
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)
