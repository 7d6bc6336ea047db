"""The spatial order that puts neighbours into one block."""

import math

from commplan.arrays import Floats, Ints
from commplan.solving.kernels import kernel


@kernel
def sort_spatially(positions: Floats, rows: Ints, finest: int) -> None:
    """Sort both in place as a k-d tree would: every aligned run of 2^k ≥ `finest` rows fills a box of its own."""
    span = 2
    while span < len(rows):
        span *= 2
    while span > finest:
        for first in range(0, len(rows) - span // 2, span):
            last = min(first + span, len(rows))
            _partition(positions, rows, first, last, first + span // 2, _longest_axis(positions, first, last))
        span //= 2


@kernel
def _longest_axis(positions: Floats, first: int, last: int) -> int:
    longest, length = 0, 0.0
    for axis in range(3):
        low, high = math.inf, -math.inf
        for row in range(first, last):
            low, high = min(low, positions[row, axis]), max(high, positions[row, axis])
        if high - low > length:
            longest, length = axis, high - low
    return longest


@kernel
def _partition(positions: Floats, rows: Ints, first: int, last: int, split: int, axis: int) -> None:
    """Hoare's selection: afterwards nothing before `split` is greater along the axis than anything after it."""
    low, high, scramble = first, last - 1, split
    while low < high:
        scramble = (scramble * 48271 + 1) % 2147483647  # a pivot that no regular layout of sensors can defeat
        pivot, left, right = positions[low + scramble % (high - low + 1), axis], low, high
        while left <= right:
            while positions[left, axis] < pivot:
                left += 1
            while positions[right, axis] > pivot:
                right -= 1
            if left <= right:
                rows[left], rows[right] = rows[right], rows[left]
                for column in range(3):
                    held = positions[left, column]
                    positions[left, column], positions[right, column] = positions[right, column], held
                left, right = left + 1, right - 1
        if right < split:
            low = left
        if split < left:
            high = right
