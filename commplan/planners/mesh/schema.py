"""The mesh problem, its options, its plan and its metrics."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator, with_config

from commplan.errors import InputError, shown
from commplan.network.schema import NetworkProblem
from commplan.planners.mesh.metrics import MeshBuildStep, MeshReliability
from commplan.points.forms import STRICT, OwnAntenna, Point
from commplan.points.placed import Placed
from commplan.points.reading import PointList
from commplan.points.table import Points
from commplan.radio.problem.doubts import LinkDoubts
from commplan.radio.problem.metrics import GroundMetrics
from commplan.schema import Flag, Id, Ids, Model, NonNegative, Options, PositiveCount, Real, absent

LONGEST_LIST = 50
"""Of the ids in a node's `route` and `loss_cuts_off`."""
Reason = Literal["out-of-reach", "no-route", "max-hops", "single-route", "capacity", "not-chosen"]
TypeIds = Annotated[Ids, Field(min_length=1)]


@with_config(STRICT)
class MeshSensor(Point, OwnAntenna, total=False):
    """Something to serve."""


@with_config(STRICT)
class MeshBase(Point, OwnAntenna, total=False):
    """A node that exists and has the uplink."""

    capacity: Annotated[NonNegative | None, Field(description="Most weight on this node, in place of the problem's.")]


@with_config(STRICT)
class MeshExistingNode(MeshBase, total=False):
    """A repeater that stands there already, and has no uplink."""


@with_config(STRICT)
class MeshSite(MeshBase, total=False):
    """A place where a node may stand."""

    cost: Annotated[
        NonNegative | None,
        Field(
            description="Of a node here, in any one unit; 1 when missing. With `node_types` it is added to the type's, "
            "and is 0 when missing."
        ),
    ]
    types: Annotated[TypeIds | None, Field(description="Ids of the node types that may stand here; all when missing.")]
    uplink: Annotated[Flag | None, Field(description="Whether a node here has a backhaul, in place of the problem's.")]


class MeshProblem(NetworkProblem):
    """Where to put nodes so that they serve the sensors and form one connected network."""

    sensors: Annotated[Points, PointList(MeshSensor, "sensor", weighted=True, positions_optional=True)] = Field(
        description="What to serve."
    )
    sites: Annotated[Points, PointList(MeshSite, "site", positions_optional=True)] | None = Field(
        None,
        description="Where nodes may stand. With neither these nor `site_area`, they are elected among the sensors.",
    )
    bases: Annotated[Points, PointList(MeshBase, "base", positions_optional=True, may_be_empty=True)] | None = Field(
        None, description="Nodes that exist and have the uplink. They are free, and always in the plan."
    )
    existing_nodes: (
        Annotated[Points, PointList(MeshExistingNode, "repeater", positions_optional=True, may_be_empty=True)] | None
    ) = Field(
        None, description="Repeaters that exist and have no uplink. They are free, and count if they reach a base."
    )
    area_cost: NonNegative | None = Field(None, description="The `cost` of each site that is made in `site_area`.")
    area_types: TypeIds | None = Field(None, description="The `types` of each site that is made in `site_area`.")
    links: Annotated[list[Annotated[list[Id], Field(min_length=2, max_length=2)]], Field(fail_fast=True)] | None = (
        Field(None, description="Pairs of ids that hear each other, in place of `range`. Points then need only ids.")
    )
    goal: Literal["least-cost", "most-served", "most-expected"] = Field(
        "least-cost",
        description="`least-cost`: serve all that can be served. `most-served`: the most weight within `budget`. "
        "`most-expected`: the most weight on average within `budget`, given each link's chance of working.",
    )
    budget: NonNegative | None = Field(
        None, description="Most summed cost, in the unit of `cost`. Not for `least-cost`."
    )
    min_share: Real = Field(
        1, ge=0, le=1, description="For `least-cost`: the share to serve of the weight that could be served, 0 to 1."
    )
    survive_node_loss: Flag = Field(
        False, description="Whether every node must still reach a base when any one node other than a base is lost."
    )
    links_per_sensor: PositiveCount = Field(1, description="How many different nodes a served sensor links to.")
    capacity: NonNegative | None = Field(
        None,
        description="Most weight on one node, in the unit of `weight`. Each link carries its sensor's whole weight.",
    )
    required_sites: Ids = Field([], description="Ids of sites that must hold a node.")
    uplink: Flag = Field(False, description="Whether a node at any site has its own backhaul, and so counts as a base.")

    _LINK_SOURCES: ClassVar[tuple[str, ...]] = ("range", "link_budget", "links")

    @property
    def serves_all(self) -> bool:
        return self.goal == "least-cost" and self.min_share == 1

    @property
    def _site_lists(self) -> dict[str, Points]:
        return {name: points for name, points in self.point_lists.items() if name != "sensors" or self.elects}

    @model_validator(mode="after")
    def _ids_tell_points_apart(self) -> Self:
        """A plan names a base and a site alike, and `links` names a sensor so too."""
        owners: dict[str, str] = {}
        for name, points in (self._site_lists if self.links is None else self.point_lists).items():
            for row, point in enumerate(points.ids):
                if owners.setdefault(point, name) != name:
                    detail = f"{shown(point)} is also an id in `{owners[point]}`. Make ids unique across the lists."
                    raise InputError(f"/{name}/{row}/id", detail)
        for row, site in enumerate(self.required_sites):
            made = self.site_area is not None and site not in owners and site.startswith("area-")
            if not (made or site in self.listed_sites.index or owners.get(site) in ("bases", "existing_nodes")):
                detail = f"There is no site {shown(site)}. Use an id from `{'sensors' if self.elects else 'sites'}`."
                if any(site in points.index for points in self._site_lists.values()):
                    detail = f"Site {shown(site)} is inside `keep_out`. Require another, or change the polygons."
                raise InputError(f"/required_sites/{row}", detail)
        return self

    @model_validator(mode="after")
    def _types_are_known(self) -> Self:
        for name in ("area_cost", "area_types"):
            if getattr(self, name) is not None and self.site_area is None:
                raise InputError(f"/{name}", "This is for the sites made in `site_area`. Add that, or remove this.")
        sites = self.given_sites
        named = {f"/sites/{sites.index[site]}/types": names for site, names in sites.types.items()}
        for pointer, names in (named | {"/area_types": self.area_types or []}).items():
            for row, name in enumerate(names):
                self.type_number(name, f"{pointer}/{row}")
        return self

    @model_validator(mode="after")
    def _links_can_be_known(self) -> Self:
        if self.links is not None and self.site_area is not None:
            raise InputError("/site_area", "`links` cannot name sites that are yet to be made. List `sites` instead.")
        for name, points in self.point_lists.items():
            if self.links is None and not points.located:
                row = int(np.isnan(points.coordinates[:, 0]).argmax())
                detail = "This point has no position. Give x and y, or lat and lon, or give the problem `links`."
                raise InputError(f"/{name}/{row}", detail)
        known = set().union(*(points.ids for points in self.point_lists.values())) if self.links else set()
        for row, pair in enumerate(self.links or ()):
            if not known.issuperset(pair):
                end = int(pair[0] in known)
                detail = f"There is no point {shown(pair[end])}. Use the id of a sensor, a site or a node."
                raise InputError(f"/links/{row}/{end}", detail)
        return self

    @model_validator(mode="after")
    def _rules_fit_the_goal(self) -> Self:
        if self.goal != "least-cost" and self.budget is None:
            raise InputError(
                "/budget", f"The goal `{self.goal}` needs a `budget`. A node costs 1 unless its site says."
            )
        if self.goal == "least-cost" and self.budget is not None:
            raise InputError("/budget", "`budget` goes with the goal `most-served`. Set that `goal`, or remove it.")
        if self.goal != "least-cost" and self.min_share != 1:
            raise InputError(
                "/min_share", "`min_share` goes with the goal `least-cost`. Set that `goal`, or remove it."
            )
        uplinks = self.listed_sites.column("uplink", self.uplink).any() or (self.uplink and self.site_area is not None)
        if self.max_hops is not None and not (self.bases or uplinks):
            raise InputError("/max_hops", "Hops are counted to a base. Give `bases` or an `uplink`, or remove it.")
        if self.goal == "most-expected":
            self._refuse_rules_without_chances(rooted=bool(self.bases or uplinks))
        return self

    def _refuse_rules_without_chances(self, *, rooted: bool) -> None:
        goal = "The goal `most-expected`"
        if self.link_budget is None:
            detail = f"{goal} takes each link's chance from a `link_budget`. Give one, or use `most-served`."
            raise InputError("/goal", detail)
        if not rooted:
            raise InputError("/bases", f"{goal} counts the weight that reaches a base. Give `bases` or an `uplink`.")
        rules = ("max_hops", "survive_node_loss", "links_per_sensor", "capacity", "sensors_relay")
        given = [f"/{name}" for name in rules if getattr(self, name) != type(self).model_fields[name].default]
        for name, points in self.point_lists.items():
            given += [f"/{name}/{row}/capacity" for row in np.flatnonzero(points.column("capacity", -1) >= 0)[:1]]
        if given:
            rule = given[0].rpartition("/")[2]
            raise InputError(given[0], f"{goal} cannot take `{rule}`. Remove it, or use `most-served`.")


class MeshOptions(Options):
    """How to solve a mesh problem."""

    method: Literal["auto", "milp", "greedy"] = Field(
        "auto", description="The algorithm. `auto` is the best that we have; the others are the usual baselines."
    )


class MeshNode(Placed):
    """A node, with the id of its site. In a plan that you send, it needs a position only if no site has that id."""

    type: Id | None = Field(
        None, exclude_if=absent, description="The id of its node type, where the problem has types."
    )
    sensors: Ids = Field([], description="Ids of the sensors that link to it, directly or through other sensors.")


class MeshPlan(Model):
    """The nodes, and whom each serves."""

    nodes: Annotated[list[MeshNode], Field(fail_fast=True)] = Field(
        description="The bases come first, and then the existing nodes that count."
    )


class MeshNodeMetrics(Model):
    """One node's place in the network."""

    id: str = Field(description="The node's id.")
    hops: int | None = Field(description="Trunks to the nearest base: 0 for a base; null if it reaches none.")
    route: list[str] = Field(
        description=f"The nodes that follow it on the way to a base, the first {LONGEST_LIST} at most. Of the shortest "
        "routes, the one whose weakest trunk is strongest. With no base, the way to a central node."
    )
    load: float = Field(description="Weight of its sensors, in the unit of `weight`.")
    weakest_margin: float | None = Field(
        description="Least margin of its sensors' links and its route's first trunk, in `margin_unit`."
    )
    route_margin: float | None = Field(description="Least margin of the trunks of its route, in `margin_unit`.")
    loss_cuts_off: list[str] = Field(description=f"Nodes that its loss cuts off, the first {LONGEST_LIST} at most.")
    loss_nodes: int = Field(description="How many nodes its loss cuts off.")
    loss_weight: float = Field(description="Served weight that then finds no node with room, in its own unit.")


class MeshTrunk(Model):
    """A trunk of some node's route."""

    nodes: list[str] = Field(description="The ids of its two ends, the one nearer to a base last.")
    margin: float | None = Field(description="What it has to spare, in `margin_unit`.")


class MeshUnserved(Model):
    """A sensor that the plan does not serve."""

    id: str = Field(description="The sensor's id.")
    reason: Reason = Field(description="The first rule in its way; `not-chosen` if more nodes would serve it.")
    site: str | None = Field(description="The site that comes nearest to serving it, if one is known.")
    lacks_margin: float | None = Field(description="What the link or trunk in its way lacks, in `margin_unit`.")
    lacks_hops: int | None = Field(description="How much `max_hops` would have to rise.")
    cure: str = Field(description="All that it takes to serve it, in words.")


class MeshMetrics(GroundMetrics):
    """A mesh plan in a planner's terms."""

    cost: float = Field(description="Summed cost of the nodes, in the unit of `cost`.")
    served: int = Field(description="How many sensors are served.")
    served_weight: float = Field(description="Their weight, in the unit of `weight`.")
    servable_weight: float = Field(description="The weight that could be served with a node at every site.")
    total_weight: float = Field(description="The weight of all sensors.")
    most_hops: int | None = Field(description="The greatest `hops` of a node; null with no base.")
    margin_unit: Literal["dB", "length"] | None = Field(
        description="Margins are in dB, or the range to spare in the unit of length. Listed `links` have none."
    )
    weakest_trunk: MeshTrunk | None = Field(description="The trunk of any route with the least margin.")
    most_critical_node: str | None = Field(description="The node with no uplink whose loss costs the most weight.")
    link_doubts: LinkDoubts | None = Field(description="With a `link_budget`: which of the links are in doubt.")
    nodes: list[MeshNodeMetrics] = Field(description="In the plan's order, and then existing nodes that it omits.")
    unserved: list[MeshUnserved] = Field(description="Each sensor that is not served, with the reason and the cure.")
    build_order: list[MeshBuildStep] = Field(
        [], description="The nodes in an order that is connected at every step, and serves much weight early."
    )
    reliability: MeshReliability | None = Field(None, description="With a `link_budget`: how likely it is to work.")
    unused_existing_nodes: list[str] = Field([], description="Ids of those that reach no base under the rules.")
    base_groups: list[list[str]] = Field([], description="Ids of the bases, in groups that the plan's trunks join.")
