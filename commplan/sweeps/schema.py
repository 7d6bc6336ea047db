"""A sweep as it is asked for, and as the service shows it."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from commplan.jobs import ROOT_PATH, ServiceModel, Status, Webhook
from commplan.results import Termination
from commplan.schema import Model
from commplan.schema.labels import Labels, WebhookUrl

MOST_VALUES = 200
SweepFormat = Literal["csv", "svg"]


class Vary(Model):
    """One field, and the values to try."""

    field: str = Field(
        min_length=1,
        max_length=200,
        description="A field of the problem or an option. Use dots for a nested field, as in "
        "`link_budget.node.antenna_height`, and a number for an item of a list, as in `sensors.0.weight`.",
    )
    values: list[Any] = Field(
        min_length=1, max_length=MOST_VALUES, description="The values to try. Each becomes one job."
    )


class SweepRequest(Model):
    """A request for a job, and what to vary in it."""

    problem: dict[str, Any] = Field(
        description="The problem, as you would post it to the planner's `jobs`. It may leave out the field that varies."
    )
    options: dict[str, Any] = Field(
        default_factory=dict, description="The options for every job, as you would post them to the planner's `jobs`."
    )
    initial_plan: dict[str, Any] | None = Field(None, description="A plan for every job to start from.")
    name: str | None = Field(None, max_length=200, description="A label of your own for the sweep and its jobs.")
    labels: Labels | None = Field(None, description="Pairs of strings of your own, for the sweep and its jobs.")
    webhook: WebhookUrl | None = Field(None, description="A URL to which the sweep is posted once it has ended.")
    vary: Vary = Field(description="What differs between the jobs.")


class SweepRow(ServiceModel):
    """One value, and what came of it so far."""

    value: Any = Field(
        description="The value of the field that varies. A large value is only described here, in a string. The job's "
        "request has it in full."
    )
    job: str | None = Field(
        description="The id of the job that has this value's plan. It is null only if the sweep ran without a service."
    )
    status: Status = Field(description="The state of this value's job.")
    objective: float | None = Field(
        None, description="The objective of the job's best plan. It is null while the job has no plan."
    )
    bound: float | None = Field(None, description="A score that no plan beats; null when none is proved.")
    termination: Termination | None = Field(None, description="Why the solve ended.")
    error: str | None = Field(None, description="Why the job failed.")


class SweepLinks(ServiceModel):
    """Paths on this service, from the root of its host."""

    self: str = Field(description="The sweep.")
    cancel: str = Field(description="POST here to stop it.")

    @classmethod
    def of(cls, sweep_id: str) -> "SweepLinks":
        sweep = f"{ROOT_PATH.get()}/v1/sweeps/{sweep_id}"
        return cls(self=sweep, cancel=f"{sweep}/cancel")


class SweepTable(ServiceModel):
    """What each value of a field buys."""

    planner: str = Field(description="The planner's name.")
    name: str | None = Field(description="The label given with the request.")
    status: Status = Field(
        description="The sweep's state, which is final once all jobs have ended. It is then `cancelled` if any job "
        "was cancelled, or else `failed` if any job failed, or else `succeeded`."
    )
    field: str = Field(description="The field that varies.")
    rows: list[SweepRow] = Field(description="One row for each value, in the order of the values.")

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class Sweep(SweepTable):
    """A sweep that the service has accepted."""

    id: str = Field(description="Names the sweep in every route.")
    created_at: datetime = Field(description="When it was accepted.")
    finished_at: datetime | None = Field(description="When its last job ended.")
    expires_at: datetime | None = Field(description="When it will be removed; set once it ends.")
    labels: dict[str, str] = Field(default_factory=dict, description="Pairs of strings of your own.")
    webhook: Webhook | None = Field(None, description="Set if the request named one.")
    links: SweepLinks = Field(description="The paths of the sweep's own routes.")


def status_of(rows: Sequence[SweepRow]) -> Status:
    statuses = {row.status for row in rows}
    if statuses & {"queued", "running"}:
        return "queued" if statuses == {"queued"} else "running"
    return "cancelled" if "cancelled" in statuses else "failed" if "failed" in statuses else "succeeded"
