"""A job as the service shows it."""

from contextvars import ContextVar
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ErrorCode = Literal["no_plan", "out_of_memory", "solver_lost", "invalid_request", "solver_error"]
WARNINGS_HEADER = "X-Export-Warnings"
ROOT_PATH = ContextVar("root_path", default="")
"""What stands before `/v1` in a link: the prefix of the service, while it answers a request."""


class ServiceModel(BaseModel):
    """Unknown fields are passed over, so that a client keeps working with a later service."""

    model_config = ConfigDict(frozen=True)


class JobProgress(ServiceModel):
    """How far a solve has come."""

    phase: str = Field(description="What the solver is doing.")
    objective: float | None = Field(description="The objective of the best plan so far, in the planner's unit.")
    bound: float | None = Field(description="The tightest bound proved so far, in the planner's unit.")
    seconds: float = Field(description="Time spent on this attempt, in seconds.")


class JobError(ServiceModel):
    """Why a job failed."""

    code: ErrorCode = Field(description="The kind of failure.")
    detail: str = Field(description="The cause and the cure.")


class JobLinks(ServiceModel):
    """Paths on this service, from the root of its host."""

    self: str = Field(description="The job.")
    result: str = Field(description="Its result, or the best plan so far.")
    request: str = Field(description="What was submitted.")
    events: str = Field(description="Its progress as server-sent events.")
    cancel: str = Field(description="POST here to stop it.")

    @classmethod
    def of(cls, job_id: str) -> "JobLinks":
        job = f"{ROOT_PATH.get()}/v1/jobs/{job_id}"
        return cls(self=job, **{name: f"{job}/{name}" for name in ("result", "request", "events", "cancel")})


class Webhook(ServiceModel):
    """Where the service posts the job or sweep once it has ended, and whether that has worked."""

    url: str = Field(description="The URL that the request gave.")
    status: Literal["pending", "delivered", "failed"] = Field(
        description="`delivered` once the receiver has answered with 2xx, and `failed` once no attempt is left."
    )
    attempts: int = Field(description="How many times it has been posted.")
    error: str | None = Field(description="What went wrong in the last attempt.")
    next_attempt_at: datetime | None = Field(
        description="When the next attempt is due. It is null while there is nothing to post."
    )


class Job(ServiceModel):
    """A request that the service has accepted. It ends exactly once."""

    id: str = Field(description="Names the job in every route.")
    planner: str = Field(description="The planner's name.")
    name: str | None = Field(description="The label given with the request.")
    status: Status = Field(description="`queued` and `running` change; the others are final.")
    created_at: datetime = Field(description="When it was accepted.")
    started_at: datetime | None = Field(description="When a worker first took it.")
    finished_at: datetime | None = Field(description="When it ended.")
    expires_at: datetime | None = Field(description="When it and its result will be removed; set once it ends.")
    attempts: int = Field(description="How many times a worker has taken it.")
    progress: JobProgress | None = Field(description="Null until the solver first reports.")
    error: JobError | None = Field(description="Set when the job has failed.")
    place: int | None = Field(
        None,
        description="The job's place in the queue while it waits, where 1 is next. Short and long jobs queue "
        "separately. API keys take turns, so the number can also go up.",
    )
    waiting: str | None = Field(None, description="While queued, why it has not started.")
    labels: dict[str, str] = Field(default_factory=dict, description="Pairs of strings of your own.")
    keep: bool = Field(False, description="Whether it is kept until it is deleted. It then has no `expires_at`.")
    based_on: str | None = Field(None, description="The id of the job that this one is a changed copy of, if any.")
    webhook: Webhook | None = Field(None, description="Set if the request named one.")
    links: JobLinks = Field(description="The paths of the job's own routes.")

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")
