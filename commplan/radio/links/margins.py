"""A matrix of links with their margins, at two bytes a margin."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from commplan.arrays import Floats

LEVELS_PER_DB = 64
HIGHEST_LEVEL = 2**16 - 1


class LinkMatrix(NamedTuple):
    """Origins × targets, with sorted indices and an entry for each link that has `least_margin` or more."""

    levels: csr_array
    """Level 1 is `least_margin`, and each further level adds 1/64 dB."""
    least_margin: float

    def margins(self) -> Floats:
        """In dB, for each entry in turn. They are rounded down, so a link holds just where this is 0 or more."""
        return np.asarray((self.levels.data - 1) / LEVELS_PER_DB + self.least_margin)

    def with_values(self, values: NDArray[Any]) -> csr_array:
        """The same entries, with one of these in each."""
        return csr_array((values, self.levels.indices, self.levels.indptr), shape=self.levels.shape)

    def links(self) -> csr_array:
        """True in each entry."""
        return self.with_values(np.ones(self.levels.nnz, dtype=bool))
