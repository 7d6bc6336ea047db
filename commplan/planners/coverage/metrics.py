"""A coverage plan in a planner's terms."""

from pydantic import Field

from commplan.schema import Model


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
    nearest_site: str | None = Field(description="Id of the site that comes nearest; null if it has no link at all.")
    range_needed: float | None = Field(description="The least `range` that reaches it in some period, in that unit.")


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


class CoverageMetrics(Model):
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
    unreachable_sensors: list[CoverageUnreachable] = Field(description="Those of them that no plan could cover.")
    range_to_reach_all: float | None = Field(
        description="The least `range` that leaves none unreachable, in that unit; null if none is, or no range would."
    )
    objective_by_failure_probability: list[float] | None = Field(
        description="The objective at each value of `failure_probability_range`, in the unit of `weight`; else null."
    )
    regret: CoverageRegret | None = Field(None, description="From a solve with `failure_probability_range`; else null.")
    column_generation: CoverageMaster | None = Field(None, description="From that method; else null.")
