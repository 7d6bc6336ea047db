"""Tables of points that stand still, to be the ends of links."""

from collections.abc import Sequence

import numpy as np

from commplan.arrays import Ints
from commplan.geometry.space import Space
from commplan.points.table import Points
from commplan.schema.problem import TimedProblem

ABSENT = -1


def stacked(lists: Sequence[Points], space: Space) -> Points:
    """One list after another. Each point keeps its id, its weight and its own fields, but does not move."""
    names = {name for points in lists for name in points.columns}
    heights = [np.zeros(len(one), dtype=bool) if one.heights_given is None else one.heights_given for one in lists]
    return Points(
        ids=[name for points in lists for name in points.ids],
        coordinates=np.concatenate([points.coordinates for points in lists]),
        weights=np.concatenate([points.weights for points in lists]),
        space=space,
        columns={name: np.concatenate([points.column(name, np.nan) for points in lists]) for name in names},
        heights_given=np.concatenate(heights),
    )


def distinct_positions(problem: TimedProblem, points: Points) -> tuple[Points, Ints]:
    """A row for each place where a point is in some period, under that point's id.

    Also each point's row in each period, as periods × points, with ABSENT while it is not there.
    """
    rows, last = np.full((problem.periods, len(points)), ABSENT), np.full(len(points), ABSENT)
    before, parts, count = np.full((len(points), 3), np.nan), [], 0
    for period in range(problem.periods):
        now, present = problem.positions(points, period), problem.present(period, points)
        moved = np.flatnonzero(present & (now != before).any(axis=1))
        parts.append(points.standing_at(now).taken(moved))
        before[moved], last[moved], count = now[moved], count + np.arange(len(moved)), count + len(moved)
        rows[period, present] = last[present]
    return stacked(parts, problem.space), rows
