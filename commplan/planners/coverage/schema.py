"""The coverage problem, its options, its plan and its metrics."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator, with_config
from scipy.sparse import csr_array

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import BrokenPlanError, InputError, shown, some
from commplan.points.forms import STRICT, MovingPoint
from commplan.points.placed import Named, Placed, fresh_ids
from commplan.points.reading import PointList
from commplan.points.table import Points
from commplan.radio.links.measured import MeasuredLinks
from commplan.radio.problem.doubts import LinkDoubts
from commplan.radio.problem.fields import RadioProblem
from commplan.radio.problem.measured_links import resolved
from commplan.radio.problem.metrics import GroundMetrics
from commplan.schema import Count, Id, Ids, MatrixOf, Model, NonNegative, Options, PositiveCount, Real, absent, setting
from commplan.schema.problem import TimedProblem

Probability = Annotated[Real, Field(ge=0, le=1)]
Matrix = Annotated[Floats, MatrixOf(NonNegative | None)]
NOWHERE = -1
"""The initial site of a facility that is not deployed yet."""
MOST_SCENARIOS = 101
STILL_SITES = (
    "In some periods a site's track has not begun or has ended, and the site counts as standing at its first or last "
    'fix. Set `outside_track` to "absent" if the site should cover nobody in those periods, or to "still" to keep '
    "it standing there."
)


class CoverageFleetMember(Model):
    """What sets one facility apart from the others."""

    id: Id | None = Field(None, description="Its id in the plan; made up when missing.")
    initial_site: Id | None = Field(
        None,
        description="Id of the site where the facility stands now. If the plan puts it elsewhere in the first period, "
        "that counts as a move.",
    )
    move_cost_factor: NonNegative = Field(1, description="Multiplies the cost of each of its moves; no unit.")


class CoverageFailureRange(Model):
    """Failure probabilities from `low` to `high`, both included."""

    low: Probability = Field(description="The least probability, from 0 to 1.")
    high: Probability = Field(description="The greatest probability, from 0 to 1.")
    step: Real = Field(0.1, gt=0, le=1, description="Difference in probability between the values tried.")

    @property
    def values(self) -> list[float]:
        steps = math.ceil((self.high - self.low) / self.step - 1e-9)
        return [round(self.low + step * self.step, 12) for step in range(steps)] + [self.high]

    @model_validator(mode="after")
    def _a_usable_range(self) -> Self:
        if self.low >= self.high:
            raise InputError("/high", "`high` must be above `low`. For one value, use `failure_probability`.")
        if (self.high - self.low) / self.step > MOST_SCENARIOS - 1 + 1e-9:
            least = (self.high - self.low) / (MOST_SCENARIOS - 1)
            raise InputError("/step", f"This gives over {MOST_SCENARIOS} values. Use a step of {least:g} or more.")
        return self


@with_config(STRICT)
class CoveragePoint(MovingPoint):
    """A point that may move, at a steady velocity or along a track."""


class CoverageProblem(RadioProblem, TimedProblem):
    """Where to station facilities, period by period, over links that fail."""

    sensors: Annotated[Points, PointList(CoveragePoint, "sensor", weighted=True, positions_optional=True)] = Field(
        description="What to cover. They may move; `weight` is the demand in each period."
    )
    sites: Annotated[Points, PointList(CoveragePoint, "site", positions_optional=True)] | None = Field(
        None,
        description="Where facilities may stand. If you give neither `sites` nor `site_area`, facilities are put on "
        "sensors and move with them.",
    )
    facilities: PositiveCount = Field(description="How many facilities to station.")
    range: NonNegative | None = Field(
        None,
        description="The farthest that a facility covers a sensor, in the unit of length, or in the unit of "
        "`distances` if you give those. Give either this or a `link_budget`.",
    )
    failure_probability: Probability = Field(0, description="Chance that a link is down in a period, from 0 to 1.")
    failure_probability_range: CoverageFailureRange | None = Field(
        None,
        description="A range of failure probabilities, for when you do not know the true one. A plan is made for each "
        "value and for `failure_probability`. The result is the one of those plans whose worst regret is least. "
        "Regret is how far a plan falls behind the best plan at a probability. A plan that was not tried may have "
        "less regret. The objective and the bound are still given at `failure_probability`.",
    )
    max_per_site: PositiveCount = Field(1, description="Most facilities at one site in one period.")
    distances: Matrix | None = Field(
        None,
        description="Distances of your own, in the unit of `range`, with a row for each site and a column for each "
        "sensor. Null means no link. The matrix holds in every period, and points then need only ids.",
    )
    move_cost: NonNegative = Field(0, description="Cost of each move to another site, in the unit of `weight`.")
    move_cost_per_distance: NonNegative = Field(
        0, description="Further cost of a move, in the unit of `weight` for each unit of length (metre with lat/lon)."
    )
    move_costs: Matrix | None = Field(
        None,
        description="A matrix of further costs of moves, in the unit of `weight`. The row is the site that is left, "
        "and the column the site moved to. Null forbids that move. Staying is always free, so the diagonal must be 0 "
        "or null.",
    )
    max_moves: Count | None = Field(None, description="Most moves, counted over all facilities and periods.")
    max_move_distance: NonNegative | None = Field(
        None, description="Longest move from one period to the next, in the unit of length (metres with lat/lon)."
    )
    required_sites: Ids = Field([], description="Ids of sites that must hold a facility in every period.")
    fleet: Annotated[list[CoverageFleetMember], Field(fail_fast=True)] = Field(
        [],
        description="Details of single facilities: the id, the present site and a factor on the cost of moves. "
        "Facilities that you do not list take the defaults.",
    )

    _FROM_SITES = ("required", "initial_sites")

    def places(self, points: Points) -> Iterator[Floats]:
        return (self.positions(points, period) for period in range(self.periods if points.moving else 1))

    @property
    def changing(self) -> bool:
        """Whether the links can differ from one period to the next."""
        return self.periods > 1 and self.distances is None and (self.sensors.moving or self.given_sites.moving)

    @property
    def warnings(self) -> list[str]:
        arrives, leaves = self.tracked_periods(self.given_sites)
        matters = (
            not self.elects and "outside_track" not in self.model_fields_set and (leaves - arrives < self.periods).any()
        )
        return super().warnings + [STILL_SITES] * bool(matters)

    @cached_property
    def measured(self) -> MeasuredLinks:
        """An elected facility is its sensor, so it needs no link to serve that. Its `distances` stand as given."""
        own = self.sensors.ids if self.elects and self.link_budget is not None else []
        makes_sites = self.site_area is not None
        return resolved(self.measured_links, self.point_lists, elects=self.elects, makes_sites=makes_sites, own=own)

    def as_placed(self, plan: "CoveragePlan") -> Self:
        """With the plan's places in `site_area`, and the made candidates that it or the problem names by id alone."""
        placed = {site.id: site for site in plan.sites or []}
        if self.site_area is None:
            return self.with_area_sites(plan.sites or [])
        pinned = {name for _, name in self.named_sites}
        named = pinned | ({name for facility in plan.facilities for name in facility.sites} - placed.keys())
        made = named - self.listed_sites.index.keys()
        own = self.area_sites([self.candidates.index[name] for name in made if name in self.candidates.index])
        if moved := [site.id for site in own if placed.get(site.id, site) != site]:
            raise BrokenPlanError(
                f"The plan moves {some(moved)}, a site that the problem names. Give the new place another id."
            )
        return self.with_area_sites([*(plan.sites or []), *(site for site in own if site.id not in placed)])

    def as_measured(self, in_range: csr_array, sites: Ints) -> csr_array:
        """These candidates × the sensors, with what `measured_links` says in place of the range."""
        if not self.measured_links:
            return in_range
        ends = self.measured.numbers(self.candidates.named(sites)), self.measured.numbers(self.sensors.ids)
        return self.measured.applied("access", *ends, in_range.astype(np.int8), 1).astype(bool)

    def sites_present(self, period: int) -> Bools:
        """Which candidates are there. One that is absent reaches nobody, though a facility may wait at it."""
        return self.present(period, self.candidates)

    @property
    def named_sites(self) -> list[tuple[str, str]]:
        """Each site that another field names, after the pointer to that field."""
        named = [(f"/required_sites/{row}", name) for row, name in enumerate(self.required_sites)]
        fleet = enumerate(self.fleet)
        return named + [(f"/fleet/{row}/initial_site", one.initial_site) for row, one in fleet if one.initial_site]

    @cached_property
    def required(self) -> Bools:
        marks = np.zeros(len(self.candidates), dtype=bool)
        marks[self.candidates.rows(self.required_sites, "site")] = True
        return marks

    @cached_property
    def facility_ids(self) -> list[str]:
        given = [member.id for member in self.fleet] + [None] * (self.facilities - len(self.fleet))
        spare = iter(fresh_ids("facility", given.count(None), [name for name in given if name]))
        return [name or next(spare) for name in given]

    @cached_property
    def initial_sites(self) -> Ints:
        rows = np.full(self.facilities, NOWHERE)
        rows[: len(self.fleet)] = [
            self.candidates.index[one.initial_site] if one.initial_site else NOWHERE for one in self.fleet
        ]
        return rows

    @cached_property
    def move_cost_factors(self) -> Floats:
        factors = np.ones(self.facilities)
        factors[: len(self.fleet)] = [member.move_cost_factor for member in self.fleet]
        return factors

    @model_validator(mode="after")
    def _one_kind_of_link(self) -> Self:
        if self.range is None and self.link_budget is None:
            raise InputError("/range", "This field is required. Add it, or a `link_budget` in its place.")
        for name in ("range", "distances"):
            if self.link_budget is not None and getattr(self, name) is not None:
                raise InputError(
                    f"/{name}",
                    f"The `link_budget` already says which links hold. Remove either `link_budget` or `{name}`.",
                )
        for name in ("distances", "move_costs"):
            if getattr(self, name) is not None and (self.site_area or self.keep_out):
                detail = f"`{name}` has a row for each listed site, and `site_area` and `keep_out` change the sites."
                raise InputError(f"/{name}", f"{detail} Remove either `{name}`, or `site_area` and `keep_out`.")
        return self

    @model_validator(mode="after")
    def _distances_can_be_known(self) -> Self:
        sites, sensors = len(self.given_sites), len(self.sensors)
        for name, points in self.point_lists.items():
            if self.distances is None and not points.located:
                row = int(np.isnan(points.coordinates[:, 0]).argmax())
                detail = "This point has no position. Give x and y, or lat and lon, or give the problem `distances`."
                raise InputError(f"/{name}/{row}", detail)
            if self.distances is not None and points.moving:
                detail = (
                    f"`distances` holds for all periods, but some {name} move. Remove `distances`, or make the {name} "
                    "stand still."
                )
                raise InputError("/distances", detail)
        _require_shape("distances", self.distances, (sites, sensors), "a row for each site, a column for each sensor")
        _require_shape("move_costs", self.move_costs, (sites, sites), "a row and a column for each site")
        if self.move_costs is not None and (charged := np.flatnonzero(self.move_costs.diagonal() > 0)).size:
            raise InputError(f"/move_costs/{charged[0]}/{charged[0]}", "Staying at a site is free. Put 0 here.")
        if not self.given_sites.located and (self.move_cost_per_distance or self.max_move_distance is not None):
            raise InputError(
                "/move_cost_per_distance" if self.move_cost_per_distance else "/max_move_distance",
                "The length of a move needs every site's position, and `distances` only links sites to sensors. "
                "Give the positions, or price and forbid moves with `move_costs`.",
            )
        return self

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        if len(self.fleet) > self.facilities:
            detail = (
                f"`fleet` lists {len(self.fleet)} but `facilities` is {self.facilities}. Raise `facilities`, or list "
                "fewer in `fleet`."
            )
            raise InputError("/fleet", detail)
        for pointer, name in self.named_sites:
            if name not in self.given_sites.index and not (self.site_area and name.startswith("area-")):
                source = "sensors" if self.elects else "sites"
                raise InputError(pointer, f"There is no site {shown(name)}. Use an id from `{source}`.")
        seen: dict[str, int] = {}
        for row, member in enumerate(self.fleet):
            if member.id is not None and seen.setdefault(member.id, row) != row:
                raise InputError(f"/fleet/{row}/id", f"Two facilities have the id {shown(member.id)}. Make ids unique.")
        return self


def _require_shape(name: str, matrix: Floats | None, shape: tuple[int, int], layout: str) -> None:
    if matrix is not None and matrix.shape != shape:
        found = " × ".join(map(str, matrix.shape))
        raise InputError(f"/{name}", f"The matrix is {found}. Make it {shape[0]} × {shape[1]}: {layout}.")


class CoverageOptions(Options):
    """How to solve a coverage problem."""

    method: Literal[
        "auto", "relocation-heuristic", "no-relocation-heuristic", "milp", "column-generation", "dynamic-programming"
    ] = Field("auto", description="The algorithm. `auto` is the best that we have; the others are Patel's.")
    formulation: Literal["CG-I", "CG-II"] = setting(
        "CG-I",
        "For `column-generation`: where coverage is worked out. `CG-I` does it in the master, the linear program that "
        "combines the periods' placements. `CG-II` does it in a mixed-integer program for each period, which is "
        "slower but can give a tighter bound.",
        methods=["column-generation"],
    )
    strategy: Literal["I", "II"] = setting(
        "II",
        "For `column-generation`: how often the master linear program is solved again. `I` solves it after each "
        "period's new placement. `II` solves it after a pass over all periods.",
        methods=["column-generation"],
    )
    master_gap: Probability | None = setting(
        None,
        "For `column-generation`: stop once the master linear program is within this share of the value of the LP "
        "relaxation. Patel's thesis uses 0.02.",
        methods=["column-generation"],
    )


class CoverageFacility(Named):
    """One facility's schedule."""

    sites: Ids = Field(
        description="The id of the facility's site in each period. If the problem has no sites, these are ids of "
        "sensors."
    )


class CoveragePlan(Model):
    """Where each facility stands in each period."""

    facilities: Annotated[list[CoverageFacility], Field(fail_fast=True)] = Field(
        description="Exactly as many as the problem's `facilities`."
    )
    sites: Annotated[list[Placed], Field(fail_fast=True)] | None = Field(
        None, exclude_if=absent, description="The position of each site in `site_area` that the plan uses."
    )


class CoveragePeriod(Model):
    """Coverage in one period."""

    expected_weight: float = Field(description="Weight expected to have a working link, in the unit of `weight`.")
    covered_weight: float = Field(description="Weight with a facility in range, in the unit of `weight`.")
    covered_sensors: int = Field(description="Number of sensors with a facility in range.")
    moves: int = Field(description="Number of facilities that move at the start of this period.")


class CoverageLoad(Model):
    """What one facility does."""

    id: str = Field(description="The facility's id.")
    mean_weight_in_range: float = Field(
        description="The weight within the facility's range, as a mean over the periods, in the unit of `weight`."
    )
    moves: int = Field(description="Number of its moves.")


class CoverageUnreachable(Model):
    """A sensor that no site reaches in any period."""

    id: str = Field(description="The sensor's id.")
    nearest_site: str | None = Field(
        description="Id of the site that comes nearest to the sensor. It is null with a `link_budget`, or if no site "
        "has a link to it."
    )
    range_needed: float | None = Field(
        description="The least `range` that would reach the sensor in some period, in the unit of `range`."
    )


class CoverageMargin(Model):
    """How well one sensor is heard, in its best period."""

    id: str = Field(description="The sensor's id.")
    facility: str | None = Field(description="Id of the facility with the greatest margin to it.")
    best_margin_db: float | None = Field(
        description="The margin of that facility's link to the sensor, in dB. It is null if the sensor is never "
        "present, or if model `line-of-sight` gives it no link."
    )
    lacks_db: float | None = Field(
        description="How many more dB would serve the sensor. It is null if the sensor is served."
    )


class CoverageRegretRow(Model):
    """One candidate plan under each failure probability."""

    solved_for: float | None = Field(description="The probability that it was made for; null for `initial_plan`.")
    objectives: list[float] = Field(description="Its objective at each probability, in the unit of `weight`.")
    regrets: list[float] = Field(
        description="How far the plan is behind the best candidate plan at each probability, in the unit of `weight`."
    )
    max_regret: float = Field(description="The largest of its regrets, in the unit of `weight`.")


class CoverageRegret(Model):
    """The regret table, from which the plan was chosen."""

    failure_probabilities: list[float] = Field(description="The probabilities of the table's columns.")
    bounds: list[float] = Field(
        description="For each probability, a score that no plan can beat, in the unit of `weight`."
    )
    rows: list[CoverageRegretRow] = Field(description="The candidate plans.")
    chosen: int = Field(description="Index in `rows` of the plan returned.")
    max_regret: float = Field(
        description="The most that the chosen plan falls behind another candidate plan, in the unit of `weight`."
    )
    max_regret_bound: float = Field(
        description="The most that the chosen plan falls behind `bounds`, in the unit of `weight`."
    )


class CoverageMaster(Model):
    """Where column generation ended."""

    value: float = Field(
        description="The value of the master, the linear program that combines the periods' placements, in the unit "
        "of `weight`. It is a bound only if `converged` is true."
    )
    converged: bool = Field(
        description="Whether the method ended because no period had a useful placement left to add."
    )
    iterations: int = Field(description="Number of passes over the periods.")
    columns: int = Field(description="Number of placements in the master linear program.")


class CoverageMetrics(GroundMetrics):
    """Who is covered, who is not and why, and what moving costs."""

    expected_coverage: float = Field(
        description="The weight expected to have a working link, summed over the periods, in the unit of `weight`. "
        "The cost of moves is not taken off."
    )
    expected_share: float = Field(
        description="`expected_coverage` as a share of all weight in all periods, from 0 to 1."
    )
    moves: int = Field(description="Number of moves, those from initial sites included.")
    move_cost: float = Field(description="Cost of all moves, in the unit of `weight`.")
    move_distance: float | None = Field(
        description="Length of all moves, in the unit of length; null without positions."
    )
    periods: list[CoveragePeriod] = Field(description="Coverage by period.")
    facilities: list[CoverageLoad] = Field(description="Load and moves by facility.")
    unserved_sensors: list[str] = Field(description="Ids of the sensors that this plan covers in no period.")
    absent_sensors: list[str] = Field(
        [],
        description="Ids of the sensors that `outside_track` leaves out of every period. They do not count as "
        "unserved.",
    )
    unreachable_sensors: list[CoverageUnreachable] = Field(
        description="The unserved sensors that no plan could cover. With a `link_budget`, a solve lists them but "
        "`evaluate` does not."
    )
    range_to_reach_all: float | None = Field(
        description="The least `range` at which every sensor could be reached, in the unit of `range`. It is null if "
        "all can be reached already, or if no range would reach them all."
    )
    margins: list[CoverageMargin] | None = Field(
        None, exclude_if=absent, description="How well each sensor is heard. It is given only with a `link_budget`."
    )
    link_doubts: LinkDoubts | None = Field(
        None,
        exclude_if=absent,
        description="The plan's links that fail under a second propagation model. It is given only with a "
        "`link_budget`.",
    )
    objective_by_failure_probability: list[float] | None = Field(
        description="The objective at each value of `failure_probability_range`, in the unit of `weight`. It is null "
        "if the problem has no such range."
    )
    regret: CoverageRegret | None = Field(
        None,
        description="How the candidate plans compare at each failure probability. Only a solve with "
        "`failure_probability_range` gives it.",
    )
    column_generation: CoverageMaster | None = Field(
        None, description="Where the method `column-generation` ended. It is null for other methods."
    )
