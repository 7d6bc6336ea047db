"""A bound for any problem, which is met when every sensor has its heads to itself."""

import numpy as np

from commplan.planners.cluster_heads.schema import ClusterHeadsProblem, are_fixed


def height_bound(problem: ClusterHeadsProblem) -> float:
    """No link is shorter than its sensor's distance from the heights at which heads stand. 0 if they may be at any."""
    if problem.node_level is None:
        return 0.0
    existing, heights = problem.existing_heads, problem.sensors.coordinates[:, 2]
    taken = np.append(existing.coordinates[are_fixed(existing), 2] if existing else [], problem.node_level)
    taken = np.sort(np.append(taken, [-np.inf, np.inf]))
    above = np.searchsorted(taken, heights)
    shortest = np.minimum(taken[above] - heights, heights - taken[above - 1])
    shortest = np.sqrt(np.square(shortest))  # a length whose square underflows scores 0
    power = (problem.sensors.weights * shortest**problem.path_loss_exponent).sum()
    return float(problem.power_coefficient * problem.links_per_sensor * power)
