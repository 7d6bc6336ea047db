"""The location step (Ning and Cassandras, 3.2): each head goes where its own links need the least power.

That is the centre of mass at exponent 2. Otherwise Σ weight · distance^exponent is minimised by Newton's method with
a line search. Below exponent 2 the curvature is infinite at a sensor, and at 1 the slope jumps there too, so the
nearest sensor is tried as a position and is left, if at all, by steepest descent. Under `node_height` the same is
done within that plane.
"""

import math
from typing import NamedTuple, TypeAlias

from commplan.planners.cluster_heads.network.state import (
    NONE,
    OVERSHOT,
    PLACED,
    RELINKED,
    HeadNetwork,
    Record,
    avoidable_power,
    squared_distance,
)
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.path_loss import path_loss

Vector: TypeAlias = tuple[float, float, float]
MOST_NEWTON_STEPS = 100


class PowerDerivatives(NamedTuple):
    """A head's links as seen from one position. Slope and curvature leave out the sensors at that position."""

    power: float
    weight: float
    slope: Vector
    curvature: Vector
    """The Hessian's diagonal."""
    mixed_curvature: Vector
    """Its entries xy, xz and yz."""
    weight_here: float
    nearest: Vector
    nearest_distance: float
    farthest_distance: float


@kernel
def hold_height(network: HeadNetwork) -> None:
    """Bring heads that a start or a trial has put elsewhere to the network's height."""
    for index in range(0 if math.isnan(network.height) else len(network.heads)):
        if not network.heads[index].fixed:
            network.heads[index].z = network.height


@kernel
def place_heads(network: HeadNetwork, tolerance: float, overshoot: float, flag: StopFlag) -> int:
    """Move the heads that would save more than `tolerance` of their power, and count them.

    A head whose links have just changed goes `overshoot` times as far, since they will most likely change further.
    """
    moved = 0
    for index in range(len(network.heads)):
        head = network.heads[index]
        if head.state == PLACED:
            continue
        if network.exponent == 2:
            (x, y, z), power, saving = _centre_of_mass(network, head)
        else:
            (x, y, z), power, saving = _least_power_point(network, head, tolerance, flag)
        if head.fixed or saving <= tolerance * power:
            head.power, head.state = power, PLACED
            continue
        moved += 1
        head.power = max(0.0, power - saving)
        if head.state == RELINKED and overshoot > 1 and saving < power / 2:
            beyond = overshoot - 1
            x, y, z = x + beyond * (x - head.x), y + beyond * (y - head.y), z + beyond * (z - head.z)
        head.x, head.y, head.z, head.state = x, y, z, OVERSHOT
    return moved


@kernel
def _centre_of_mass(network: HeadNetwork, head: Record) -> tuple[Vector, float, float]:
    """The best position, the power now, and the saving."""
    sensors, links, link = network.sensors, network.links, head.first_link
    while link != NONE and sensors[links[link].sensor].weight == 0:
        link = links[link].next
    if link == NONE:
        head.weight = 0.0
        return (head.x, head.y, head.z), 0.0, 0.0
    # Measured from one of them, coincident sensors get a head exactly on top.
    origin = sensors[links[link].sensor]
    weight = power = x = y = z = 0.0
    while link != NONE:
        sensor = sensors[links[link].sensor]
        weight += sensor.weight
        power += sensor.weight * squared_distance(sensor, head)
        x += sensor.weight * (sensor.x - origin.x)
        y += sensor.weight * (sensor.y - origin.y)
        z += sensor.weight * (sensor.z - origin.z)
        link = links[link].next
    x, y, z, head.weight = origin.x + x / weight, origin.y + y / weight, origin.z + z / weight, weight
    if not math.isnan(network.height):
        z = head.z
    return (x, y, z), power, weight * ((x - head.x) ** 2 + (y - head.y) ** 2 + (z - head.z) ** 2)


@kernel
def _least_power_point(
    network: HeadNetwork, head: Record, tolerance: float, flag: StopFlag
) -> tuple[Vector, float, float]:
    """The best position, the power now, and the saving."""
    at = (head.x, head.y, head.z)
    here = _derivatives(network, head, at)
    head.weight, power = here.weight, here.power
    for _ in range(0 if head.fixed else MOST_NEWTON_STEPS):
        if here.power == 0 or stopped(flag):
            break
        step = _step(here, network.exponent)
        length = math.sqrt(_dot(step, step))
        in_range = network.exponent < 2 and here.nearest_distance <= 2 * length
        if here.nearest_distance > 0 and (in_range or here.nearest_distance == here.farthest_distance):
            there = _derivatives(network, head, here.nearest)
            if there.power < here.power:
                at, here = here.nearest, there
                continue
        # By convexity no step saves more than its length times the slope.
        share, most_saved, before = 1.0, -_dot(step, here.slope), here.power
        while share * most_saved > max(tolerance, 1e-15) * before and not stopped(flag):
            trial = (at[0] + share * step[0], at[1] + share * step[1], at[2] + share * step[2])
            there = _derivatives(network, head, trial)
            if there.power < before - 1e-4 * share * most_saved * (here.weight_here == 0):
                at, here = trial, there
                break
            share /= 2
        if here.power == before:
            break
    return at, power, power - here.power


@kernel
def _derivatives(network: HeadNetwork, head: Record, at: Vector) -> PowerDerivatives:
    exponent, link = network.exponent, head.first_link
    power = weight = weight_here = farthest = slope_x = slope_y = slope_z = xx = yy = zz = xy = xz = yz = 0.0
    nearest, least = at, math.inf
    while link != NONE:
        sensor, link = network.sensors[network.links[link].sensor], network.links[link].next
        if sensor.weight == 0:
            continue
        x, y, z = at[0] - sensor.x, at[1] - sensor.y, at[2] - sensor.z
        squared = x * x + y * y + z * z
        own = sensor.weight * path_loss(squared, exponent)
        power, weight, farthest = power + own, weight + sensor.weight, max(farthest, squared)
        if squared < least:
            nearest, least = (sensor.x, sensor.y, sensor.z), squared
        if squared < 1e-200:
            weight_here += sensor.weight
            continue
        inverse = 1 / squared
        pull = exponent * own * inverse
        radial = (exponent - 2) * pull * inverse
        slope_x, slope_y, slope_z = slope_x + pull * x, slope_y + pull * y, slope_z + pull * z
        xx, yy, zz = xx + pull + radial * x * x, yy + pull + radial * y * y, zz + pull + radial * z * z
        xy, xz, yz = xy + radial * x * y, xz + radial * x * z, yz + radial * y * z
    if not math.isnan(network.height):
        slope_z, xz, yz, nearest = 0.0, 0.0, 0.0, (nearest[0], nearest[1], at[2])
    slope, distances = (slope_x, slope_y, slope_z), (math.sqrt(least), math.sqrt(farthest))
    return PowerDerivatives(
        power, weight, slope, (xx, yy, zz), (xy, xz, yz), weight_here, nearest, distances[0], distances[1]
    )


@kernel
def _step(here: PowerDerivatives, exponent: float) -> Vector:
    """A step downhill, no longer than the way to the farthest sensor."""
    slope, longest = here.slope, here.farthest_distance
    steepness = math.sqrt(_dot(slope, slope))
    if steepness == 0:
        return 0.0, 0.0, 0.0
    if exponent < 2 and here.weight_here > 0:
        # Past this length, the sensors left behind lose more than the others can gain. At exponent 1 it is 0 or ∞.
        worthwhile = math.pow(steepness / (exponent * here.weight_here), 1 / (exponent - 1))
        scale = -min(longest, worthwhile) / steepness
        return scale * slope[0], scale * slope[1], scale * slope[2]
    # The small ridge is for collinear sensors at exponent 1, which have no curvature along their line.
    trace = here.curvature[0] + here.curvature[1] + here.curvature[2]
    xx, yy, zz = here.curvature[0] / trace + 1e-9, here.curvature[1] / trace + 1e-9, here.curvature[2] / trace + 1e-9
    xy, xz, yz = here.mixed_curvature[0] / trace, here.mixed_curvature[1] / trace, here.mixed_curvature[2] / trace
    row_x = (yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy)
    row_y = (row_x[1], xx * zz - xz * xz, xy * xz - xx * yz)
    row_z = (row_x[2], row_y[2], xx * yy - xy * xy)
    scale = -1 / (trace * _dot((xx, xy, xz), row_x))
    step = (scale * _dot(row_x, slope), scale * _dot(row_y, slope), scale * _dot(row_z, slope))
    scale = min(1.0, longest / math.sqrt(_dot(step, step)))
    return scale * step[0], scale * step[1], scale * step[2]


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def rescue_unused_heads(network: HeadNetwork) -> int:
    """Drop each unused head into one of the clusters that need the most power, and count them.

    The paper drops it on the centre of mass. At exponent 2 the cluster's own head is there and would keep every
    sensor, so it goes on the sensor that needs the most power instead.
    """
    heads, links, rescued, last_power = network.heads, network.links, 0, math.inf
    for index in range(len(heads)):
        unused = heads[index]
        if unused.fixed or unused.weight > 0:
            continue
        costliest, most = NONE, 0.0
        while most == 0:
            costliest, power = NONE, 0.0
            for other in range(len(heads)):
                if power < heads[other].power < last_power:
                    costliest, power = other, heads[other].power
            if costliest == NONE:
                return rescued
            last_power, link = power, heads[costliest].first_link
            while link != NONE:
                sensor, link = network.sensors[links[link].sensor], links[link].next
                needed = avoidable_power(network, sensor, heads[costliest])
                if needed > most:
                    most, unused.x, unused.y, unused.z = needed, sensor.x, sensor.y, sensor.z
        unused.price, unused.state = heads[costliest].price, RELINKED
        rescued += 1
    return rescued
