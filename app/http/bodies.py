"""Reading a request's body within the size limit, compressed or not.

Starlette's limit would not do: it counts only the bytes sent, and refuses in plain text that names no cure.
"""

import asyncio
import zlib
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated

from fastapi import Depends, HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from app.http.prefix import route_path
from app.state import Api
from workers.settings import MEGABYTE

SILENCE_SECONDS = 30
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32
_CUT = "Cut out your area with `gdal_translate -projwin WEST NORTH EAST SOUTH -projwin_srs EPSG:4326 IN OUT.tif`"
_CURES = {
    "/v1/terrain": f"{_CUT}. Or cut it into tiles with `gdal_retile.py -ps 4000 4000 -targetDir FOLDER IN` and upload "
    "each, as they are joined again. Or have the operator put it in COMMPLAN_TERRAIN_DIR.",
    "/v1/land-cover": f"{_CUT}, or send it in several parts.",
} | dict.fromkeys(
    ("/v1/points", "/v1/areas", "/v1/lines", "/v1/measurements"), "Send the file in several parts, or raise the limit."
)


class _TooLargeError(Exception):
    pass


async def _body(request: Request, api: Api) -> AsyncIterator[bytes]:
    most = int(api.settings.max_body_mb * MEGABYTE)
    encoding = request.headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip", "deflate"):
        raise HTTPException(415, "This Content-Encoding is not supported. Use gzip, deflate or none.")
    try:
        async with _read(request, api, encoding, most) as body:
            yield body
    except _TooLargeError:
        limit = f"{most / MEGABYTE:g} MB (COMMPLAN_MAX_BODY_MB), compressed or not"
        cure = _CURES.get(route_path(request.scope), "Split the problem, or raise the limit.")
        raise HTTPException(413, f"The body is larger than the limit of {limit}. {cure}") from None


@asynccontextmanager
async def _read(request: Request, api: Api, encoding: str, most: int) -> AsyncIterator[bytes]:
    if int(request.headers.get("content-length", 0)) > most:
        raise _TooLargeError
    async with AsyncExitStack() as held:
        # On disk while it arrives, so that a slow sender holds no memory and none of the room for large bodies.
        with SpooledTemporaryFile(MEGABYTE) as spool:
            await _receive(request, spool, most)
            large = spool.tell() > MEGABYTE
            if large:
                await held.enter_async_context(api.room_for_large_bodies.place())
            spool.seek(0)
            body = await run_in_threadpool(spool.read) if large else spool.read()
        if encoding != "identity":
            if not large and _grows_large(body):
                await held.enter_async_context(api.room_for_large_bodies.place())
            body = await run_in_threadpool(_inflate, body, most)
        yield body


RawBody = Annotated[bytes, Depends(_body, scope="function")]


async def _receive(request: Request, spool: IO[bytes], most: int) -> None:
    stream = request.stream()
    try:
        while chunk := await asyncio.wait_for(anext(stream, b""), SILENCE_SECONDS):
            if spool.tell() + len(chunk) > most:
                raise _TooLargeError
            spool.write(chunk)
        spool.flush()
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "The body stopped arriving. Send it again.") from None
    except OSError:
        raise HTTPException(503, "The service has no room on disk for this body. Try again later.") from None


def _grows_large(packed: bytes) -> bool:
    try:
        return len(zlib.decompressobj(_GZIP_OR_ZLIB).decompress(packed, MEGABYTE)) == MEGABYTE
    except zlib.error:
        return False


def _inflate(packed: bytes, most: int) -> bytes:
    inflater = zlib.decompressobj(_GZIP_OR_ZLIB)
    try:
        body = inflater.decompress(packed, most + 1)
    except zlib.error:
        raise HTTPException(
            400, "The body is not compressed as its Content-Encoding says. Remove the header."
        ) from None
    if len(body) > most:
        raise _TooLargeError
    if not inflater.eof or inflater.unused_data:
        raise HTTPException(400, "The compressed body is cut short or has bytes after its end. Send one whole stream.")
    return body
