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

    capacity: Annotated[
        NonNegative | None,
        Field(description="The most sensor weight that this node can carry. It replaces the problem's `capacity`."),
    ]


@with_config(STRICT)
class MeshExistingNode(MeshBase, total=False):
    """A repeater that stands there already, and has no uplink."""


@with_config(STRICT)
class MeshSite(MeshBase, total=False):
    """A place where a node may stand."""

    cost: Annotated[
        NonNegative | None,
        Field(
            description="The cost of a node at this site, in the same unit as all other costs. The default is 1. With "
            "`node_types` it is added to the type's cost, and the default is 0."
        ),
    ]
    types: Annotated[TypeIds | None, Field(description="Ids of the node types that may stand here; all when missing.")]
    uplink: Annotated[
        Flag | None,
        Field(description="Whether a node here has a backhaul of its own. It replaces the problem's `uplink`."),
    ]


class MeshProblem(NetworkProblem):
    """Where to put nodes so that they serve the sensors and form one connected network."""

    sensors: Annotated[Points, PointList(MeshSensor, "sensor", weighted=True, positions_optional=True)] = Field(
        description="What to serve."
    )
    sites: Annotated[Points, PointList(MeshSite, "site", positions_optional=True)] | None = Field(
        None,
        description="Where nodes may stand. If you give neither `sites` nor `site_area`, nodes are put at the "
        "sensors' positions.",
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
        description="What to aim for. `least-cost` serves every sensor that can be served, at the least cost. "
        "`most-served` serves the most weight within `budget`. `most-expected` serves the most weight on average "
        "within `budget`, given each link's chance of working.",
    )
    budget: NonNegative | None = Field(
        None,
        description="The most that the nodes may cost in all, in the unit of `cost`. The goals `most-served` and "
        "`most-expected` need it, and `least-cost` does not take it.",
    )
    min_share: Real = Field(
        1,
        ge=0,
        le=1,
        description="For `least-cost`: how much of the weight must be served, from 0 to 1. It is a share of the "
        "weight that could be served at all.",
    )
    survive_node_loss: Flag = Field(
        False, description="Whether every node must still reach a base when any one node other than a base is lost."
    )
    links_per_sensor: PositiveCount = Field(1, description="How many different nodes a served sensor links to.")
    capacity: NonNegative | None = Field(
        None,
        description="The most sensor weight that one node can carry, in the unit of `weight`. A sensor's whole weight "
        "counts at each node that it links to. Leave it out for no limit.",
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
                raise InputError(
                    f"/{name}",
                    f"`{name}` applies only to the sites made in `site_area`. Add `site_area`, or remove `{name}`.",
                )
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
                "/budget",
                f"The goal `{self.goal}` needs a `budget`. A node costs 1 unless its site or its type has a `cost`.",
            )
        if self.goal == "least-cost" and self.budget is not None:
            raise InputError(
                "/budget",
                "`budget` goes with the goals `most-served` and `most-expected`. Set `goal` to one of them, or remove "
                "`budget`.",
            )
        if self.goal != "least-cost" and self.min_share != 1:
            raise InputError(
                "/min_share", "`min_share` goes with the goal `least-cost`. Set that `goal`, or remove `min_share`."
            )
        uplinks = self.listed_sites.column("uplink", self.uplink).any() or (self.uplink and self.site_area is not None)
        if self.max_hops is not None and not (self.bases or uplinks):
            raise InputError(
                "/max_hops", "Hops are counted to a base. Give `bases` or an `uplink`, or remove `max_hops`."
            )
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
            cure = "Remove it, or use `most-served`, whose plans are safer with a greater `fade_margin_db`."
            raise InputError(given[0], f"{goal} cannot take `{rule}`. {cure}")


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
        description="The plan's nodes. The bases come first, followed by the existing nodes that are joined to the "
        "network."
    )


class MeshNodeMetrics(Model):
    """One node's place in the network."""

    id: str = Field(description="The node's id.")
    hops: int | None = Field(
        description="How many links between nodes lead from here to the nearest base. It is 0 for a base, and null if "
        "the node reaches no base."
    )
    route: list[str] = Field(
        description=f"The next nodes on the way to a base, the first {LONGEST_LIST} at most. Of the routes with the "
        "fewest hops, this is the one whose weakest link is strongest. If there is no base, the route leads to a "
        "central node."
    )
    load: float = Field(description="Weight of its sensors, in the unit of `weight`.")
    weakest_margin: float | None = Field(
        description="The least margin among the node's links to its sensors and to the next node on its route, in "
        "`margin_unit`."
    )
    route_margin: float | None = Field(
        description="The least margin of the links between nodes along its route, in `margin_unit`."
    )
    loss_cuts_off: list[str] = Field(
        description=f"Ids of the nodes that are cut off if this node is lost, the first {LONGEST_LIST} at most."
    )
    loss_nodes: int = Field(description="How many nodes are cut off if this node is lost.")
    loss_weight: float = Field(
        description="The weight that is no longer served if this node is lost, in the unit of `weight`. A sensor that "
        "can fall back on another node with room is not counted."
    )


class MeshTrunk(Model):
    """A trunk, which is a link between two nodes, on some node's route."""

    nodes: list[str] = Field(description="The ids of its two ends, the one nearer to a base last.")
    margin: float | None = Field(description="The margin that the link has to spare, in `margin_unit`.")


class MeshUnserved(Model):
    """A sensor that the plan does not serve."""

    id: str = Field(description="The sensor's id.")
    reason: Reason = Field(
        description="The first rule that keeps the sensor from being served. It is `not-chosen` if more nodes would "
        "serve the sensor."
    )
    site: str | None = Field(description="The site that comes nearest to serving it, if one is known.")
    lacks_margin: float | None = Field(
        description="How much margin is missing on the link that keeps the sensor from being served, in `margin_unit`."
    )
    lacks_hops: int | None = Field(description="How much `max_hops` would have to rise.")
    cure: str = Field(description="What it would take to serve the sensor, in words.")


class MeshMetrics(GroundMetrics):
    """A mesh plan in a planner's terms."""

    cost: float = Field(description="Summed cost of the nodes, in the unit of `cost`.")
    served: int = Field(description="How many sensors are served.")
    served_weight: float = Field(description="Their weight, in the unit of `weight`.")
    servable_weight: float = Field(description="The weight that could be served with a node at every site.")
    total_weight: float = Field(description="The weight of all sensors.")
    most_hops: int | None = Field(description="The greatest `hops` of a node; null with no base.")
    margin_unit: Literal["dB", "length"] | None = Field(
        description="The unit of the margins. With a `link_budget` they are in dB. With a `range` they are the "
        "distance to spare, in the unit of length. Listed `links` have no margins."
    )
    weakest_trunk: MeshTrunk | None = Field(
        description="The link between nodes that has the least margin, of those on any route."
    )
    most_critical_node: str | None = Field(description="The node with no uplink whose loss costs the most weight.")
    link_doubts: LinkDoubts | None = Field(
        description="Which of the plan's links are in doubt. It is given only with a `link_budget`."
    )
    nodes: list[MeshNodeMetrics] = Field(
        description="Figures for each node, in the plan's order. Existing nodes that the plan leaves out come last."
    )
    unserved: list[MeshUnserved] = Field(description="Each sensor that is not served, with the reason and the cure.")
    build_order: list[MeshBuildStep] = Field(
        [],
        description="An order in which to build the nodes. The network is connected after every step, and serves much "
        "of the weight early.",
    )
    reliability: MeshReliability | None = Field(
        None, description="How likely the network is to work. It is given only with a `link_budget`."
    )
    unused_existing_nodes: list[str] = Field(
        [], description="Ids of the `existing_nodes` that reach no base under the rules."
    )
    base_groups: list[list[str]] = Field(
        [], description="Ids of the bases, in groups. The bases of a group reach each other through the plan's nodes."
    )
