"""A job's convergence, for a chart."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from app.http.errors import refusals
from app.routes.jobs import JobId
from app.state import OwnJobs
from commplan.jobs import JobProgress
from workers.store.history import MOST_STEPS, history_of

router = APIRouter(prefix="/jobs", tags=["jobs"], responses=refusals(404, 409, 422, 503))


class JobHistory(BaseModel):
    """How the objective and the bound moved in a job's last attempt."""

    history: list[JobProgress] = Field(
        description=f"The job's progress at each change, oldest first. The list has {MOST_STEPS} entries at most, and "
        "is empty until the job ends."
    )


@router.get("/{job_id}/history", operation_id="get_history", summary="An ended job's objective and bound over time")
def get_history(job_id: JobId, jobs: OwnJobs) -> JobHistory:
    return JobHistory(history=history_of(jobs, job_id))
