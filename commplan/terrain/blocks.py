"""The stored form of terrain: square blocks of cells, each compressed alone, so that a window costs only its own.

A block is zlib data. It holds one byte for how many steps make a metre (1 or 100), a byte for each cell's state, and
then each height in steps, less its prediction from three neighbours, as the four byte planes of a zigzag integer.

After a large file's own blocks come those of its *overviews*, which have every 4th, 16th and 64th row and column.
"""

import zlib
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pydantic import BaseModel

from commplan.arrays import Bools
from commplan.terrain.elevation import Cells, Elevation, Heights
from commplan.terrain.schema import TerrainInfo

SIDE = 256
OVERVIEW_FACTORS, CELLS_WITHOUT_OVERVIEWS = (4, 16, 64), 500_000
_FILLED, _OUTSIDE, _AT_EDGE = 1, 2, 4
BlockSource = Callable[[Sequence[int]], list[bytes]]
"""Gives blocks by their numbers, which run row by row."""


class Grid(BaseModel):
    """All of an elevation file but its cells."""

    info: TerrainInfo
    crs: str
    transform: tuple[float, float, float, float, float, float]
    shape: tuple[int, int]
    sea_floor: bool = False
    reader: int = 1
    """The `READER_VERSION` that it was stored by."""

    def named(self, name: str) -> "Grid":
        return self.model_copy(update={"info": self.info.model_copy(update={"name": name})})

    def elevation(self, blocks: BlockSource) -> Elevation:
        read, edges = partial(_read, self.shape, blocks), partial(_read_edge_voids, self.shape, blocks)
        marked = edges if self.reader > 1 else None
        placed = self.info, self.crs, Affine(*self.transform), self.shape
        return Elevation(
            *placed, read, marked, self.sea_floor, read_overview=partial(_read_overview, self.shape, blocks)
        )

    @property
    def block_count(self) -> int:
        """Without those of its overviews."""
        return _block_count(self.shape)


Header = TypeVar("Header", bound=BaseModel)


class Packed(NamedTuple, Generic[Header]):
    grid: Header
    blocks: list[bytes]


def pack(cells: Cells, edge_voids: Bools | None = None) -> list[bytes]:
    at_edge = np.broadcast_to(False, cells.voids.shape) if edge_voids is None else edge_voids
    starts = product(*(range(0, length, SIDE) for length in cells.heights.shape))
    squares = (np.s_[top : top + SIDE, left : left + SIDE] for top, left in starts)
    return [_encode(Cells(cells.heights[square], cells.voids[square]), at_edge[square]) for square in squares]


def overviews(shape: tuple[int, int]) -> dict[int, tuple[int, int]]:
    """The shape of each, by how many cells its own are apart. Its last row and column are the file's last."""
    factors = OVERVIEW_FACTORS if shape[0] * shape[1] > CELLS_WITHOUT_OVERVIEWS else ()
    return {factor: (-(-(shape[0] - 1) // factor) + 1, -(-(shape[1] - 1) // factor) + 1) for factor in factors}


def pack_overviews(cells: Cells) -> list[bytes]:
    blocks, (rows, columns) = [], cells.heights.shape
    for factor, shape in overviews((rows, columns)).items():
        taken = np.ix_(
            *(
                np.minimum(factor * np.arange(count), last - 1)
                for count, last in zip(shape, (rows, columns), strict=True)
            )
        )
        blocks += pack(Cells(cells.heights[taken], cells.voids[taken]))
    return blocks


def _read_overview(shape: tuple[int, int], blocks: BlockSource, factor: int, rows: slice, columns: slice) -> Cells:
    shapes = overviews(shape)
    first = _block_count(shape) + sum(_block_count(shapes[finer]) for finer in shapes if finer < factor)
    return _read(shapes[factor], lambda numbers: blocks([first + number for number in numbers]), rows, columns)


def _block_count(shape: tuple[int, int]) -> int:
    return blocks_along(shape[0]) * blocks_along(shape[1])


def blocks_along(length: int) -> int:
    return -(-length // SIDE)


def _encode(cells: Cells, at_edge: Bools) -> bytes:
    outside = np.isnan(cells.heights)
    heights = np.where(outside, 0, cells.heights).astype(np.float64)
    per_metre = 1 if ((heights == np.rint(heights)) | cells.voids).all() else 100
    steps, zero = np.rint(heights * per_metre).astype(np.int32), np.int32(0)
    errors = np.diff(np.diff(steps, axis=0, prepend=zero), axis=1, prepend=zero)
    planes = ((errors << 1) ^ (errors >> 31)).astype("<u4").view(np.uint8).reshape(-1, 4).T
    states = (cells.voids * _FILLED + outside * _OUTSIDE + at_edge * _AT_EDGE).astype(np.uint8)
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)  # errors seldom repeat, so a search for matches only costs
    return packer.compress(bytes([per_metre]) + states.tobytes() + planes.tobytes()) + packer.flush()


def _decode(block: bytes, width: int) -> tuple[Heights, NDArray[np.uint8]]:
    content = np.frombuffer(zlib.decompress(block), dtype=np.uint8)
    states, *planes = content[1:].reshape(5, -1, width)
    zigzag = np.stack(planes, axis=-1).view("<i4")[..., 0]
    steps = ((zigzag >> 1) ^ -(zigzag & 1)).cumsum(axis=1, dtype=np.int32).cumsum(axis=0, dtype=np.int32)
    heights = steps.astype(np.float32) / np.float32(content[0])
    heights[states & _OUTSIDE > 0] = np.nan
    return heights, states


def _read(shape: tuple[int, int], blocks: BlockSource, rows: slice, columns: slice) -> Cells:
    heights, states = _window(shape, blocks, rows, columns)
    return Cells(heights, states & _FILLED > 0)


def _read_edge_voids(shape: tuple[int, int], blocks: BlockSource, rows: slice, columns: slice) -> Bools:
    return _window(shape, blocks, rows, columns)[1] & _AT_EDGE > 0


def _window(
    shape: tuple[int, int], blocks: BlockSource, rows: slice, columns: slice
) -> tuple[Heights, NDArray[np.uint8]]:
    (top, bottom, _), (left, right, _) = rows.indices(shape[0]), columns.indices(shape[1])
    size = max(0, bottom - top), max(0, right - left)
    heights, states = np.empty(size, dtype=np.float32), np.empty(size, dtype=np.uint8)
    places = list(product(range(top // SIDE, blocks_along(bottom)), range(left // SIDE, blocks_along(right))))
    numbers = [down * blocks_along(shape[1]) + across for down, across in places]
    for (down, across), block in zip(places, blocks(numbers), strict=True):
        rows_from, rows_to = _overlap(down * SIDE, top, bottom)
        columns_from, columns_to = _overlap(across * SIDE, left, right)
        own_heights, own_states = _decode(block, min(SIDE, shape[1] - across * SIDE))
        heights[rows_to, columns_to] = own_heights[rows_from, columns_from]
        states[rows_to, columns_to] = own_states[rows_from, columns_from]
    return heights, states


def _overlap(block_start: int, start: int, stop: int) -> tuple[slice, slice]:
    """Of a block and a window along one axis, as each of them counts."""
    first, last = max(block_start, start), min(block_start + SIDE, stop)
    return slice(first - block_start, last - block_start), slice(first - start, last - start)
