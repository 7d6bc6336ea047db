"""The mobile-mesh problem, its options and its plan."""

import math
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator, with_config

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.geometry.lines import Lines
from commplan.network.node_types import NodeType
from commplan.network.schema import NetworkProblem
from commplan.points.forms import STRICT, Instant, MovingPoint, OwnAntenna, Point
from commplan.points.placed import Placed
from commplan.points.reading import PointList
from commplan.points.table import Points
from commplan.schema import Count, Id, Ids, Model, NonNegative, Options, Positive, absent
from commplan.schema.problem import TimedProblem

MOST_VEHICLES = 1000


@with_config(STRICT)
class MobileMeshPoint(MovingPoint, OwnAntenna, total=False):
    """A sensor or a base. It may move."""


@with_config(STRICT)
class MobileMeshPlace(Point, OwnAntenna, total=False):
    """A site, or a repeater that stands there already."""


def _id_or_point(given: object, as_point: ValidatorFunctionWrapHandler) -> object:
    return str(given) if isinstance(given, str | int) and not isinstance(given, bool) else as_point(given)


class MobileMeshVehicle(Model):
    """Something that carries a relay. Times are in the unit of `period_length`, which is seconds with lat and lon."""

    id: Id = Field(description="Unique among the vehicles.")
    count: Count = Field(
        1,
        description="How many vehicles of this kind there are. If there are several, they are named `id-1`, `id-2` "
        "and so on.",
    )
    kind: Literal["drone", "ground"] = Field(
        "drone", description="`ground` is a mast on a truck, or a repeater that someone carries."
    )
    type: Id | None = Field(None, description="The id of the node type that it carries, from `node_types`.")
    home: Annotated[Points | str, PointList(Point, "home", single=True), WrapValidator(_id_or_point)] | None = Field(
        None, description="Where it sets off and comes back: a base's id, or a point. By default the first base."
    )
    speed: Positive = Field(
        description="The speed over the ground, in length per unit of time, or m/s with lat and lon."
    )
    climb_rate: Positive | None = Field(
        None,
        description="How fast a drone climbs or descends, in the unit of `speed`. With `terrain` the default is 4 m/s.",
    )
    antenna_height: NonNegative | None = Field(
        None,
        description="The antenna's height above the ground, in metres. The default is the height of the vehicle's "
        "`type`, or else of `link_budget.node`. A drone flies at this height, and never higher.",
    )
    endurance: Positive | None = Field(
        None, description="The longest time away from home, in the unit of `period_length`. Leave it out for no limit."
    )
    turnaround: NonNegative = Field(
        0, description="The least time at home between two sorties, in the unit of `period_length`."
    )
    setup_time: NonNegative = Field(
        0, description="The time from reaching a site until the vehicle relays there, in the unit of `period_length`."
    )
    available_from: Instant | None = Field(
        None, description="It sets off no earlier than this time, which may be before `start`. By default `start`."
    )
    available_until: Instant | None = Field(None, description="It relays in no period after this time.")
    sites: Ids | None = Field(None, description="Ids of the sites that it may use. By default all.")
    along: Lines | None = Field(
        None,
        description="The roads or trails of a `ground` vehicle, as GeoJSON lines. The vehicle keeps to them, and "
        "sites are made along them.",
    )

    @property
    def ids(self) -> list[str]:
        """Its names in a plan."""
        return [self.id] if self.count == 1 else [f"{self.id}-{number + 1}" for number in range(self.count)]

    @model_validator(mode="after")
    def _roads_are_on_the_ground(self) -> Self:
        if self.along is not None and self.kind == "drone":
            raise InputError("/along", 'A drone keeps to no road. Set `kind` to "ground", or remove `along`.')
        return self


class MobileMeshProblem(NetworkProblem, TimedProblem):
    """Where vehicles should relay, and when, so that moving sensors stay in contact with a base."""

    sensors: Annotated[Points, PointList(MobileMeshPoint, "sensor", weighted=True)] = Field(
        description="The teams to keep in contact."
    )
    bases: Annotated[Points, PointList(MobileMeshPoint, "base")] = Field(
        description="Nodes that have the uplink. They may move."
    )
    sites: Annotated[Points, PointList(MobileMeshPlace, "site")] | None = Field(
        None, description="Where vehicles may relay, alone or beside `site_area` and the vehicles' roads."
    )
    existing_nodes: Annotated[Points, PointList(MobileMeshPlace, "repeater", may_be_empty=True)] | None = Field(
        None, description="Repeaters that stand there already, and have no uplink."
    )
    vehicles: Annotated[list[MobileMeshVehicle], Field(fail_fast=True, min_length=1)] = Field(
        description="The drones, trucks and people that carry relays."
    )
    goal: Literal["most-contact", "least-silence"] = Field(
        "most-contact",
        description="What to aim for. `most-contact` keeps the sensors in contact for the most periods. "
        "`least-silence` keeps their silences short: it minimises the sum of the periods since each sensor's last "
        "contact. Each sensor counts by its `weight`.",
    )
    frozen_until: Instant | None = Field(
        None,
        description="The time up to which `initial_plan` is kept, when you replan a mission that is under way. No new "
        "journey starts before it.",
    )

    @property
    def elects(self) -> bool:
        return False

    @property
    def makes_sites(self) -> bool:
        return super().makes_sites or any(vehicle.along is not None for vehicle in self.vehicles)

    def _over_candidates(self) -> str:
        return (
            "The bound and the gap hold among the sites that were given or made. Another place in `site_area` or on "
            "the roads may be better: `max_sites` sets how many are tried."
        )

    @cached_property
    def fleet(self) -> dict[str, int]:
        """Each vehicle of a plan, with its row in `vehicles`."""
        return {name: row for row, vehicle in enumerate(self.vehicles) for name in vehicle.ids}

    @cached_property
    def homes(self) -> Floats:
        """For each of `vehicles`. A base that moves counts where it is in the first period."""
        bases, given = self.positions(self.bases, 0), (vehicle.home for vehicle in self.vehicles)
        return np.array(
            [home.coordinates[0] if isinstance(home, Points) else bases[self.home_base(home)] for home in given]
        )

    def home_base(self, home: str | None) -> int:
        return 0 if home is None else self.bases.index[home]

    @property
    def area_corners(self) -> Floats:
        roads = [vehicle.along.vertices for vehicle in self.vehicles if vehicle.along is not None]
        return np.concatenate([super().area_corners, self.homes, *roads])

    def places(self, points: Points) -> Iterator[Floats]:
        return (self.positions(points, period) for period in range(self.periods if points.moving else 1))

    def elapsed(self, time: float | datetime) -> float:
        """Since the first period."""
        return (time.timestamp() if isinstance(time, datetime) else time) - self.start_time

    @model_validator(mode="after")
    def _ids_tell_nodes_apart(self) -> Self:
        """A result names bases, repeaters and vehicles alike, and a plan names sites beside them."""
        if (count := sum(vehicle.count for vehicle in self.vehicles)) > MOST_VEHICLES:
            raise InputError(
                "/vehicles", f"These are {count:,} vehicles, and the most is {MOST_VEHICLES:,}. Use fewer."
            )
        owners: dict[str, str] = {}
        lists = {name: points.ids for name, points in self.point_lists.items() if name != "sensors"}
        named = [(name, row, one) for name, ids in lists.items() for row, one in enumerate(ids)]
        named += [("vehicles", row, one) for row, vehicle in enumerate(self.vehicles) for one in vehicle.ids]
        for name, row, one in named:
            if one in owners and {name, owners[one]} != {"sites", "vehicles"}:
                detail = f"{shown(one)} is also an id in `{owners[one]}`. Make ids unique across the lists."
                raise InputError(f"/{name}/{row}/id", detail)
            owners[one] = name
        return self

    @model_validator(mode="after")
    def _vehicles_fit_the_problem(self) -> Self:
        for row, vehicle in enumerate(self.vehicles):
            home, pointer = vehicle.home, f"/vehicles/{row}"
            if isinstance(home, str) and home not in self.bases.index:
                detail = (
                    f"There is no base {shown(home)}. Use an id from `bases`, or give a point such as {{lat, lon}}."
                )
                raise InputError(f"{pointer}/home", detail)
            if isinstance(home, Points) and home.space is not None and home.space.geographic != self.space.geographic:
                form = "lat and lon" if self.space.geographic else "x and y"
                raise InputError(f"{pointer}/home", f"The other points have {form}. Give this one the same.")
            if (
                vehicle.along is not None
                and self.space.geographic
                and (abs(vehicle.along.vertices) > (360, 90, 0)).any()
            ):
                raise InputError(f"{pointer}/along", "A vertex is not on the globe. Write each as [lon, lat].")
            if vehicle.kind == "drone" and self.terrain is not None and not self.height_of(vehicle):
                detail = "A drone over `terrain` needs a height to fly at. Give its `antenna_height`, such as 120."
                raise InputError(f"{pointer}/antenna_height", detail)
        return self

    def height_of(self, vehicle: MobileMeshVehicle) -> float | None:
        """Of its antenna above the ground, if anything says."""
        if vehicle.antenna_height is None and self.link_budget is not None:
            changes = node_type.radio_changes() if (node_type := self.type_of(vehicle)) else {}
            return changes.get("antenna_height", self.link_budget.node.antenna_height)
        return vehicle.antenna_height

    def type_of(self, vehicle: MobileMeshVehicle) -> NodeType | None:
        return next((one for one in self.node_types if one.id == vehicle.type), None)

    @model_validator(mode="after")
    def _types_go_round(self) -> Self:
        left = [math.inf if one.count is None else one.count for one in self.node_types]
        for row, vehicle in enumerate(self.vehicles):
            if vehicle.type is not None:
                number = self.type_number(vehicle.type, f"/vehicles/{row}/type")
                left[number] -= vehicle.count
                if left[number] < 0:
                    detail = (
                        f"More vehicles carry the node type {shown(vehicle.type)} than its `count` allows. Raise that "
                        "`count`, or use fewer vehicles."
                    )
                    raise InputError(f"/node_types/{number}/count", detail)
        return self

    @model_validator(mode="after")
    def _times_fit_the_clock(self) -> Self:
        times = {"/frozen_until": self.frozen_until}
        for row, vehicle in enumerate(self.vehicles):
            times |= {
                f"/vehicles/{row}/{name}": getattr(vehicle, name) for name in ("available_from", "available_until")
            }
        for pointer, time in times.items():
            if time is not None and isinstance(time, datetime) != self.timestamped:
                kind = "ISO 8601, such as 2026-03-01T12:00:00Z" if self.timestamped else "numbers"
                raise InputError(pointer, f"The problem's other times are {kind}. Give this one the same way.")
        for row, vehicle in enumerate(self.vehicles):
            first, last = vehicle.available_from, vehicle.available_until
            if first is not None and last is not None and self.elapsed(last) < self.elapsed(first):
                raise InputError(f"/vehicles/{row}/available_until", "This is before `available_from`. Make it later.")
        return self


class MobileMeshOptions(Options):
    """How to solve a mobile-mesh problem."""

    method: Literal["auto", "milp", "greedy"] = Field(
        "auto", description="The algorithm. `auto` is the best that we have; the others are the usual baselines."
    )


class MobileMeshStay(Model):
    """Periods in a row in which a vehicle relays at one site."""

    site: Id = Field(description="The site's id.")
    first_period: Count = Field(description="The first period in which the vehicle relays there, counted from 0.")
    last_period: Count = Field(description="The last period in which it relays there.")


class MobileMeshSortie(Model):
    """One journey from home and back."""

    stays: Annotated[list[MobileMeshStay], Field(fail_fast=True, min_length=1)] = Field(
        description="The vehicle's stays at sites, in order of time."
    )
    launch: Instant | None = Field(
        None,
        exclude_if=absent,
        description="When the vehicle sets off. It is worked out from the stays. A replan reads it, because travel "
        "times may have changed since.",
    )


class MobileMeshSchedule(Model):
    """What one vehicle does."""

    id: str = Field(description="The vehicle's id.")
    sorties: Annotated[list[MobileMeshSortie], Field(fail_fast=True)] = Field(
        [], description="The vehicle's sorties, in order of time. The list is empty if it stays at home."
    )


class MobileMeshPlan(Model):
    """Who goes where, and when."""

    vehicles: Annotated[list[MobileMeshSchedule], Field(fail_fast=True)] = Field(
        description="Each vehicle's schedule. A vehicle that is left out stays at home."
    )
    sites: Annotated[list[Placed], Field(fail_fast=True)] = Field(
        [], description="The positions of the sites that were made in `site_area` or on roads, and that the plan uses."
    )
    start: Instant | None = Field(
        None, exclude_if=absent, description="The time of period 0. A replan is refused if its `start` differs."
    )
    period_length: Positive | None = Field(
        None,
        exclude_if=absent,
        description="The time from one period to the next. A replan is refused if its `period_length` differs.",
    )
