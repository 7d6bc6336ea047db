"""The links that a problem's `range` or `link_budget` gives between any tables of its points."""

from collections.abc import Sequence

from commplan.arrays import Ints
from commplan.network.budget_links import BudgetLinks
from commplan.network.links import Links, RangeLinks
from commplan.network.schema import NetworkProblem
from commplan.points.table import Points
from commplan.radio.equipment.budget import Kind


def links_of(
    problem: NetworkProblem, nodes: Points, sensors: Points, own_sensors: Ints | None = None, kinds: Sequence[Kind] = ()
) -> Links:
    """Rows keep the ids of the problem's points, by which errors name them. An id may stand in many rows.

    With `kinds`, only those links may be asked for, and no others are computed.
    """
    if problem.link_budget is None:
        assert problem.range is not None
        trunk_range = problem.range if problem.trunk_range is None else problem.trunk_range
        return RangeLinks(nodes, sensors, own_sensors, problem.space, problem.range, trunk_range, problem.measured)
    lists = problem.point_lists

    def pointer(name: str, is_sensor: bool) -> str:
        searched = ["sensors"] if is_sensor else [one for one in lists if one != "sensors" or problem.elects]
        found = (f"/problem/{one}/{lists[one].index[name]}" for one in searched if name in lists[one].index)
        return next(found, "/problem/site_area" if problem.site_area else "/problem")

    kinds = kinds or (("access", "trunk", "peer") if problem.sensors_relay else ("access", "trunk"))
    return BudgetLinks(nodes, sensors, own_sensors, problem.link_model, pointer, kinds)
