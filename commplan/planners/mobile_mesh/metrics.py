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

    start: Instant = Field(alias="from", description="The time of the outage's first period.")
    to: Instant = Field(description="The time of the first period after the outage.")
    reason: Reason = Field(
        description="Why the sensor is out of contact, judged in the middle of the outage. `out-of-reach` means that "
        "no site hears it. `no-route` means that no chain of the vehicles could join a site that hears it to a base. "
        "`no-vehicle` means that there was no vehicle to spare."
    )


class MobileMeshSensorMetrics(Model):
    """One sensor's contact."""

    id: str = Field(description="The sensor's id.")
    contact_share: float | None = Field(
        description="The share of its periods in which the sensor is in contact, from 0 to 1. It is null if the "
        "sensor is absent in every period."
    )
    longest_silence: float = Field(description="How long its longest outage lasts, in the unit of `period_length`.")
    outages: list[MobileMeshOutage] = Field(description="The sensor's outages, in order of time.")


class MobileMeshStayMetrics(Model):
    """When a vehicle arrives at one site, and when it leaves."""

    site: str = Field(description="The site's id.")
    arrival: Instant = Field(description="When the vehicle gets there. It relays `setup_time` later.")
    departure: Instant = Field(description="When it leaves.")


class MobileMeshSortieMetrics(Model):
    """The times of one sortie, which is a journey from home and back."""

    vehicle: str = Field(description="The vehicle's id.")
    launch: Instant = Field(description="When it leaves home.")
    landing: Instant = Field(description="When it is home again, which may be after the last period.")
    stays: list[MobileMeshStayMetrics] = Field(description="The vehicle's stays at sites, in the plan's order.")
    distance: float = Field(description="The length of the sortie over the ground, in the unit of length.")
    endurance_left: float | None = Field(
        description="The endurance that is left at landing, in the unit of `period_length`. It is null for a vehicle "
        "with no `endurance`."
    )


class MobileMeshApproach(Model):
    """Where two drones come closest. Nothing keeps them apart."""

    vehicles: list[str] = Field(description="The ids of the two drones.")
    distance: float = Field(description="The least distance between them, in the unit of length.")
    time: Instant = Field(description="When they come closest.")
    near_miss: bool = Field(
        description="Whether they come within 30 m. It is always false with x and y, whose unit is not known."
    )


class MobileMeshBetweenPeriods(Model):
    """How `contact_between_periods` was found."""

    periods_checked: int = Field(
        description="How many periods were checked. That is all but the last, or an evenly spread sample in a very "
        "large plan."
    )
    contact_share: float = Field(
        description="The share in contact at the checked periods themselves, from 0 to 1. Compare it with "
        "`contact_between_periods`."
    )
    shorter_period_length: float | None = Field(
        description="A shorter `period_length` to try. It is given if the share in contact is over 5 percentage "
        "points lower between the periods than at them."
    )


class MobileMeshMetrics(GroundMetrics):
    """A mobile-mesh plan in a planner's terms."""

    contact_share: float = Field(
        description="The share of the time that sensors are in contact, from 0 to 1. Each sensor counts by its "
        "`weight`."
    )
    contact_between_periods: float | None = Field(
        description="The share in contact between the periods, from 0 to 1. It is checked at five instants inside "
        "each period, with every drone where it then is. It is null if there is only one period."
    )
    between_periods: MobileMeshBetweenPeriods | None = Field(description="How `contact_between_periods` was found.")
    longest_silence: float = Field(
        description="How long the longest outage of any sensor lasts, in the unit of `period_length`."
    )
    vehicles_used: int = Field(description="How many vehicles leave home.")
    batteries_used: int = Field(description="How many sorties the vehicles with an `endurance` make.")
    distance: float = Field(description="The length of all sorties together, in the unit of length.")
    nearest_approach: MobileMeshApproach | None = Field(
        description="Where two drones come closest. It is null if no two drones are ever out together."
    )
    broken_in_the_past: list[str] = Field(
        description="The rules of this problem that the plan breaks before `frozen_until`. It is too late to mend them."
    )
    link_doubts: LinkDoubts | None = Field(
        description="Which of the plan's links are in doubt. It is given only with a `link_budget`."
    )
    sensors: list[MobileMeshSensorMetrics] = Field(description="Each sensor's contact, in the problem's order.")
    sorties: list[MobileMeshSortieMetrics] = Field(description="Each vehicle's sorties, in order of time.")
