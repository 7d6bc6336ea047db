"""Every refusal as an RFC 9457 problem document."""

import logging
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.http.methods import allowed_methods
from app.http.prefix import route_path
from commplan.errors import FieldError, InputError, shown
from commplan.jobs import ROOT_PATH
from workers.logs import log
from workers.store.embedded import waits_for_room
from workers.store.jobs import KeyReusedError, NoPlanYetError, NoSuchJobError, QueueFullError
from workers.store.records import NewerFormatError
from workers.store.terrain import NoSuchTerrainError, TerrainFullError

PROBLEM_JSON = "application/problem+json"
_MEANINGS = {
    400: "The body could not be decoded.",
    401: "An API key is needed.",
    403: "The request came from another site, or would delete the operator's terrain.",
    404: "There is no such job, sweep, terrain or land cover, or it belongs to another key.",
    408: "The body stopped arriving.",
    409: "The request cannot be met as things stand, usually because the job has no plan yet.",
    413: "The request is too large.",
    415: "The body's encoding is not supported.",
    422: "The input cannot be used; `errors` names each field, the cause and the cure.",
    429: "The queue, or this key's share of it, is full. Try again after `Retry-After` seconds.",
    503: "The job store is away or full. Try again after `Retry-After` seconds.",
}


class FieldFault(BaseModel):
    """One thing wrong with the input."""

    pointer: str = Field(description="JSON pointer to the field in the body, or `/name` for a parameter.")
    detail: str = Field(description="The cause and the cure.")


class Refusal(BaseModel):
    """An RFC 9457 problem document."""

    type: str = Field("about:blank", description="The status code says what kind of problem it is.")
    title: str = Field(description="The name of the status code.")
    status: int = Field(description="The HTTP status code.")
    detail: str = Field(description="The cause and the cure.")
    errors: list[FieldFault] = Field(default_factory=list, description="For bad input, each field at fault.")


def refusal(
    status: int, detail: str, errors: Iterable[FieldError] = (), headers: Mapping[str, str] | None = None
) -> Response:
    faults = [FieldFault(pointer=_writable(pointer), detail=_writable(why)) for pointer, why in errors]
    document = Refusal(title=HTTPStatus(status).phrase, status=status, detail=_writable(detail), errors=faults)
    retry = {"Retry-After": "2"} if status in (429, 503) else {}
    return Response(document.model_dump_json(), status, retry | dict(headers or {}), PROBLEM_JSON)


def _writable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Refusal"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def _bad_input(errors: list[FieldError]) -> Response:
    more = f" ({len(errors) - 1} more in `errors`.)" if len(errors) > 1 else ""
    return refusal(422, str(InputError(*errors[0])) + more, errors)


def _bad_parameter(complaint: Mapping[str, Any]) -> FieldError:
    name = str(complaint["loc"][1])[:100] if len(complaint["loc"]) > 1 else ""
    cause = complaint.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return FieldError(f"/{name}" if name else cause.errors[0].pointer, cause.errors[0].detail)
    if complaint["type"] == "extra_forbidden":
        docs = f"{ROOT_PATH.get()}/docs"
        return FieldError(f"/{name}", f"Unknown parameter {shown(name)}. Remove it; {docs} lists those of this route.")
    return FieldError(f"/{name}", f"{complaint['msg']}; got {shown(complaint['input'])}.")


async def _answer(request: Request, fault: Exception) -> Response:
    match fault:
        case ClientDisconnect():
            return Response(status_code=499)  # only for the log, with nginx's code
        case InputError():
            return _bad_input(fault.errors)
        case RequestValidationError():
            return _bad_input([_bad_parameter(complaint) for complaint in fault.errors()[:20]])
        case KeyReusedError():
            return _bad_input([FieldError("/Idempotency-Key", str(fault))])
        case HTTPException(status_code=404, detail="Not Found"):
            planners = ", ".join(request.app.state.api.planners)
            among_planners = route_path(request.scope).startswith("/v1/planners/")
            hint = f"The planners are {planners}." if among_planners else f"See {ROOT_PATH.get()}/docs."
            return refusal(404, f"Nothing is at this path. {hint}")
        case HTTPException(status_code=405):
            allowed = allowed_methods(request)
            return refusal(405, f"This path does not take that method. Use {allowed}.", headers={"Allow": allowed})
        case HTTPException():
            return refusal(fault.status_code, fault.detail, headers=fault.headers)
        case RedisError():
            log(
                "job store unavailable",
                logging.WARNING,
                request_id=request.state.request_id,
                cause=type(fault).__name__,
            )
            if "maxmemory" in str(fault):
                return refusal(
                    503, "The job store is full. Delete old jobs or terrain, give Redis more memory, or try later."
                )
            if "MISCONF" in str(fault) or waits_for_room(request.app.state.api.settings.url):
                cause = "The job store's disk is full or failing, and the operator must free space on it."
                return refusal(503, f"{cause} Accepted jobs are safe.")
            return refusal(503, "The job store cannot be reached. Accepted jobs are safe; try again shortly.")
    return refusal(_STATUS_OF[type(fault)], str(fault))


_STATUS_OF: dict[type[Exception], int] = {
    NoSuchJobError: 404,
    NoSuchTerrainError: 404,
    NoPlanYetError: 409,
    NewerFormatError: 409,
    TerrainFullError: 413,
    QueueFullError: 429,
}


def answer_with_problems(app: FastAPI) -> None:
    for kind in (
        ClientDisconnect,
        InputError,
        RequestValidationError,
        KeyReusedError,
        HTTPException,
        RedisError,
        *_STATUS_OF,
    ):
        app.add_exception_handler(kind, _answer)
