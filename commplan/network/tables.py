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


def distinct_positions(
    problem: TimedProblem, points: Points, periods: Sequence[float] | None = None, *, always: bool = False
) -> tuple[Points, Ints]:
    """A row for each place where a point is in some period, under that point's id. Each point's rows are together.

    Also each point's row in each period, as periods × points, with ABSENT while it is not there. `periods` may name
    instants between them. Points that are `always` there stand at the ends of their tracks.
    """
    times = np.arange(problem.periods) if periods is None else np.array(periods)
    frames = [problem.positions(points, period) for period in (times.tolist() if points.moving else [0])]
    places = np.broadcast_to(np.stack(frames, axis=1), (len(points), len(times), 3))
    present = np.ones(places.shape[:2], dtype=bool)
    if problem.outside_track == "absent" and not always:
        arrives, leaves = problem.tracked_periods(points)
        present = (arrives[:, None] <= times) & (times <= leaves[:, None] - 1)
    moved = present.copy()
    moved[:, 1:] &= (places[:, 1:] != places[:, :-1]).any(axis=2) | ~present[:, :-1]
    rows = np.where(present, moved.cumsum().reshape(moved.shape) - 1, ABSENT)
    table = points.standing_at(points.coordinates).taken(np.nonzero(moved)[0]).standing_at(places[moved])
    return stacked([table], problem.space), np.ascontiguousarray(rows.T)
