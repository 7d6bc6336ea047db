"""A quick upper bound on what one message gains, to rule out most of them before a weight is solved.

With k of a group's n states, and eigenvalues λ against the receiver's information, a message at weight w gains
½ [(n − k) log(1 − w) + Σ log(1 − w + w λ)]. That is largest when each λ is their mean, which a trace gives.
"""

import math

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.transmission.fusion.pivoting import invert
from commplan.solving.kernels import StopFlag, kernel


@kernel(allocates=True)
def gain_bounds(sender: Floats, receiver: Floats, messages: Ints, stop: StopFlag) -> Floats:
    """For each row of states. The matrices are covariances."""
    states, size = len(sender), messages.shape[1]
    bounds, information = np.full(len(messages), np.inf), np.zeros((size, size))
    for number, message in enumerate(messages):
        for row in range(size):
            for column in range(size):
                information[row, column] = sender[message[row], message[column]]
        if size < states and invert(information, size, stop) > -math.inf:
            trace = 0.0
            for row in range(size):
                for column in range(size):
                    trace += information[row, column] * receiver[message[row], message[column]]
            trace = max(trace, states)  # at no more than this, the best weight is 0
            kept = (states - size) * trace / (states * (trace - size))
            bounds[number] = ((states - size) * math.log(kept) + size * math.log(trace / states)) / 2
    return bounds
