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
    'fix. Set `outside_track` to "absent" for it to reach nobody then, or to "still" to keep this.'
)


class CoverageFleetMember(Model):
    """What sets one facility apart from the others."""

    id: Id | None = Field(None, description="Its id in the plan; made up when missing.")
    initial_site: Id | None = Field(
        None, description="Id of the site where it stands now. Being elsewhere in the first period is a move."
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
        description="Where facilities may stand. With no `site_area` either, they are elected among the sensors "
        "and move with them.",
    )
    facilities: PositiveCount = Field(description="How many facilities to station.")
    range: NonNegative | None = Field(
        None,
        description="A facility covers sensors at most this far away: in the unit of length, or that of `distances`. "
        "Give this or a `link_budget`.",
    )
    failure_probability: Probability = Field(0, description="Chance that a link is down in a period, from 0 to 1.")
    failure_probability_range: CoverageFailureRange | None = Field(
        None,
        description="Makes a plan for each of these probabilities and for `failure_probability`, and returns the one "
        "among them whose worst regret is least. Some other plan may have less. The objective and the bound are still "
        "those at `failure_probability`.",
    )
    max_per_site: PositiveCount = Field(1, description="Most facilities at one site in one period.")
    distances: Matrix | None = Field(
        None,
        description="A row for each site and a column for each sensor, in the unit of `range`; null for no link. "
        "It holds in every period, and points then need only ids.",
    )
    move_cost: NonNegative = Field(0, description="Cost of each move to another site, in the unit of `weight`.")
    move_cost_per_distance: NonNegative = Field(
        0, description="Further cost of a move, in the unit of `weight` for each unit of length (metre with lat/lon)."
    )
    move_costs: Matrix | None = Field(
        None,
        description="Further cost of a move from the row's site to the column's, in the unit of `weight`; "
        "null forbids that move. The diagonal is 0 or null, and staying is always free.",
    )
    max_moves: Count | None = Field(None, description="Most moves, counted over all facilities and periods.")
    max_move_distance: NonNegative | None = Field(
        None, description="Longest move from one period to the next, in the unit of length (metres with lat/lon)."
    )
    required_sites: Ids = Field([], description="Ids of sites that must hold a facility in every period.")
    fleet: Annotated[list[CoverageFleetMember], Field(fail_fast=True)] = Field(
        [], description="Ids, present sites and cost factors of the first facilities; the rest take the defaults."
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
            raise BrokenPlanError(f"The plan moves {some(moved)}, which the problem names. Give that place another id.")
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
                raise InputError(f"/{name}", f"The `link_budget` says which links hold. Remove it, or `{name}`.")
        for name in ("distances", "move_costs"):
            if getattr(self, name) is not None and (self.site_area or self.keep_out):
                detail = f"`{name}` has a row for each listed site, and `site_area` and `keep_out` change the sites."
                raise InputError(f"/{name}", f"{detail} Remove it, or them.")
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
                detail = f"One matrix holds for all periods, but some {name} move. Remove it, or their motion."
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
            detail = f"`fleet` lists {len(self.fleet)} but `facilities` is {self.facilities}. Raise it, or list fewer."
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
        "`CG-I` keeps coverage in the master. `CG-II` prices it by a MILP for each period: slower, but tighter.",
        methods=["column-generation"],
    )
    strategy: Literal["I", "II"] = setting(
        "II",
        "`I` solves the master again after each period's new column, `II` after those of all periods.",
        methods=["column-generation"],
    )
    master_gap: Probability | None = setting(
        None,
        "Stop once the master is within this share of the LP relaxation. Patel uses 0.02.",
        methods=["column-generation"],
    )


class CoverageFacility(Named):
    """One facility's schedule."""

    sites: Ids = Field(description="The id of its site in each period; a sensor's id where the problem has no sites.")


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
    mean_weight_in_range: float = Field(description="Mean over the periods, in the unit of `weight`.")
    moves: int = Field(description="Number of its moves.")


class CoverageUnreachable(Model):
    """A sensor that no site reaches in any period."""

    id: str = Field(description="The sensor's id.")
    nearest_site: str | None = Field(
        description="Id of the site that comes nearest; null with a `link_budget`, or if it has no link."
    )
    range_needed: float | None = Field(description="The least `range` that reaches it in some period, in that unit.")


class CoverageMargin(Model):
    """How well one sensor is heard, in its best period."""

    id: str = Field(description="The sensor's id.")
    facility: str | None = Field(description="Id of the facility with the greatest margin to it.")
    best_margin_db: float | None = Field(
        description="That margin, in dB. Null if it is never present, or model `line-of-sight` gives it no link."
    )
    lacks_db: float | None = Field(description="For an unserved sensor, the dB that would serve it; else null.")


class CoverageRegretRow(Model):
    """One candidate plan under each failure probability."""

    solved_for: float | None = Field(description="The probability that it was made for; null for `initial_plan`.")
    objectives: list[float] = Field(description="Its objective at each probability, in the unit of `weight`.")
    regrets: list[float] = Field(description="How far each is behind the best candidate's, in the unit of `weight`.")
    max_regret: float = Field(description="The largest of its regrets, in the unit of `weight`.")


class CoverageRegret(Model):
    """The regret table, from which the plan was chosen."""

    failure_probabilities: list[float] = Field(description="The probabilities of the table's columns.")
    bounds: list[float] = Field(description="No plan scores more at each probability, in the unit of `weight`.")
    rows: list[CoverageRegretRow] = Field(description="The candidate plans.")
    chosen: int = Field(description="Index in `rows` of the plan returned.")
    max_regret: float = Field(description="Its largest regret against the candidates, in the unit of `weight`.")
    max_regret_bound: float = Field(description="Its largest regret against `bounds`, in the unit of `weight`.")


class CoverageMaster(Model):
    """Where column generation ended."""

    value: float = Field(description="The relaxed master's value, in the unit of `weight`. A bound only if converged.")
    converged: bool = Field(description="Whether no period had a column left to add.")
    iterations: int = Field(description="Number of passes over the periods.")
    columns: int = Field(description="Number of placements in the master.")


class CoverageMetrics(GroundMetrics):
    """Who is covered, who is not and why, and what moving costs."""

    expected_coverage: float = Field(description="Sum over the periods, before move costs, in the unit of `weight`.")
    expected_share: float = Field(description="That as a share of all weight in all periods, from 0 to 1.")
    moves: int = Field(description="Number of moves, those from initial sites included.")
    move_cost: float = Field(description="Cost of all moves, in the unit of `weight`.")
    move_distance: float | None = Field(
        description="Length of all moves, in the unit of length; null without positions."
    )
    periods: list[CoveragePeriod] = Field(description="Coverage by period.")
    facilities: list[CoverageLoad] = Field(description="Load and moves by facility.")
    unserved_sensors: list[str] = Field(description="Ids of the sensors that this plan covers in no period.")
    absent_sensors: list[str] = Field(
        [], description="Ids of the sensors that `outside_track` leaves out of every period. They are not unserved."
    )
    unreachable_sensors: list[CoverageUnreachable] = Field(
        description="The unserved that no plan could cover. With a `link_budget`, only a solve finds them."
    )
    range_to_reach_all: float | None = Field(
        description="The least `range` that leaves none unreachable, in that unit; null if none is, or no range would."
    )
    margins: list[CoverageMargin] | None = Field(
        None, exclude_if=absent, description="With a `link_budget`: one for each sensor."
    )
    link_doubts: LinkDoubts | None = Field(
        None, exclude_if=absent, description="With a `link_budget`: the links that fail under the other model."
    )
    objective_by_failure_probability: list[float] | None = Field(
        description="The objective at each value of `failure_probability_range`, in the unit of `weight`; else null."
    )
    regret: CoverageRegret | None = Field(None, description="From a solve with `failure_probability_range`; else null.")
    column_generation: CoverageMaster | None = Field(None, description="From that method; else null.")
