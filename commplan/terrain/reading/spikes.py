"""Finds the single cells, or clumps of up to four, that stand far above or below all the ground around them."""

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.terrain.elevation import Heights

DOUBTFUL, IMPOSSIBLE = 100.0, 300.0
"""Metres beyond all the surrounding ground. A tower or a rock may be the first, and hardly the second.
Where cells are large, half a cell and a whole one take their place."""
RELIEF = 2
"""Times the relief of the surrounding ground that a spike must also be, as a summit is not."""
LARGEST_CLUMP = 4
"""Cells. A wider one may be a butte, and to remove real ground would make links look too good."""
_ROWS_AT_ONCE = 64


def remove_spikes(heights: Heights, cell_size: float, lowest: float, warnings: list[str]) -> bool:
    """Makes them voids, and says whether there were any. Values under `lowest` are left to be judged as voids."""
    found = [
        _spikes(heights, top, lowest, max(DOUBTFUL, cell_size / 2)) for top in range(0, len(heights), _ROWS_AT_ONCE)
    ]
    rows, columns, excess = (np.concatenate(part) for part in zip(*found, strict=True))
    near = np.hstack([_around(heights, rows, columns, distance) for distance in (1, 2, 3)])
    fellows = (abs(near - heights[rows, columns][:, None]) < excess[:, None] / 2).sum(axis=1)
    faults = (excess > max(IMPOSSIBLE, cell_size)) & (fellows < LARGEST_CLUMP)
    for chosen, fate in (
        (faults, "No real ground does that, so each such cell was filled from its surroundings."),
        (~faults, "They were kept. If no tower or rock stands there, mend the file, as a spike can block a link."),
    ):
        if count := int(chosen.sum()):
            worst = np.argmax(excess * chosen)
            warnings.append(
                f"Spikes or pits in {count:,} cell{'s' * (count > 1)} stand up to {excess[worst]:,.0f} m from all the "
                f"ground around, as in row {rows[worst] + 1:,}, column {columns[worst] + 1:,}. {fate}"
            )
    heights[rows[faults], columns[faults]] = np.nan
    return bool(faults.any())


def _spikes(heights: Heights, top: int, lowest: float, least: float) -> tuple[Ints, Ints, Floats]:
    """The rows, the columns and the excess of those in one band of rows."""
    band = heights[top : top + _ROWS_AT_ONCE]
    steep, step = np.zeros(band.shape, dtype=bool), abs(band[:, 2:] - band[:, :-2]) > least
    steep[:, 2:] = step
    steep[:, :-2] |= step
    rows, columns = np.nonzero(steep & (band >= lowest))
    rows += top
    drops = abs(_around(heights, rows, columns, 1) - heights[rows, columns][:, None])
    apart = _is_sudden(drops, np.array([least]))
    rows, columns, drops = rows[apart], columns[apart], drops[apart]
    own, found = heights[rows, columns], np.zeros(len(rows))
    for distance in (4, 3, 2):  # a near ring may hold the rest of a clump, or another spike
        ring = _around(heights, rows, columns, distance)
        high, low = np.fmax.reduce(ring, axis=1), np.fmin.reduce(ring, axis=1)
        excess = np.maximum(own - high, low - own).astype(np.float64)
        lone = (excess > np.maximum(least, RELIEF * (high - low))) & (np.isfinite(ring).sum(axis=1) >= 9)
        found = np.where(lone & _is_sudden(drops, excess), excess, found)
    return rows[found > 0], columns[found > 0], found[found > 0]


def _is_sudden(drops: Heights, excess: Floats) -> Bools:
    """The ground climbs to a summit over several cells, and to a spike all at once."""
    return np.asarray(2 * (drops > 0.9 * excess[:, None]).sum(axis=1) > np.isfinite(drops).sum(axis=1))


def _around(heights: Heights, rows: Ints, columns: Ints, distance: int) -> Heights:
    """For each cell, the square ring of cells at that distance. NaN outside the grid."""
    span = range(-distance, distance + 1)
    steps = np.array([(down, right) for down in span for right in span if distance in (abs(down), abs(right))])
    down, right = rows[:, None] + steps[:, 0], columns[:, None] + steps[:, 1]
    inside = (down >= 0) & (down < heights.shape[0]) & (right >= 0) & (right < heights.shape[1])
    return np.where(inside, heights[down * inside, right * inside], np.float32(np.nan))
