"""The bound for any problem: each period is a placement problem of its own, and starts from the last one's prices.

It lets a resource be anywhere in any period, so it holds under `max_speed` too, though less tightly.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.planners.tracking.instance import Control, Instance
from commplan.solving.placement.gain import demand_of
from commplan.solving.placement.pacing import affordable_work
from commplan.solving.placement.prices import ROUND_WORK, SENSOR_WORK, NodeGroup, PlacementBound
from commplan.solving.searchers import SEARCHERS

CARRIED_SMOOTHING = 0.02
FEWEST_ROUNDS, MOST_ROUNDS = 2, 30
"""For a period, on average; and at most."""
ENOUGH_WORK = 1e9
"""Up to this much in all, periods are proved to the gap asked for. Past it they stop at `COARSE_GAP`."""
COARSE_GAP = 0.003
"""For each axis after the first, since rounds cost more and prove less as the boxes gain axes."""
NO_COST = 1e-24


def fits(instance: Instance, time_limit: float) -> bool:
    return FEWEST_ROUNDS * _sweep_work(instance) <= affordable_work(time_limit)


def _sweep_work(instance: Instance) -> float:
    """Of one round in every period."""
    periods, sensors, _ = instance.sensors.shape
    return float(periods * (ROUND_WORK + SENSOR_WORK * sensors * 2 ** (_axes(instance) - 2)))


def _axes(instance: Instance) -> int:
    """On the globe a step in the frame is turned from the true one, so velocities are left out."""
    return instance.axes if instance.problem.space.geographic else instance.sensors.shape[2]


def prove_periods(instance: Instance, centres: Floats, cost: float, time_limit: float, control: Control) -> Floats:
    """Proves the bound, from good states in each period and the plan's cost. Returns the priced states."""
    axes, priced_states, bounds = _axes(instance), centres.copy(), np.zeros(len(centres))
    costs = np.array([_cost(instance, period, centres[period, :, :axes]) for period in range(len(centres))])
    forced = 0.0 if instance.origins is None else _cost(instance, 0, instance.origins)
    # Where the flights lose much to the periods' best, precision in each period is wasted.
    lost = 1 - (max(costs[0], forced) + costs[1:].sum()) / len(costs) / cost
    gap = max(0.9 * control.gap, 1e-9, 0.03 * lost)
    gap = gap if 10 * _sweep_work(instance) <= ENOUGH_WORK else max(gap, COARSE_GAP * (axes - 1))
    # A period that is never reached counts as 0, so the first ones may not use up the work of the last.
    set_aside = FEWEST_ROUNDS * _sweep_work(instance) / len(centres)

    def searcher(stretch: Ints) -> None:
        prices, spare = None, (affordable_work(time_limit) / len(centres) - set_aside) * len(stretch)
        for period in stretch.tolist():
            present, spare = np.flatnonzero(instance.weights_in(period)), spare + set_aside
            if costs[period] <= NO_COST or control.should_stop():
                continue
            positions, places = instance.sensors[period, present, :axes], centres[period, :, :axes]
            group = NodeGroup(len(places), math.inf, positions.min(axis=0), positions.max(axis=0), places)
            problem = demand_of(positions, instance.weights_in(period)[present]), [group], costs[period]
            if prices is None or not np.isfinite(prices[present]).all():
                priced = PlacementBound(*problem, control.stop_flag)
            else:
                carried = prices[present] * costs[period]
                priced = PlacementBound(*problem, control.stop_flag, prices=carried, smoothing=CARRIED_SMOOTHING)
            for _ in range(MOST_ROUNDS):
                priced.improve()
                if priced.gap <= gap or priced.stalled or priced.work >= spare or control.should_stop():
                    break
            spare -= priced.work
            prices = np.full(instance.sensors.shape[1], np.nan)
            prices[present], bounds[period] = priced.prices / costs[period], priced.bound
            if priced.gap > 0.9 * control.gap:
                priced_states[period, :, :axes] = priced.priced_places(0)

    control.map(searcher, np.array_split(np.arange(len(centres)), SEARCHERS))
    bounds[0] = max(bounds[0], forced)
    control.prove(_true_bound(instance, float(bounds.mean())))
    return priced_states


def _cost(instance: Instance, period: int, places: Floats) -> float:
    sensors = instance.sensors[period, :, : places.shape[1]]
    return float(instance.weights_in(period) @ KDTree(places).query(sensors)[0] ** 2)


def _true_bound(instance: Instance, flat: float) -> float:
    """Less what the frame's stretch and its rounding may add."""
    flat_points = instance.sensors[..., :2].reshape(-1, 2)
    radius = max(float(np.hypot(*flat_points.T).max()) * instance.unit, instance.frame.radius)
    stretch = replace(instance.frame, radius=radius).stretch
    rounding = instance.rounding * (1 + 2 * instance.problem.step_weight)
    return (max(math.sqrt(flat) * instance.unit - rounding, 0.0) / stretch) ** 2 + instance.height_cost
