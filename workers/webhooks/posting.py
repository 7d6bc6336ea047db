"""One attempt at a webhook, signed as the Standard Webhooks specification says."""

import asyncio
import base64
import hmac
import ssl
import time
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import httpx

TIMEOUT = 15.0
"""Seconds for all of an attempt. A limit on each read would let a receiver that answers byte by byte stay for ever."""


class Answer(NamedTuple):
    error: str = ""
    """Empty if it was delivered."""
    final: bool = False
    """Whether the receiver wants no further attempt."""


def signed_headers(secret: bytes, message_id: str, body: bytes) -> dict[str, str]:
    sent_at = str(int(time.time()))
    signature = base64.b64encode(hmac.digest(secret, f"{message_id}.{sent_at}.".encode() + body, "sha256")).decode()
    return {"webhook-id": message_id, "webhook-timestamp": sent_at, "webhook-signature": f"v1,{signature}"}


def post(url: str, body: bytes, headers: dict[str, str], stopping: Callable[[], bool]) -> Answer:
    async def within_the_time() -> Answer:
        sending, give_up = asyncio.create_task(_send(url, body, headers)), time.monotonic() + TIMEOUT
        while not (await asyncio.wait([sending], timeout=0.1))[0]:
            if stopping():
                return Answer("The worker was stopped before the receiver answered.")
            if time.monotonic() > give_up:
                return Answer(f"The receiver did not answer within {TIMEOUT:g} seconds.")
        return sending.result()

    return asyncio.run(within_the_time())


async def _send(url: str, body: bytes, headers: dict[str, str]) -> Answer:
    headers = headers | {"Content-Type": "application/json", "User-Agent": "commplan"}
    try:
        # No proxy or `.netrc` from the environment, and the answer's body is never read.
        async with (
            httpx.AsyncClient(trust_env=False, follow_redirects=False, timeout=None, verify=_authorities()) as client,
            client.stream("POST", url, content=body, headers=headers) as reply,
        ):
            status = reply.status_code
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as fault:
        cause = f": {fault}" if isinstance(fault, httpx.ConnectError) else ""
        return Answer(f"The receiver could not be reached ({type(fault).__name__}{cause}).")
    if 200 <= status < 300:
        return Answer()
    return Answer(f"The receiver answered {status}.{' No redirect is followed.' * (status // 100 == 3)}", status == 410)


@cache
def _authorities() -> ssl.SSLContext:
    """The system's, or those of SSL_CERT_FILE."""
    return ssl.create_default_context()
