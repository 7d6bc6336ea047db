"""Weighted k-means: greedy k-means++ seeding, and Lloyd's iteration with Hamerly's distance bounds."""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.solving.annealing.gibbs import by_axis, fill_costs
from commplan.solving.kernels import StopFlag, kernel, stopped


class Clustering(NamedTuple):
    centres: Floats
    labels: Ints
    """Each point's nearest centre."""
    cost: float
    """Σ weight · squared distance to that centre."""


def kmeans(
    points: Floats, weights: Floats, count: int, rng: np.random.Generator, stop: StopFlag, rounds: int = 300
) -> Clustering:
    """One seeded run."""
    return lloyd(points, weights, seed_centres(points, weights, count, rng, stop), rounds, stop)


def seed_centres(points: Floats, weights: Floats, count: int, rng: np.random.Generator, stop: StopFlag) -> Floats:
    """Centres on points, each the best of a few drawn by weight · squared distance. If points are few, some repeat."""
    return points[_seed_rows(points, weights, rng.random((count, 2 + int(math.log(count)))), stop)]


@kernel
def squared_distance(points: Floats, row: int, others: Floats, other: int) -> float:
    total = 0.0
    for axis in range(points.shape[1]):
        total += (points[row, axis] - others[other, axis]) ** 2
    return total


@kernel
def _first_above(running: Floats, value: float) -> int:
    low, high = 0, len(running) - 1
    while low < high:
        middle = (low + high) // 2
        if running[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@kernel(allocates=True)
def _seed_rows(points: Floats, weights: Floats, draws: Floats, stop: StopFlag) -> Ints:
    rows = np.zeros(len(draws), np.int64)
    nearest, running = np.full(len(points), np.inf), np.empty(len(points))
    for centre in range(len(draws)):
        if stopped(stop):
            rows[centre] = int(draws[centre, 0] * len(points))
            continue
        total = 0.0
        for row in range(len(points)):
            total += weights[row] * nearest[row] if centre else weights[row]
            running[row] = total
        least = np.inf
        for trial in range(draws.shape[1] if centre else 1):
            drawn, cost = _first_above(running, draws[centre, trial] * total), 0.0
            for row in range(len(points)):
                cost += weights[row] * min(nearest[row], squared_distance(points, row, points, drawn))
            if cost < least:
                least, rows[centre] = cost, drawn
        for row in range(len(points)):
            nearest[row] = min(nearest[row], squared_distance(points, row, points, rows[centre]))
    return rows


@kernel
def two_least(costs: Floats) -> tuple[int, float, float]:
    """The index of the least cost, that cost, and the next one."""
    best, least, second = 0, np.inf, np.inf
    for choice in range(len(costs)):
        if costs[choice] < second:
            if costs[choice] < least:
                best, least, second = choice, costs[choice], least
            else:
                second = costs[choice]
    return best, least, second


@kernel(allocates=True)
def _move_to_means(points: Floats, weights: Floats, labels: Ints, centres: Floats) -> float:
    """Returns the longest move. A centre with no weight stays."""
    mass, pull = np.zeros(len(centres)), np.zeros(centres.shape)
    for row in range(len(points)):
        mass[labels[row]] += weights[row]
        for axis in range(points.shape[1]):
            pull[labels[row], axis] += weights[row] * (points[row, axis] - centres[labels[row], axis])
    longest = 0.0
    for centre in range(len(centres)):
        if mass[centre] > 0:
            moved = 0.0
            for axis in range(points.shape[1]):
                centres[centre, axis] += pull[centre, axis] / mass[centre]
                moved += (pull[centre, axis] / mass[centre]) ** 2
            longest = max(longest, moved)
    return math.sqrt(longest)


@kernel(allocates=True)
def lloyd(points: Floats, weights: Floats, start: Floats, rounds: int, stop: StopFlag) -> Clustering:
    """Move the centres to their means until no label changes, `rounds` times at most. With 0 rounds it only labels."""
    centres, labels = start.copy(), np.full(len(points), -1, np.int64)
    offsets, costs = np.zeros(len(centres)), np.empty(len(centres))
    rival = np.zeros(len(points))  # no other centre is nearer than this
    moved, cost = 0.0, 0.0
    for done in range(rounds + 1):
        axes, changed, cost = by_axis(centres), False, 0.0
        for row in range(len(points)):
            rival[row] = max(rival[row] - moved, 0.0)
            own = squared_distance(points, row, centres, labels[row]) if done else np.inf
            if own > rival[row] ** 2:
                fill_costs(points, row, axes, offsets, costs)
                best, own, second = two_least(costs)
                changed |= best != labels[row]
                labels[row], rival[row] = best, math.sqrt(second)
            cost += weights[row] * own
        if not changed or done == rounds or stopped(stop):
            break
        moved = _move_to_means(points, weights, labels, centres)
    return Clustering(centres, labels, cost)
