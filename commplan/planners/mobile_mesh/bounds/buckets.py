"""The one step of `best_earnings` that must take all of a state's buckets at once, which the compiler does not find."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from commplan.solving.kernels import JIT

BUCKETS = 16


def _vectorised(_typing_context: Any, values: Any, here: Any, there: Any, shift: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        floats, whole = ir.VectorType(ir.FloatType(), BUCKETS), ir.VectorType(ir.IntType(32), BUCKETS)
        places = arguments[1], builder.sub(arguments[2], arguments[3])
        target, source = (builder.bitcast(builder.gep(data, [place]), floats.as_pointer()) for place in places)
        old, new = builder.load(target, align=4), builder.load(source, align=4)
        first = builder.insert_element(whole(None), builder.trunc(arguments[3], whole.element), whole.element(0))
        inside = builder.icmp_signed(
            ">=", whole(list(range(BUCKETS))), builder.shuffle_vector(first, first, whole(None))
        )
        new = builder.select(inside, new, old)
        builder.store(builder.select(builder.fcmp_ordered(">", new, old), new, old), target, align=4)

    return numba.void(values, numba.int64, numba.int64, numba.int64), generate


def _plain(values: NDArray[np.float32], here: int, there: int, shift: int) -> None:
    target = values[here + shift : here + BUCKETS]
    np.maximum(target, values[there : there + BUCKETS - shift], out=target)


raise_to: Callable[[Any, Any, Any, Any], None] = intrinsic(_vectorised) if JIT else _plain
"""`raise_to(values, here, there, shift)` raises `values[here + b]` to `values[there + b - shift]`, for b ≥ shift.

It reads from `there - shift` on, so that must be inside the array.
"""
