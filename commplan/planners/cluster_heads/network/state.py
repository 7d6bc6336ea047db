"""The solvers' working state: sensors in blocks of neighbours, heads with prices, and the links between them."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Floats, Ints
from commplan.solving.kernels import kernel
from commplan.solving.path_loss import path_loss

Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any
NONE = -1
PLACED, OVERSHOT, RELINKED = 0, 1, 2
"""A head's `state`: at the best position for its links, moved past it, or with links that have changed since."""


def record_type(floats: str, integers: str = "") -> np.dtype[Any]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(fields, align=True)


SENSOR = record_type("x y z weight")
HEAD = record_type("x y z price power weight seen_x seen_y seen_z seen_price", "fixed capacity state load first_link")
"""`price` is the dual value of its capacity, `power` the least that its links need, `weight` that of its sensors.
`seen_*` is what the sensors knew of it when they last chose."""
LINK = np.dtype([(name, "i4") for name in ("sensor", "head", "next", "previous")], align=True)
"""A sensor's links are adjacent rows; a head's form a doubly linked list."""
BOX = "low_x low_y low_z high_x high_y high_z"
BLOCK = record_type(f"{BOX} lightest widest_gap")
"""A box of sensors. No head at a squared distance from the box above `widest_gap` matters to them."""


class HeadNetwork(NamedTuple):
    sensors: Records
    blocks: Records
    heads: Records
    links: Records
    block_size: int
    links_per_sensor: int
    limited: bool
    """Whether some head cannot take every sensor."""
    exponent: float
    height: float
    """Of every head that is not fixed; NaN if they may stand at any."""

    def with_heads(self, heads: Records) -> "HeadNetwork":
        """The same sensors and capacities, no links yet, and heads with these positions and prices."""
        fresh = self._replace(blocks=self.blocks.copy(), heads=heads.copy(), links=self.links.copy())
        fresh.heads["state"], fresh.heads["load"], fresh.heads["first_link"] = RELINKED, 0, NONE
        fresh.heads["seen_price"], fresh.blocks["widest_gap"], fresh.links["head"] = np.nan, np.inf, NONE
        fresh.heads["capacity"], fresh.heads["price"] = self.heads["capacity"], heads["price"] * self.limited
        return fresh

    def copy(self) -> "HeadNetwork":
        return self._replace(blocks=self.blocks.copy(), heads=self.heads.copy(), links=self.links.copy())

    @property
    def power(self) -> float:
        return float(self.heads["power"].sum())


def new_network(
    sensors: Records, heads: Records, capacities: Ints, links_per_sensor: int, exponent: float, height: float
) -> HeadNetwork:
    """`sensors` should be in spatial order: any other order is slower, not wrong."""
    # Larger blocks have more heads to try for each sensor; smaller ones sift all the heads more often.
    block_size = 2 ** min(7, max(3, round(math.log2(len(sensors)) / 2 - 1.5)))
    firsts = np.arange(0, len(sensors), block_size)
    blocks = np.zeros(len(firsts), BLOCK)
    for axis in "xyz":
        blocks[f"low_{axis}"] = np.minimum.reduceat(sensors[axis], firsts)
        blocks[f"high_{axis}"] = np.maximum.reduceat(sensors[axis], firsts)
    blocks["lightest"] = np.minimum.reduceat(sensors["weight"], firsts)
    links = np.zeros(len(sensors) * links_per_sensor, LINK)
    links["sensor"] = np.arange(len(links)) // links_per_sensor
    heads = heads.copy()
    heads["capacity"] = np.minimum(capacities, len(sensors))
    rules = links_per_sensor, bool(capacities.min() < len(sensors)), float(exponent), float(height)
    return HeadNetwork(np.ascontiguousarray(sensors), blocks, heads, links, block_size, *rules).with_heads(heads)


def positions_of(records: Records) -> Floats:
    return np.stack([records[axis] for axis in "xyz"], axis=-1)


def set_positions(records: Records, rows: Any, positions: Floats) -> None:
    for column, axis in enumerate("xyz"):
        records[axis][rows] = positions[..., column]


@kernel(allocates=True)
def position_rows(heads: Records) -> Floats:
    """`positions_of`, for kernels."""
    positions = np.empty((len(heads), 3))
    for row in range(len(heads)):
        positions[row, 0], positions[row, 1], positions[row, 2] = heads[row].x, heads[row].y, heads[row].z
    return positions


@kernel
def squared_distance(a: Record, b: Record) -> float:
    squared: float = (a.x - b.x) ** 2 + (a.y - b.y) ** 2 + (a.z - b.z) ** 2
    return squared


@kernel
def squared_gap(box: Record, x: float, y: float, z: float) -> float:
    """Squared distance from a point to a box."""
    across = x - min(max(x, box.low_x), box.high_x)
    along = y - min(max(y, box.low_y), box.high_y)
    up = z - min(max(z, box.low_z), box.high_z)
    squared: float = across * across + along * along + up * up
    return squared


@kernel
def link_power(sensor: Record, head: Record, exponent: float) -> float:
    power: float = sensor.weight * path_loss(squared_distance(sensor, head), exponent)
    return power


@kernel
def avoidable_power(network: HeadNetwork, sensor: Record, head: Record) -> float:
    """What a link would save if a head were put as near to its sensor as the height allows."""
    least = 0.0 if math.isnan(network.height) else path_loss((sensor.z - network.height) ** 2, network.exponent)
    return max(0.0, link_power(sensor, head, network.exponent) - float(sensor.weight) * least)


@kernel
def is_linked(links: Records, links_per_sensor: int, sensor: int, head: int) -> bool:
    found = False
    for link in range(sensor * links_per_sensor, (sensor + 1) * links_per_sensor):
        found |= links[link].head == head
    return found


@kernel
def attach(links: Records, heads: Records, link: int, head: int) -> None:
    """Take a link from its head, if it has one, and give it to `head`."""
    moved, new = links[link], heads[head]
    if moved.head != NONE:
        old = heads[moved.head]
        old.load -= 1
        old.state = RELINKED
        if moved.previous == NONE:
            old.first_link = moved.next
        else:
            links[moved.previous].next = moved.next
        if moved.next != NONE:
            links[moved.next].previous = moved.previous
    moved.head, moved.previous, moved.next = head, NONE, new.first_link
    if new.first_link != NONE:
        links[new.first_link].previous = link
    new.first_link = link
    new.load += 1
    new.state = RELINKED
