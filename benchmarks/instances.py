"""Instance makers that several suites use."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def points(positions: ArrayLike, **columns: ArrayLike) -> list[dict[str, Any]]:
    """Rows of coordinates as a problem's points, with a further field for each column."""
    fields = dict(zip("xyz", np.asarray(positions, dtype=float).T, strict=False)) | columns
    values = (np.asarray(column).tolist() for column in fields.values())
    return [dict(zip(fields, row, strict=True)) for row in zip(*values, strict=True)]


def scattered(seed: int, count: int, side: float = 1000) -> list[dict[str, Any]]:
    """Points spread uniformly over a square."""
    return points(np.random.default_rng(seed).uniform(0, side, (count, 2)))
