"""Rows with more cells than their header, where it is plain which cells belong to which column."""

import re
from itertools import pairwise

from commplan.files.table.table import Cell, Row, missing, text_of

_WHOLE = re.compile(r"[-+]?\d+")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d+")


def _shape(cell: Cell) -> str:
    text = text_of(cell)
    return "whole" if _WHOLE.fullmatch(text) else "fraction" if _FRACTION.fullmatch(text) else "text"


def has_row_names(rows: list[Row], width: int, positions: list[int]) -> bool:
    """Whether each row starts with a name that has no heading, as R's `write.table` has it."""
    if not rows or any(len(row.cells) != width + 1 for row in rows[:-1] or rows):  # the last may be cut off
        return False
    rows = [row for row in rows if len(row.cells) == width + 1]
    labels = [text_of(row.cells[0]) for row in rows]
    if len(set(labels)) < len(labels) or all(row.cells[-1] == "" for row in rows):
        return False

    def numeric(shift: int) -> bool:
        cells = (row.cells[place + shift] for row in rows for place in positions)
        return all(missing(cell) or _shape(cell) != "text" for cell in cells)

    if not numeric(0) or not numeric(1):
        return numeric(1)
    counted = all(label.isascii() and label.isdecimal() for label in labels)
    if counted and 0 in positions and all(_shape(row.cells[1]) == "fraction" for row in rows):
        return all(_shape(row.cells[place + 1]) == "fraction" for row in rows for place in positions)
    counted = counted and all(int(a) < int(b) for a, b in pairwise(labels))
    return counted and (0 in positions or all(_shape(row.cells[1]) != "fraction" for row in rows))


def with_last_cell_joined(long: list[Row], regular: list[Row], width: int, positions: list[int]) -> list[Row]:
    """Those of the `long` rows whose other cells look as in the `regular` ones, so that nothing has shifted."""
    sample = regular[:: len(regular) // 500 + 1]
    shapes = [{_shape(row.cells[place]) for row in sample if place < len(row.cells)} for place in range(width - 1)]

    def is_in_place(row: Row) -> bool:
        if sample:
            return all(missing(cell) or _shape(cell) in usual for cell, usual in zip(row.cells, shapes, strict=False))
        # With no row to go by, a position that had shifted would show beyond its columns.
        placed = all(_shape(row.cells[place]) == "fraction" for place in positions)
        return (
            bool(positions) and placed and all(_shape(cell) != "fraction" for cell in row.cells[max(positions) + 1 :])
        )

    return [
        # The space keeps "10, 11" from being read as a number.
        Row(row.line, [*row.cells[: width - 1], ", ".join(map(text_of, row.cells[width - 1 :]))])
        for row in long
        if is_in_place(row)
    ]
