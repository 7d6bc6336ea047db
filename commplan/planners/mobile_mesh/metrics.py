"""What a result says of a mobile-mesh plan. Durations are in the unit of `period_length`."""

from typing import Literal

from pydantic import ConfigDict, Field

from commplan.points.forms import Instant
from commplan.radio.problem.doubts import LinkDoubts
from commplan.radio.problem.metrics import GroundMetrics
from commplan.schema import Model

Reason = Literal["out-of-reach", "no-route", "no-vehicle"]


class MobileMeshOutage(Model):
    """Periods in a row in which a sensor is out of contact."""

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    start: Instant = Field(alias="from", description="The time of the first of those periods.")
    to: Instant = Field(description="The time of the period after the last.")
    reason: Reason = Field(
        description="In the middle of the outage. `out-of-reach`: no site hears it. `no-route`: no chain of the "
        "vehicles could join such a site to a base. `no-vehicle`: there was no vehicle to spare."
    )


class MobileMeshSensorMetrics(Model):
    """One sensor's contact."""

    id: str = Field(description="The sensor's id.")
    contact_share: float | None = Field(description="Of its periods, 0 to 1; null if it is absent in all.")
    longest_silence: float = Field(description="How long its longest outage lasts.")
    outages: list[MobileMeshOutage] = Field(description="In order of time.")


class MobileMeshStayMetrics(Model):
    """A stay by the clock."""

    site: str = Field(description="The site's id.")
    arrival: Instant = Field(description="When the vehicle gets there. It relays `setup_time` later.")
    departure: Instant = Field(description="When it leaves.")


class MobileMeshSortieMetrics(Model):
    """A sortie by the clock."""

    vehicle: str = Field(description="The vehicle's id.")
    launch: Instant = Field(description="When it leaves home.")
    landing: Instant = Field(description="When it is home again, which may be after the last period.")
    stays: list[MobileMeshStayMetrics] = Field(description="In the plan's order.")
    distance: float = Field(description="Over the ground, in the unit of length.")
    endurance_left: float | None = Field(description="At landing; null for a vehicle with no `endurance`.")


class MobileMeshApproach(Model):
    """Where two drones come closest. Nothing keeps them apart."""

    vehicles: list[str] = Field(description="Their ids.")
    distance: float = Field(description="In the unit of length.")
    time: Instant = Field(description="When.")
    near_miss: bool = Field(description="Whether that is under 30 m. Never with x and y, whose unit is not known.")


class MobileMeshBetweenPeriods(Model):
    """How `contact_between_periods` was found."""

    periods_checked: int = Field(description="All but the last; or fewer, evenly spread, in a very large plan.")
    contact_share: float = Field(description="The share in contact at those periods themselves, to compare it with.")
    shorter_period_length: float | None = Field(description="One to try, if the two differ by over 5 points.")


class MobileMeshMetrics(GroundMetrics):
    """A mobile-mesh plan in a planner's terms."""

    contact_share: float = Field(description="The share of weight × periods that is in contact, 0 to 1.")
    contact_between_periods: float | None = Field(
        description="The same at five instants inside each period, with every drone where it then is. "
        "Null with one period."
    )
    between_periods: MobileMeshBetweenPeriods | None = Field(description="How that was found.")
    longest_silence: float = Field(description="How long the longest outage of any sensor lasts.")
    vehicles_used: int = Field(description="How many vehicles leave home.")
    batteries_used: int = Field(description="How many sorties the vehicles with an `endurance` make.")
    distance: float = Field(description="Of all sorties, in the unit of length.")
    nearest_approach: MobileMeshApproach | None = Field(description="Null if no two drones are ever out together.")
    broken_in_the_past: list[str] = Field(
        description="Rules of this problem that the part kept by `frozen_until` breaks. They cannot be mended now."
    )
    link_doubts: LinkDoubts | None = Field(description="With a `link_budget`: which of the links are in doubt.")
    sensors: list[MobileMeshSensorMetrics] = Field(description="In the problem's order.")
    sorties: list[MobileMeshSortieMetrics] = Field(description="Each vehicle's, in order of time.")
