"""Four landmarks, each with an x and a y, that two robots have seen from different sides."""

from typing import Any

import numpy as np

_SENDER: list[Any] = [[[9, 2], [2, 1]], [[6, -5], [-5, 6]], [[1, 0.5], [0.5, 12]], [[2, 1], [1, 2]]]
_RECEIVER: list[Any] = [[[0.5, 0.2], [0.2, 3]], [[2, 1.5], [1.5, 2]], [[4, -0.5], [-0.5, 0.4]], [[5, 1], [1, 4]]]
_SENDER_MEAN = [10.1, 4.6, 22.0, 7.9, 15.5, 19.0, 3.2, 12.4]
_RECEIVER_MEAN = [9.2, 5.0, 22.6, 7.5, 15.1, 20.3, 3.0, 12.0]


def example() -> dict[str, Any]:
    problem: dict[str, Any] = {"budget": 10}
    for name, landmarks, mean in (("sender", _SENDER, _SENDER_MEAN), ("receiver", _RECEIVER, _RECEIVER_MEAN)):
        matrix = np.zeros((8, 8))
        for first, block in zip(range(0, 8, 2), landmarks, strict=True):
            matrix[first : first + 2, first : first + 2] = block
        problem |= {name: matrix.tolist(), f"{name}_vector": (matrix @ mean).round(6).tolist()}
    return {"problem": problem}
