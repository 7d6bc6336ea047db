"""The assignment problem, by shortest augmenting paths.

scipy's solver would do, but importing `scipy.optimize` adds a third of a second to the start of every worker.
"""

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.solving.kernels import kernel


@kernel(allocates=True)
def cheapest_matching(costs: Floats) -> Ints:
    """A column of its own for each row, at the least total cost. Costs are finite, and rows no more than columns."""
    rows, columns = costs.shape
    column_of, row_of = np.full(rows, -1), np.full(columns, -1)
    row_price, column_price = np.zeros(rows), np.zeros(columns)
    came_from = np.zeros(columns, np.int64)
    for new in range(rows):
        distance, settled = np.full(columns, np.inf), np.zeros(columns, np.bool_)
        row, reached, nearest = new, 0.0, -1
        while row >= 0:
            nearest = -1
            for column in range(columns):
                if settled[column]:
                    continue
                through = reached + costs[row, column] - row_price[row] - column_price[column]
                if through < distance[column]:
                    distance[column], came_from[column] = through, row
                # Of equally near columns a free one ends the search at once.
                tied_and_free = nearest >= 0 and distance[column] == distance[nearest] and row_of[column] < 0
                if nearest < 0 or distance[column] < distance[nearest] or tied_and_free:
                    nearest = column
            settled[nearest], reached, row = True, distance[nearest], row_of[nearest]
        row_price[new] += reached
        for column in range(columns):
            if settled[column] and row_of[column] >= 0:
                row_price[row_of[column]] += reached - distance[column]
                column_price[column] -= reached - distance[column]
        while nearest >= 0:
            row = came_from[nearest]
            row_of[nearest] = row
            column_of[row], nearest = nearest, column_of[row]
    return column_of
