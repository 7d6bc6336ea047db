"""Sets as bits, 64 to a word."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from commplan.arrays import Bools
from commplan.solving.kernels import JIT, kernel

Words: TypeAlias = NDArray[np.int64]
"""Member m of a set is bit m % 64 of word m // 64, along the last axis."""


def packed(members: Bools) -> Words:
    padding = [(0, 0)] * (members.ndim - 1) + [(0, -members.shape[-1] % 64 if members.shape[-1] else 64)]
    return np.ascontiguousarray(np.packbits(np.pad(members, padding), axis=-1, bitorder="little")).view(np.int64)


def unpacked(words: Words, count: int) -> Bools:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, count=count, bitorder="little").view(bool)


def _trailing_zeros(_typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.int64), generate


lowest_bit: Callable[[Any], int] = (
    intrinsic(_trailing_zeros) if JIT else lambda word: (int(word) & -int(word)).bit_length() - 1
)
"""Of a word that is not 0. `word &= word - 1` then clears it."""


@kernel(inline=True)
def has(sets: Words, row: int, member: int) -> bool:
    return bool(sets[row, member >> 6] >> (member & 63) & 1)
