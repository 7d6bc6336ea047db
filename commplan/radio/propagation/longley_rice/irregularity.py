"""Longley-Rice's terrain irregularity, Δh: the interdecile range of the ground about a straight line."""

import math

import numpy as np

from commplan.arrays import Floats
from commplan.radio.propagation.reductions import larger, plus
from commplan.solving.kernels import kernel

SCRATCH_NEEDED = 2 * 245  # twice the most samples


@kernel
def irregularity_of(ground: Floats, step: float, start: float, end: float, scratch: Floats) -> float:
    """Δh in metres, from the ground between `start` and `end`, which count steps."""
    if end - start < 2:
        return 0.0
    decile = min(max(int((end - start + 8) / 10), 4), 25)
    samples, room = scratch[: 10 * decile - 5], scratch[10 * decile - 5 :]
    spacing = (end - start) / (len(samples) - 1)
    for sample in range(len(samples)):
        place = start + spacing * sample
        point = min(int(place), len(ground) - 2)
        before, after = ground[np.uint64(point)], ground[np.uint64(point + 1)]
        samples[sample] = before + (after - before) * (place - point)
    _, tilt = fitted_line(samples)
    for sample in range(len(samples)):
        samples[sample] -= tilt * sample
    interdecile = _nth_highest(samples, 1.0, decile, room) + _nth_highest(samples, -1.0, decile, room)
    return interdecile / share_seen_over((end - start) * step)


@kernel
def share_seen_over(distance: float) -> float:
    """The share of Δh that shows on a path this long (3.9)."""
    return 1 - 0.8 * math.exp(-distance / 50_000)


@kernel
def height_deviation(irregularity: float, distance: float) -> float:
    """The ground's root mean square departure from a smooth curve, within the first Fresnel zone (3.10)."""
    seen = irregularity * share_seen_over(distance)
    return 0.78 * seen * math.exp(-0.5 * math.sqrt(math.sqrt(seen)))


@kernel
def fitted_line(heights: Floats) -> tuple[float, float]:
    """The first height and the rise per step of the least-squares line, in which the two ends count half."""
    steps = len(heights) - 1
    total, moment = (heights[0] + heights[steps]) / 2, (heights[steps] - heights[0]) * steps / 4
    for point in range(1, steps):
        total, moment = plus(total, heights[point]), plus(moment, heights[point] * (point - steps / 2))
    tilt = 12 * moment / ((steps**2 + 2) * steps)
    return total / steps - tilt * steps / 2, tilt


@kernel
def _nth_highest(values: Floats, sign: float, nth: int, room: Floats) -> float:
    """Of `sign` × `values`, with few branches: a sort or a partition would mispredict one for every other value."""
    # Dealt into n hands, each hand has a highest. The least of those is a floor, and few values reach it.
    highest = room[:nth]
    highest[:] = -math.inf
    for deal in range(len(values) // nth):
        dealt = values[deal * nth :]
        for hand in range(nth):
            highest[hand] = larger(highest[hand], sign * dealt[hand])
    floor, kept = math.inf, np.uint64(0)
    for hand in range(nth):
        floor = -larger(-floor, -highest[hand])
    for index in range(len(values)):
        room[kept] = sign * values[index]
        kept += np.uint64(sign * values[index] >= floor)
    return _nth_by_counting(room[:kept], nth, floor)


@kernel
def _nth_by_counting(values: Floats, nth: int, floor: float) -> float:
    """The highest value that n of them reach. Each one tried rules out all those on one side of it."""
    ceiling = math.inf
    for start in (3, 0, 5, 2, 4, 1):  # neighbours on the ground are alike, and would rule out little
        for index in range(start, len(values), 6):
            tried = values[index]
            if (floor < tried) & (tried < ceiling):
                reaching = 0
                for other in range(len(values)):
                    reaching += int(values[other] >= tried)
                if reaching == nth:
                    return float(tried)
                floor, ceiling = (tried, ceiling) if reaching > nth else (floor, tried)
    return floor
