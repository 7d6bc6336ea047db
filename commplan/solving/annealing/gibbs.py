"""Gibbs associations: a point belongs to each centre in proportion to exp(−β · cost).

The free energy is F = −(1/β) Σ weight · log Σ exp(−β · cost). See Rose, "Deterministic Annealing for Clustering,
Compression, Classification, Regression and Related Optimization Problems", as Kale and Salapaka restate it.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.solving.kernels import kernel

ROUNDING = 1e-16


class SoftClusters(NamedTuple):
    free_energy: float
    mass: Floats
    """The weight associated with each centre."""
    pull: Floats
    """Σ weight · association · (point − centre) for each centre. The free energy's gradient is −2 · pull."""
    scatter: Floats
    """Σ weight · association · (point − centre)(point − centre)ᵀ for each centre; zeros unless asked for."""


def truncation_cutoff(error: float, choices: int) -> float:
    """The value of β · (cost − least cost) beyond which a term may be dropped.

    The dropped terms then hold at most `error` of a point's association, and its free energy rises by at most
    `error` / β. An error of 0 drops only what rounding would.
    """
    return math.log(max(choices - 1, 1) / max(error, ROUNDING))


@kernel
def associate(costs: Floats, beta: float, cutoff: float, shares: Floats) -> float:
    """Fill `shares` with one point's associations and return its free energy. `shares` may be `costs` itself.

    Exponents are taken from the least cost, so no β overflows. An infinite cost is a choice that is not open.
    """
    least = np.inf
    for choice in range(len(costs)):
        least = min(least, costs[choice])
    total = 0.0
    for choice in range(len(costs)):
        excess = beta * (costs[choice] - least)
        shares[choice] = math.exp(-excess) if excess <= cutoff else 0.0
        total += shares[choice]
    if total == 0:
        return np.inf
    scale = 1 / total
    for choice in range(len(costs)):
        shares[choice] *= scale
    return least - math.log(total) / beta


@kernel(allocates=True)
def by_axis(centres: Floats) -> Floats:
    """The transpose, laid out so that a loop over the centres runs in vector registers."""
    axes = np.empty((centres.shape[1], centres.shape[0]))
    for centre in range(centres.shape[0]):
        for axis in range(centres.shape[1]):
            axes[axis, centre] = centres[centre, axis]
    return axes


@kernel
def fill_costs(points: Floats, row: int, axes: Floats, offsets: Floats, costs: Floats) -> None:
    """The squared distance from one point to each centre, plus the centre's offset. `axes` is from `by_axis`."""
    for centre in range(len(costs)):
        costs[centre] = offsets[centre]
    for axis in range(points.shape[1]):
        at = points[row, axis]
        for centre in range(len(costs)):
            costs[centre] += (at - axes[axis, centre]) ** 2


@kernel(allocates=True)
def soft_clusters(
    points: Floats,
    weights: Floats,
    centres: Floats,
    offsets: Floats,
    scales: Floats,
    beta: float,
    cutoff: float,
    with_scatter: bool,
) -> SoftClusters:
    """One pass over the points, at a cost of scale · (squared distance + offset). The sums returned are not scaled.

    A prior weight on a centre is the offset −log(prior) / β.
    """
    count, dimensions = centres.shape
    mass, pull = np.zeros(count), np.zeros((count, dimensions))
    scatter = np.zeros((count, dimensions, dimensions))
    axes, shares, free_energy = by_axis(centres), np.empty(count), 0.0
    for row in range(len(points)):
        if weights[row] == 0:
            continue
        fill_costs(points, row, axes, offsets, shares)
        for centre in range(count):
            shares[centre] *= scales[centre]
        free_energy += weights[row] * associate(shares, beta, cutoff, shares)
        for centre in range(count):
            if shares[centre] == 0:
                continue
            share = weights[row] * shares[centre]
            mass[centre] += share
            for axis in range(dimensions):
                tug = share * (points[row, axis] - centres[centre, axis])
                pull[centre, axis] += tug
                if with_scatter:
                    for other in range(dimensions):
                        scatter[centre, axis, other] += tug * (points[row, other] - centres[centre, other])
    return SoftClusters(free_energy, mass, pull, scatter)
