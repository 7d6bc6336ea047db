"""The best positions in each period, as if resources could be anywhere at once.

Neighbouring periods are nearly the same problem. So a period's clusters start its neighbours, a gain found in one
period spreads both ways for as long as it helps, and a period is looked at again only when a neighbour has changed.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.tracking.instance import Control, Instance
from commplan.planners.tracking.methods.auto.local_search import GAIN, relocate
from commplan.solving.annealing.kmeans import lloyd, seed_centres
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.random_numbers import random_state
from commplan.solving.searchers import SEARCHERS

ROUNDS = 100
GOLDEN_SECTION = 0.618034
SEARCHED_PERIODS = 16
SEARCHED_PAIRS = 600_000
"""In one round a searcher takes that many periods, or more while they hold fewer sensor-resource pairs than this."""


class PeriodClusters(NamedTuple):
    """The clustering of every period."""

    sensors: Floats
    weights: Floats
    """A row for each period, or one for all."""
    centres: Floats
    labels: Ints
    costs: Floats
    """Infinite until a period has been solved."""
    new_to_previous: Bools
    """Whether a period has changed since the one before it was started from it."""
    new_to_next: Bools


class PeriodSweeps:
    def __init__(self, instance: Instance, control: Control) -> None:
        periods, sensors, _ = instance.sensors.shape
        centres, labels = np.zeros(instance.shape), np.zeros((periods, sensors), np.int32)
        costs, new = np.full(periods, np.inf), np.zeros(periods, np.bool_)
        self.clusters = PeriodClusters(instance.sensors, instance.weights, centres, labels, costs, new, new.copy())
        self._instance, self._control = instance, control
        self._stretches = [part for part in np.array_split(np.arange(periods), SEARCHERS) if len(part)]
        self._generators = control.rng.spawn(SEARCHERS)
        self._rounds = 0

    @property
    def cost(self) -> float:
        return float(self.clusters.costs.mean())

    @property
    def centres(self) -> Floats:
        """Periods that a stop left unsolved have those of the last one solved."""
        solved = np.isfinite(self.clusters.costs)
        return self.clusters.centres[np.maximum.accumulate(np.where(solved, np.arange(len(solved)), solved.argmax()))]

    @property
    def used(self) -> Bools:
        """Which centres have sensors."""
        used = np.isinf(self.clusters.costs)[:, None].repeat(self.clusters.centres.shape[1], axis=1)
        for period, labels in enumerate(self.clusters.labels):
            used[period, labels[self._instance.weights_in(period) > 0]] = True
        return used

    def begin(self, known: Floats | None) -> None:
        """Solve every period once, from `known` states if there are any."""
        clusters, stop = self.clusters, self._control.stop_flag
        present = np.count_nonzero(clusters.weights, axis=1)

        def searcher(index: int) -> None:
            stretch, rng = self._stretches[index], self._generators[index]
            first, last = int(stretch[0]), int(stretch[-1])
            if known is None:
                count, weights_in = clusters.centres.shape[1], self._instance.weights_in
                fullest = max(range(first, last + 1), key=lambda period: present[period % len(present)])
                adopt(
                    clusters,
                    fullest,
                    seed_centres(clusters.sensors[fullest], weights_in(fullest), count, rng, stop),
                    stop,
                )
                self._search(fullest, 2 * count, rng)
            else:
                for period in range(first, last + 1):
                    if period == first or not self._control.should_stop():
                        adopt(clusters, period, known[period], stop)
            spread(clusters, first, last, stop)

        self._control.map(searcher, range(len(self._stretches)))

    def improve(self) -> None:
        """One round: local search in some periods of each searcher's stretch, each gain spread along it."""
        clusters, stop = self.clusters, self._control.stop_flag
        count = clusters.centres.shape[1]

        def searcher(index: int) -> None:
            stretch, rng = self._stretches[index], self._generators[index]
            stride = -(-len(stretch) // max(SEARCHED_PERIODS, SEARCHED_PAIRS // (count * clusters.labels.shape[1])))
            # Successive rounds fall between the earlier ones, and in the end reach every period.
            periods = stretch[int(self._rounds * GOLDEN_SECTION % 1 * stride) :: stride]
            trials = max(count // 2, 6) * max(1, SEARCHED_PERIODS // (2 * len(periods)))
            for period in rng.permutation(periods).tolist():
                if self._search(period, trials, rng):
                    spread(clusters, int(stretch[0]), int(stretch[-1]), stop)

        self._control.map(searcher, range(len(self._stretches)))
        spread(clusters, 0, len(clusters.costs) - 1, stop)
        self._rounds += 1

    def absorb(self, states: Floats) -> None:
        """Start every period from another plan's states as well."""
        for period, centres in enumerate(states):
            if not self._control.should_stop():
                adopt(self.clusters, period, centres, self._control.stop_flag)
        spread(self.clusters, 0, len(states) - 1, self._control.stop_flag)

    def prefer(self, origins: Floats) -> None:
        """Where staying near the initial positions is as good as what was found, stay."""
        if not self._control.should_stop() and adopt(self.clusters, 0, origins, self._control.stop_flag):
            spread(self.clusters, 0, len(self.clusters.costs) - 1, self._control.stop_flag)

    def _search(self, period: int, trials: int, rng: np.random.Generator) -> bool:
        clusters, stop = self.clusters, self._control.stop_flag
        if clusters.centres.shape[1] == 1 or self._control.should_stop():
            return False
        centres, labels = clusters.centres[period].copy(), clusters.labels[period].copy()
        sensors, weights = clusters.sensors[period], self._instance.weights_in(period)
        gained = relocate(sensors, weights, centres, labels, trials, random_state(rng), stop)
        return gained and adopt(clusters, period, centres, stop)


@kernel(allocates=True)
def spread(clusters: PeriodClusters, first: int, last: int, stop: StopFlag) -> None:
    """Start each period from its neighbour wherever that has changed: backwards through the stretch, then forwards."""
    for forwards in range(2):
        ahead = clusters.new_to_next if forwards else clusters.new_to_previous
        behind = clusters.new_to_previous if forwards else clusters.new_to_next
        for done in range(last - first):
            source = first + done if forwards else last - done
            target = source + 2 * forwards - 1
            if ahead[source] and not stopped(stop):
                ahead[source] = False
                was_changed = behind[target]
                if adopt(clusters, target, _carried(clusters, source, target), stop):
                    behind[target] = was_changed  # what came from the source is nothing new to it


@kernel(allocates=True)
def adopt(clusters: PeriodClusters, period: int, start: Floats, stop: StopFlag) -> bool:
    """Solve a period from `start`, and keep the outcome if it is better, or else equal and different.

    Taking a neighbour's side in a tie keeps resources from flying between positions that are equally good.
    """
    weights = _weights_in(clusters, period)
    found = lloyd(clusters.sensors[period], weights, start, min(ROUNDS, 2 * len(weights)), stop)
    held = clusters.costs[period]
    if found.cost > held * (1 + GAIN) or (found.cost >= held * (1 - GAIN) and _same(clusters, period, found.labels)):
        return False
    clusters.costs[period], clusters.new_to_previous[period], clusters.new_to_next[period] = found.cost, True, True
    for row in range(len(found.labels)):
        clusters.labels[period, row] = found.labels[row]
    for centre in range(len(start)):
        for axis in range(start.shape[1]):
            clusters.centres[period, centre, axis] = found.centres[centre, axis]
    return True


@kernel(allocates=True)
def _weights_in(clusters: PeriodClusters, period: int) -> Floats:
    weights: Floats = clusters.weights[period % len(clusters.weights)]
    return weights


@kernel(allocates=True)
def _same(clusters: PeriodClusters, period: int, labels: Ints) -> bool:
    """Whether `labels` keep together the sensors that the period's own do."""
    renamed, weights = np.full(clusters.centres.shape[1], -1, np.int64), _weights_in(clusters, period)
    for row in range(len(labels)):
        if weights[row] == 0:
            continue
        own = clusters.labels[period, row]
        if renamed[own] >= 0 and renamed[own] != labels[row]:
            return False
        renamed[own] = labels[row]
    return True


@kernel(allocates=True)
def _carried(clusters: PeriodClusters, source: int, target: int) -> Floats:
    """The centres of one period, each moved along with its sensors to another."""
    centres: Floats = clusters.centres[source].copy()
    mass, pull, weights = np.zeros(len(centres)), np.zeros(centres.shape), _weights_in(clusters, target)
    for row in range(len(weights)):
        centre = clusters.labels[source, row]
        mass[centre] += weights[row]
        for axis in range(centres.shape[1]):
            pull[centre, axis] += weights[row] * (clusters.sensors[target, row, axis] - centres[centre, axis])
    for centre in range(len(centres)):
        for axis in range(centres.shape[1]):
            if mass[centre] > 0:
                centres[centre, axis] += pull[centre, axis] / mass[centre]
    return centres
