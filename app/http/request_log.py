"""Gives each request an id and one line in the log."""

import asyncio
import logging
import re
import time
import uuid

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.errors import refusal
from app.http.prefix import route_path
from workers.logs import log

_PLAIN_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)
_PROBES = ("/healthz", "/readyz", "/metrics")


class RequestLog:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        given = Headers(scope=scope).get("x-request-id", "")
        state, began, status = scope.setdefault("state", {}), time.monotonic(), None
        request_id = state["request_id"] = given if _PLAIN_ID.fullmatch(given) else uuid.uuid4().hex

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                headers["X-Request-ID"], headers["X-Content-Type-Options"] = request_id, "nosniff"
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        except asyncio.CancelledError:  # the server is stopping, and has waited long enough
            if status is not None:
                raise
            stopping = refusal(503, "The service is stopping. Send this again.", headers={"Connection": "close"})
            await stopping(scope, receive, send_marked)
        except Exception:
            log("request failed", logging.ERROR, trace=True, request_id=request_id)
            if status is None:
                await refusal(
                    500,
                    "The request met a fault in commplan. The service's log has the details under the id "
                    f"{request_id}.",
                )(scope, receive, send_marked)
        log(
            "request",
            logging.DEBUG if route_path(scope) in _PROBES else logging.INFO,
            request_id=request_id,
            job_id=state.get("job_id") or scope.get("path_params", {}).get("job_id", "")[:64] or None,
            method=scope["method"],
            path=scope["path"][:200],  # never the query, where someone may have put a key
            status=status,
            ms=round(1000 * (time.monotonic() - began), 1),
        )
