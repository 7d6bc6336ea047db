"""The stored form of terrain: square blocks of cells, each compressed alone, so that a window costs only its own.

A block is zlib data. It holds one byte for how many steps make a metre (1 or 100), a byte for each cell's state, and
then each height in steps, less its prediction from three neighbours, as the four byte planes of a zigzag integer.
"""

import zlib
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from affine import Affine
from pydantic import BaseModel

from commplan.terrain.elevation import Cells, Elevation
from commplan.terrain.schema import TerrainInfo

SIDE = 256
_FILLED, _OUTSIDE = 1, 2
BlockSource = Callable[[Sequence[int]], list[bytes]]
"""Gives blocks by their numbers, which run row by row."""


class Grid(BaseModel):
    """All of an elevation file but its cells."""

    info: TerrainInfo
    crs: str
    transform: tuple[float, float, float, float, float, float]
    shape: tuple[int, int]

    def named(self, name: str) -> "Grid":
        return self.model_copy(update={"info": self.info.model_copy(update={"name": name})})

    def elevation(self, blocks: BlockSource) -> Elevation:
        return Elevation(self.info, self.crs, Affine(*self.transform), self.shape, partial(_read, self.shape, blocks))

    @property
    def block_count(self) -> int:
        return blocks_along(self.shape[0]) * blocks_along(self.shape[1])


Header = TypeVar("Header", bound=BaseModel)


class Packed(NamedTuple, Generic[Header]):
    grid: Header
    blocks: list[bytes]


def pack(cells: Cells) -> list[bytes]:
    starts = product(*(range(0, length, SIDE) for length in cells.heights.shape))
    squares = (np.s_[top : top + SIDE, left : left + SIDE] for top, left in starts)
    return [_encode(Cells(cells.heights[square], cells.voids[square])) for square in squares]


def blocks_along(length: int) -> int:
    return -(-length // SIDE)


def _encode(cells: Cells) -> bytes:
    outside = np.isnan(cells.heights)
    heights = np.where(outside, 0, cells.heights).astype(np.float64)
    per_metre = 1 if ((heights == np.rint(heights)) | cells.voids).all() else 100
    steps, zero = np.rint(heights * per_metre).astype(np.int32), np.int32(0)
    errors = np.diff(np.diff(steps, axis=0, prepend=zero), axis=1, prepend=zero)
    planes = ((errors << 1) ^ (errors >> 31)).astype("<u4").view(np.uint8).reshape(-1, 4).T
    states = (cells.voids * _FILLED + outside * _OUTSIDE).astype(np.uint8)
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)  # errors seldom repeat, so a search for matches only costs
    return packer.compress(bytes([per_metre]) + states.tobytes() + planes.tobytes()) + packer.flush()


def _decode(block: bytes, width: int) -> Cells:
    content = np.frombuffer(zlib.decompress(block), dtype=np.uint8)
    states, *planes = content[1:].reshape(5, -1, width)
    zigzag = np.stack(planes, axis=-1).view("<i4")[..., 0]
    steps = ((zigzag >> 1) ^ -(zigzag & 1)).cumsum(axis=1, dtype=np.int32).cumsum(axis=0, dtype=np.int32)
    heights = steps.astype(np.float32) / np.float32(content[0])
    heights[states == _OUTSIDE] = np.nan
    return Cells(heights, states == _FILLED)


def _read(shape: tuple[int, int], blocks: BlockSource, rows: slice, columns: slice) -> Cells:
    (top, bottom, _), (left, right, _) = rows.indices(shape[0]), columns.indices(shape[1])
    size = max(0, bottom - top), max(0, right - left)
    window = Cells(np.empty(size, dtype=np.float32), np.empty(size, dtype=bool))
    places = list(product(range(top // SIDE, blocks_along(bottom)), range(left // SIDE, blocks_along(right))))
    numbers = [down * blocks_along(shape[1]) + across for down, across in places]
    for (down, across), block in zip(places, blocks(numbers), strict=True):
        rows_from, rows_to = _overlap(down * SIDE, top, bottom)
        columns_from, columns_to = _overlap(across * SIDE, left, right)
        for whole, part in zip(window, _decode(block, min(SIDE, shape[1] - across * SIDE)), strict=True):
            whole[rows_to, columns_to] = part[rows_from, columns_from]
    return window


def _overlap(block_start: int, start: int, stop: int) -> tuple[slice, slice]:
    """Of a block and a window along one axis, as each of them counts."""
    first, last = max(block_start, start), min(block_start + SIDE, stop)
    return slice(first - block_start, last - block_start), slice(first - start, last - start)
