"""The frame-by-frame baseline: each period is clustered by itself, and identities are matched afterwards."""

import numpy as np

from commplan.arrays import Floats
from commplan.planners.tracking.assignment.linking import chase
from commplan.planners.tracking.instance import Control, Instance
from commplan.planners.tracking.schema import TrackingOptions
from commplan.solving.annealing.kmeans import kmeans, lloyd
from commplan.solving.searchers import SEARCHERS


def frame_by_frame(instance: Instance, options: TrackingOptions, control: Control) -> Floats | None:
    """A round is one more start of k-means on every period. None if stopped before any period was clustered."""
    periods, count, _ = instance.shape
    centres, costs = np.zeros(instance.shape), np.full(periods, np.inf)
    used = np.zeros((periods, count), dtype=bool)
    known = None if instance.start is None else instance.states(instance.start)
    generators = np.random.default_rng(options.seed).spawn(SEARCHERS)

    def cluster(searcher: int) -> None:
        for period in range(searcher, periods, SEARCHERS):
            if control.should_stop():
                return
            sensors, weights = instance.sensors[period], instance.weights_in(period)
            found = kmeans(sensors, weights, count, generators[searcher], control.stop_flag)
            if known is not None and done == 0:
                kept = lloyd(sensors, weights, known[period], 300, control.stop_flag)
                found = kept if kept.cost < found.cost else found
            if found.cost < costs[period]:
                centres[period], costs[period] = found.centres, found.cost
                used[period] = np.bincount(found.labels, weights, count) > 0

    tracks, done = None, 0
    while done < options.restarts and control.may_iterate(done):
        control.phase = "clustering periods"
        control.map(cluster, range(SEARCHERS))
        done += 1
        if not (reached := np.isfinite(costs)).any():
            break
        if not reached.all() and options.method != "auto":
            control.warn("Time ran out before every period was clustered. Raise `time_limit`, or use `auto`.")
        latest = np.maximum.accumulate(np.where(reached, np.arange(periods), reached.argmax()))
        tracks = chase(instance, centres[latest], control, used[latest])
        instance.offer(control, float(instance.assign(tracks, control).costs.mean()), tracks)
    return tracks
