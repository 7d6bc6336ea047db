"""Turns one typed kernel into LLVM code, its *body*, with its calls unresolved and no machine code.

A kernel's named tuples hold hundreds of values. numba takes them apart and puts them together again at every call and
every read, and undoing that was a third of LLVM's work. This writes the short form at once.
"""

from collections import Counter
from typing import Any

from llvmlite import binding as llvm
from llvmlite.ir import InsertValue, IRBuilder
from numba.core import codegen, compiler, ir, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering


class Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, ll_module: Any) -> None:
        """Only tidies. The real work is done once, on the whole program."""
        ll_module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_dead_code_elimination_pass()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        passes.run(ll_module, self._codegen._pass_builder())


class Body(Library):
    def finalize(self) -> None:
        self._finalized = True


class BodyPipeline(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, func: Any) -> Any:
        self.state.library = Body(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [(_LoweringPass if step is NativeLowering else step, why) for step, why in pipeline.passes]
        pipeline.finalize()
        return [pipeline]


class _Builder(IRBuilder):  # type: ignore[misc]
    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        """A field of a tuple that was put together here is the value that was put in."""
        wanted, built = list(idx) if isinstance(idx, tuple | list) else [idx], agg
        while isinstance(built, InsertValue) and len(built.indices) == len(wanted) == 1:
            if built.indices[0] == wanted[0]:
                return built.value
            built = built.aggregate
        return super().extract_value(agg, idx, name)


class _Lower(lowering.Lower):  # type: ignore[misc]
    """Where no references are counted, a variable that is set once, at the top, stays off the stack."""

    def init(self) -> None:
        super().init()
        blocks = self.func_ir.blocks
        times_set = Counter(step.target.name for block in blocks.values() for step in block.find_insts(ir.Assign))
        at_top = () if self.context.enable_nrt else blocks[min(blocks)].find_insts(ir.Assign)
        self._values = {step.target.name: None for step in at_top if times_set[step.target.name] == 1}

    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        self.builder = _Builder(self.entry_block)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._values:
            self._values[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self._values[name] if name in self._values else super().loadvar(name)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:
            super().delvar(name)


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(NativeLowering):  # type: ignore[misc]
    _name = "commplan_lowering"
    lowering_class = _Lower
