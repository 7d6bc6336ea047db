"""The exploration problem, its options, plan and metrics."""

import operator
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from commplan.arrays import Floats
from commplan.errors import InputError, some
from commplan.planners.backbone.schema import BackboneNode, Moves
from commplan.planners.exploration.area.layout import RANGE_USED, LocationLayout
from commplan.planners.exploration.area.polygon import AreaPolygon
from commplan.planners.exploration.area.waypoints import waypoints
from commplan.planners.exploration.movement.reachability import Reachability
from commplan.points.forms import Point, RadioPoint
from commplan.points.placed import Placed, fresh_ids
from commplan.points.reading import PointList
from commplan.points.table import Points
from commplan.radio.problem.ground import GroundProblem
from commplan.radio.problem.metrics import GroundMetrics
from commplan.radio.throughput import Radio
from commplan.schema import Model, NonNegative, Number, Options, Positive, PositiveCount, Real, setting

Method = Literal["auto", "joint", "joint-greedy", "sequential", "sequential-greedy"]
Corner = Annotated[list[Number], Field(min_length=2, max_length=3, fail_fast=True)]
Ring = Annotated[list[Corner], Field(min_length=3, fail_fast=True)]


class ExplorationArea(Model):
    """A GeoJSON Polygon. A Feature, FeatureCollection or MultiPolygon that holds just one polygon is accepted too."""

    model_config = ConfigDict(json_schema_extra={"x-area": True})

    type: Literal["Polygon"] = Field(description="Always `Polygon`.")
    coordinates: list[Ring] = Field(
        min_length=1,
        fail_fast=True,
        description="The outline, then one ring for each obstacle. A corner is `[x, y]` in the problem's unit of "
        "length, or `[lon, lat]` in degrees when the sensors have lat and lon. A third number is its height.",
    )

    @property
    def rings(self) -> list[Floats]:
        return [np.array([corner[:2] for corner in ring], dtype=np.float64) for ring in self.coordinates]

    @property
    def heights(self) -> Floats:
        """The corners that have a height. None do if all are 0, which is how many programs write a flat polygon."""
        corners = np.reshape([corner for ring in self.coordinates for corner in ring if len(corner) == 3], (-1, 3))
        return corners.astype(np.float64) if corners[:, 2].any() else np.zeros((0, 3))

    @model_validator(mode="before")
    @classmethod
    def _unwrap(cls, given: object) -> object:
        if isinstance(given, dict) and given.get("type") == "FeatureCollection":
            given = _only(given.get("features"), "/features")
        if isinstance(given, dict) and given.get("type") == "Feature":
            given = given.get("geometry")
        if isinstance(given, dict) and given.get("type") == "MultiPolygon":
            return {"type": "Polygon", "coordinates": _only(given.get("coordinates"), "")}
        # GeoJSON lets any object carry its own bounding box, which says nothing new.
        return {name: value for name, value in given.items() if name != "bbox"} if isinstance(given, dict) else given


def _only(parts: object, pointer: str) -> object:
    if not isinstance(parts, list | tuple) or len(parts) != 1:
        raise InputError(pointer, "The area must be exactly one polygon. Plan each polygon as a problem of its own.")
    return parts[0]


class ExplorationProblem(GroundProblem):
    """How sensors and backbone nodes move, step by step, until every location has been sensed and reported."""

    sensors: Annotated[Points, PointList(RadioPoint, "sensor")] = Field(description="Where the sensors start.")
    locations: Annotated[Points, PointList(Point, "location", weighted=True)] | None = Field(
        None, description="The places to visit. `weight` is the value of sensing there. Give these or `area`."
    )
    area: ExplorationArea | None = Field(
        None, description="Ground to cover, in place of `locations`. Its holes are obstacles. Needs `sensing_range`."
    )
    sensing_range: Positive | None = Field(
        None, description="With `area`: how far a sensor senses, in the unit of length; metres with lat and lon."
    )
    reach: NonNegative = Field(
        description="How far a sensor can move in one step, in the unit of length; metres with lat and lon."
    )
    nodes: PositiveCount = Field(description="How many backbone nodes there are. They can go anywhere at each step.")
    min_throughput: Positive = Field(
        description="What a sensor must get for its visit to count, in the radio's data per unit of time."
    )
    radio: Radio = Field(
        default_factory=Radio,
        description="How throughput falls with distance and with the number of sensors on a node.",
    )
    discount: Real = Field(
        1, ge=0, le=1, description="The share of a location's value that is left after each step of waiting."
    )

    @property
    def warnings(self) -> list[str]:
        return super().warnings + list(self._area_warnings())

    @property
    def area_corners(self) -> Floats:
        return np.pad(self.area.rings[0], ((0, 0), (0, 1))) if self.area else super().area_corners

    @cached_property
    def layout(self) -> LocationLayout | None:
        if self.area is None or self.sensing_range is None:
            return None
        heights = (
            self.area.heights if self.space.has_height and len(self.area.heights) else self.sensors.coordinates[:1]
        )
        polygon = AreaPolygon.of(self.area.rings, self.space.geographic, heights)
        return LocationLayout(polygon, self.sensing_range, self.reach)

    @cached_property
    def targets(self) -> Points:
        """The locations to visit, whether given or laid over the area."""
        if self.layout is None:
            assert self.locations is not None
            return self.locations
        coordinates = self.layout.locations()
        return Points(fresh_ids("location", len(coordinates)), coordinates, np.ones(len(coordinates)), self.space)

    @cached_property
    def stops(self) -> Points:
        """Where a step can end: the targets, then an area's waypoints."""
        if self.layout is None:
            return self.targets
        targets, sensors = self.targets, self.sensors
        added = waypoints(self.space, self.layout, targets.coordinates, sensors.coordinates)
        ids = [*targets.ids, *fresh_ids("start", len(sensors)), *fresh_ids("waypoint", len(added) - len(sensors))]
        weights = np.pad(targets.weights, (0, len(added)))
        return Points(ids, np.concatenate([targets.coordinates, added]), weights, self.space)

    @cached_property
    def reachability(self) -> Reachability:
        polygon, starts = None if self.layout is None else self.layout.polygon, self.sensors.coordinates
        return Reachability(self.space, starts, self.stops.coordinates, len(self.targets), self.reach, polygon)

    @cached_property
    def distances_to_area(self) -> Floats:
        """Of each sensor's start; 0 without an area."""
        starts = self.sensors.coordinates
        return self.space.distance(starts, starts if self.layout is None else self.layout.nearest_inside(starts))

    def _area_warnings(self) -> Iterator[str]:
        if self.area is None or self.layout is None:
            return
        polygon, corners, heights = self.layout.polygon, self.area.heights, self.sensors.coordinates[:, 2]
        if len(corners) and not self.space.has_height:
            yield "The heights of the area's corners were not used, since the sensors have none."
        elif len(corners):
            misfit = abs(polygon.heights_at(polygon.to_flat(corners)) - corners[:, 2]).max()
            if misfit > (1 - RANGE_USED) * self.layout.sensing_range:
                yield f"The locations lie on the plane that best fits the corners, which are up to {misfit:.3g} off it."
        elif np.ptp(heights) > 0:
            yield f"The area's corners have no heights, so it lies level with the first sensor, at {heights[0]:g}."
        if (far := np.flatnonzero(self.distances_to_area > self.reach)).size:
            yield (
                f"It takes more than one move for {some(self.sensors.named(far))} to get to the area, which is up to "
                f"{self.distances_to_area.max():.4g} away. The way there is taken to be straight and clear."
            )
        yield (
            "`bound`, `gap` and `optimal` hold for the locations that were laid over the area. Another layout of "
            "locations could cover it in fewer steps."
        )

    @model_validator(mode="after")
    def _locations_or_an_area(self) -> Self:
        if self.locations is None and self.area is None:
            raise InputError("/locations", "There is nothing to explore. Give `locations`, or an `area`.")
        if self.locations is not None and self.area is not None:
            raise InputError("/area", "An `area` gets locations of its own. Remove either `area` or `locations`.")
        if self.area is None and self.sensing_range is not None:
            raise InputError("/sensing_range", "`sensing_range` only spaces the locations of an `area`. Remove it.")
        if self.area is not None and self.sensing_range is None:
            raise InputError("/sensing_range", "An `area` needs `sensing_range`, to space its locations. Add it.")
        if self.area is not None and self.reach == 0:
            raise InputError("/reach", "Sensors that cannot move cannot cover an `area`. Give a `reach` above 0.")
        return self


class ExplorationOptions(Options):
    """How to solve an exploration problem."""

    method: Method = Field("auto", description="The algorithm. `auto` is the best that we have.")
    prove_steps: bool = setting(
        False,
        "Whether to solve every step until it is proved best, however long that takes. Otherwise a large step gets a "
        "limited effort, and a warning says if it was left unproved.",
        methods=("joint", "sequential"),
    )


class ExplorationLocation(Placed):
    """A place to visit, or to stop at on the way."""

    waypoint: bool = Field(
        False,
        exclude_if=operator.not_,
        description="Whether this is only a sensor's start, or a stop on its way into the `area`. Such a place needs "
        "no visit.",
    )


class ExplorationStep(Model):
    """Where everything is at the end of one step."""

    moves: Moves = Field(description="The id of each sensor's location, by the sensor's id.")
    nodes: list[BackboneNode] = Field(fail_fast=True, description="The nodes in use, and the sensors that they serve.")


class ExplorationPlan(Model):
    """The locations, and the steps that visit them."""

    locations: list[ExplorationLocation] = Field(
        default_factory=list,
        fail_fast=True,
        description="The problem's locations. For an `area`, they are the locations laid over it, followed by the "
        "waypoints in use. A plan of your own may leave them out.",
    )
    steps: list[ExplorationStep] = Field(fail_fast=True, description="In order of time.")


class ExplorationMetrics(GroundMetrics):
    """An exploration plan in a planner's terms."""

    locations: int = Field(description="How many locations there are to visit.")
    unvisited: list[str] = Field(description="The ids of the locations on which no served sensor ever stands.")
    visited_by_step: list[int] = Field(description="How many locations have been visited by the end of each step.")
    discounted_value: float = Field(
        description="Sum of each location's `weight` × `discount` ^ (steps before its first visit), in the unit of "
        "`weight`."
    )
    idle_share: float = Field(
        description="The share of the sensors' steps in which they visit nothing new, from 0 to 1."
    )
    distance_travelled: float = Field(
        description="The distance that all sensors travel together, in the unit of length."
    )
    longest_move: float = Field(description="The longest move of any sensor in one step, in the unit of length.")
    largest_cluster: int = Field(description="The most sensors on one node in any step.")
    least_throughput: float = Field(
        description="The lowest throughput of a served sensor in any step, in data per unit of time. It is 0 if no "
        "sensor is ever served."
    )
