"""A client of the service. It loads no solver."""

import time
import uuid
from collections.abc import Mapping
from typing import Any, Self

import httpx
from pydantic import BaseModel
from pydantic_core import to_json

from commplan.errors import FieldError, InputError
from commplan.jobs import Job
from commplan.registry import planner_named
from commplan.results import Result

_PASSING = (429, 502, 503, 504)
_LONGEST_POLL = 30.0
_MALFORMED = "Give a URL such as http://127.0.0.1:8000, and a key of plain characters on one line."


class ServiceError(RuntimeError):
    """The service could not be reached (`status` is None), or refused for a reason other than bad input."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Client:
    def __init__(self, url: str = "http://127.0.0.1:8000", api_key: str | None = None, *, patience: float = 60) -> None:
        """A call is repeated for `patience` seconds while the service is away or busy."""
        headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {api_key}"} if api_key else {})
        try:
            self._http = httpx.Client(base_url=url, headers=headers, timeout=httpx.Timeout(300, connect=5))
        except (httpx.InvalidURL, UnicodeError):
            raise ServiceError(_MALFORMED) from None
        self._patience = patience

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def submit(
        self,
        planner: str,
        problem: Mapping[str, Any],
        options: Mapping[str, Any] | None = None,
        *,
        initial_plan: Mapping[str, Any] | BaseModel | None = None,
        name: str | None = None,
        idempotency_key: str | None = None,
    ) -> Job:
        """Queue a job, once however often the call has to be repeated. Raises `InputError` for a bad request."""
        body = {"problem": problem, "options": options or {}, "initial_plan": initial_plan, "name": name}
        reply = self._send(
            "POST",
            f"/v1/planners/{planner}/jobs",
            content=to_json(body, fallback=lambda array: array.tolist()),
            headers={"Idempotency-Key": idempotency_key or uuid.uuid4().hex},
        )
        return Job.model_validate_json(reply.content)

    def wait(self, job_id: str, timeout: float | None = None) -> Job:
        """The job once it has ended, or as it stands after `timeout` seconds."""
        deadline = float("inf") if timeout is None else time.monotonic() + timeout
        while True:
            wait = max(0.0, min(deadline - time.monotonic(), _LONGEST_POLL))
            job = Job.model_validate_json(self._send("GET", f"/v1/jobs/{job_id}", params={"wait": wait}).content)
            if job.ended or time.monotonic() >= deadline:
                return job

    def result(self, job_id: str) -> Result[Any, Any]:
        """The result, or the best plan so far. `ServiceError` with status 409 when there is none."""
        stored = self._send("GET", f"/v1/jobs/{job_id}/result").json()
        return planner_named(stored["planner"]).result_model.model_validate(stored, extra="ignore")

    def export(self, job_id: str, format: str) -> bytes:
        """The plan as `geojson`, `kml`, `csv` or `svg`."""
        return self._send("GET", f"/v1/jobs/{job_id}/result", params={"format": format}).content

    def cancel(self, job_id: str) -> Job:
        """Stop the job and keep its best plan so far."""
        return Job.model_validate_json(self._send("POST", f"/v1/jobs/{job_id}/cancel").content)

    def _send(self, method: str, path: str, **request: Any) -> httpx.Response:
        give_up, pause = None, 0.1
        while True:
            try:
                reply = self._http.request(method, path, **request)
            except (httpx.UnsupportedProtocol, httpx.LocalProtocolError):
                raise ServiceError(_MALFORMED) from None
            except httpx.TransportError as fault:
                where = self._http.base_url.netloc.decode()
                failure: Exception = ServiceError(f"No answer from {where}: {fault}. Is the service running?")
            else:
                if reply.is_success:
                    return reply
                failure = _refusal(reply)
                if reply.status_code not in _PASSING:
                    raise failure
                if reply.headers.get("Retry-After", "").isdigit():
                    pause = float(reply.headers["Retry-After"])
            give_up = give_up or time.monotonic() + self._patience
            if time.monotonic() + pause > give_up:
                raise failure
            time.sleep(pause)
            pause = min(2 * pause, 5.0)


def _refusal(reply: httpx.Response) -> Exception:
    if reply.headers.get("Content-Type") != "application/problem+json":
        return ServiceError(f"The server answered {reply.status_code}; it may not be commplan.", reply.status_code)
    problem = reply.json()
    if reply.status_code in (413, 422):
        errors = [FieldError(error["pointer"], error["detail"]) for error in problem.get("errors", [])]
        first, *more = errors or [FieldError("", problem["detail"])]
        return InputError(*first, more)
    return ServiceError(problem["detail"], reply.status_code)
