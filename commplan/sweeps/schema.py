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
        description="A field of the problem or an option. Dots lead inside, as in "
        "`link_budget.node.antenna_height`, and a number picks an item of a list, as in `sensors.0.weight`.",
    )
    values: list[Any] = Field(min_length=1, max_length=MOST_VALUES, description="Each becomes one job.")


class SweepRequest(Model):
    """A request for a job, and what to vary in it."""

    problem: dict[str, Any] = Field(description="As for the planner's `jobs`. It may leave out the field that varies.")
    options: dict[str, Any] = Field(default_factory=dict, description="As for the planner's `jobs`, for each value.")
    initial_plan: dict[str, Any] | None = Field(None, description="A plan for every job to start from.")
    name: str | None = Field(None, max_length=200, description="A label of your own for the sweep and its jobs.")
    labels: Labels | None = Field(None, description="Pairs of strings of your own, for the sweep and its jobs.")
    webhook: WebhookUrl | None = Field(None, description="A URL to which the sweep is posted once it has ended.")
    vary: Vary = Field(description="What differs between the jobs.")


class SweepRow(ServiceModel):
    """One value, and what came of it so far."""

    value: Any = Field(
        description="Of the field that varies. A large one is described in a string, and its job's request has it."
    )
    job: str | None = Field(description="The id of its job, which has the plan. Null only without a service.")
    status: Status = Field(description="The job's.")
    objective: float | None = Field(None, description="Of its best plan; null while it has none.")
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
        description="Final once all jobs have ended: `cancelled` or else `failed` if any is, else `succeeded`."
    )
    field: str = Field(description="The field that varies.")
    rows: list[SweepRow] = Field(description="In the order of the values.")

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
    links: SweepLinks = Field(description="Where to go next.")


def status_of(rows: Sequence[SweepRow]) -> Status:
    statuses = {row.status for row in rows}
    if statuses & {"queued", "running"}:
        return "queued" if statuses == {"queued"} else "running"
    return "cancelled" if "cancelled" in statuses else "failed" if "failed" in statuses else "succeeded"
