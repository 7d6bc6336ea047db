"""Hands the ids of an earlier plan's nodes on to those of a new plan, so that each goes the shortest way."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.errors import BrokenPlanError
from commplan.geometry.space import Space
from commplan.points.placed import Named, Placed, Position, coordinates_of

NamedT = TypeVar("NamedT", bound=Named)
MOST_PAIRS = 1_000_000
"""Of new and earlier nodes. Beyond it the ids are handed on in order, since matching takes cubic time."""


def matched_ids(costs: Floats) -> Ints:
    """Pairs the nodes of two plans at the least total cost, so that those of a pair can have one id.

    The rows of `costs` are one plan's nodes and the columns the other's. Each row gets a column, or -1 if none is left.
    """
    from scipy.optimize import linear_sum_assignment  # a third of a second, which few jobs need to spend

    rows, columns = linear_sum_assignment(costs)
    matched = np.full(len(costs), -1)
    matched[rows] = columns
    return matched


def inherited_ids(
    nodes: Iterable[NamedT],
    earlier: Iterable[NamedT],
    reserved: Collection[str],
    apart: Callable[[Sequence[NamedT], Sequence[NamedT]], Floats],
) -> dict[str, str]:
    """A new id for each node whose own is not `reserved`. Of nodes with one id, the first stands for all.

    `apart` gives the distances of nodes × earlier nodes.
    """
    new, old = _distinct(nodes, reserved), _distinct(earlier, reserved)
    matched = np.arange(min(len(new), len(old)))
    if 0 < len(new) * len(old) <= MOST_PAIRS:
        with suppress(BrokenPlanError):  # the earlier positions are in another form
            matched = matched_ids(apart(new, old))
    names = {new[row].id: old[column].id for row, column in enumerate(matched) if column >= 0}
    taken = set(names.values())
    unused = (node.id for node in new if node.id not in taken)
    return {node.id: names.get(node.id) or next(unused) for node in new}


def nearest_ids(
    space: Space, nodes: Iterable[Placed], earlier: Iterable[Placed], reserved: Collection[str]
) -> dict[str, str]:
    return inherited_ids(nodes, earlier, reserved, lambda new, old: distances(space, new, old))


def distances(space: Space, these: Sequence[Position], those: Sequence[Position]) -> Floats:
    """Chords, which rank nearly as geodesics do and take far less time."""
    rows, columns = (space.embed(coordinates_of(space, positions)) for positions in (these, those))
    return np.asarray(np.linalg.norm(rows[:, None] - columns, axis=-1))


def renamed(nodes: Iterable[NamedT], names: Mapping[str, str]) -> list[NamedT]:
    return [node.model_copy(update={"id": names.get(node.id, node.id)}) for node in nodes]


def _distinct(nodes: Iterable[NamedT], reserved: Collection[str]) -> list[NamedT]:
    firsts: dict[str, NamedT] = {}
    for node in nodes:
        firsts.setdefault(node.id, node)
    return [firsts[name] for name in firsts if name not in reserved]
