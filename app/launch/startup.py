"""What is checked before a service starts. Each fault is one line that says what to do."""

import errno
import ipaddress
import os
import socket
import ssl
import time
from pathlib import Path
from typing import IO

import redis
from pydantic import ValidationError
from pydantic_settings import SettingsError

from app.settings import Settings
from workers.store.connection import Store, connection_options

OLDEST_REDIS = 7


class StartupError(RuntimeError):
    pass


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as fault:
        first = fault.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise StartupError(f"COMMPLAN_{str(first['loc'][0]).upper()} cannot be used: {cause}.") from None
    except SettingsError:
        raise StartupError('COMMPLAN_LIMITS must be a JSON object, such as {"coverage.periods": 5000}.') from None


def require_redis(settings: Settings) -> None:
    """A server that is away is waited for; one that can never work is refused."""
    if settings.redis_url is None:
        raise StartupError("Set COMMPLAN_REDIS_URL, such as redis://127.0.0.1:6379/0, or run `commplan serve`.")
    try:
        _require_tls_files(settings.url)
        version = str(Store(settings.url).redis.info("server")["redis_version"])
    except redis.AuthenticationError:
        raise StartupError("Redis refused the password. Correct it in COMMPLAN_REDIS_URL.") from None
    except ValueError:
        raise StartupError("COMMPLAN_REDIS_URL cannot be read. Write it as redis://HOST:PORT/DATABASE.") from None
    except TypeError as fault:
        option = str(fault).rpartition(" ")[2]
        raise StartupError(
            f"COMMPLAN_REDIS_URL has the option {option}, which this kind of URL does not take. Remove the option."
        ) from None
    except redis.TimeoutError:
        return
    except redis.ConnectionError as fault:
        _refuse_bad_certificates(fault)
        return
    except redis.RedisError as fault:
        if "DB index" in str(fault):
            raise StartupError("Redis has no database of that number. Correct it in COMMPLAN_REDIS_URL.") from None
        if "SSL" in str(fault):
            raise StartupError(f"COMMPLAN_REDIS_URL has a TLS option that cannot be used: {fault}") from None
        return
    if int(version.partition(".")[0]) < OLDEST_REDIS:
        raise StartupError(f"Redis {version} is too old. Use Redis {OLDEST_REDIS} or later, or Valkey.")


def _refuse_bad_certificates(fault: redis.ConnectionError) -> None:
    if isinstance(cause := fault.__context__, ssl.SSLCertVerificationError):
        raise StartupError(
            f"Redis's certificate is not trusted: {cause.verify_message}. In COMMPLAN_REDIS_URL, use the host name "
            "that is on the certificate, and name the certificate authority with ?ssl_ca_certs=FILE."
        )
    if "CERTIFICATE_REQUIRED" in str(fault):
        raise StartupError("Redis wants a certificate. Add ssl_certfile=FILE&ssl_keyfile=FILE to COMMPLAN_REDIS_URL.")


def _require_tls_files(url: str) -> None:
    options = connection_options(url)
    for name in ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile"):
        if name in options and not os.access(options[name], os.R_OK):
            raise StartupError(f"{options[name]} cannot be read. Correct {name} in COMMPLAN_REDIS_URL.")


def require_terrain_dir(settings: Settings) -> None:
    folder = settings.terrain_dir
    if folder and not (os.access(folder, os.R_OK | os.X_OK) and folder.is_dir()):
        raise StartupError(
            f"COMMPLAN_TERRAIN_DIR is {folder}, which is not a folder that can be read. Correct or unset it."
        )


def listen(host: str, port: int, settings: Settings) -> socket.socket:
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if not (ipaddress.ip_address(address[0]).is_loopback or settings.api_keys or settings.allow_no_keys):
            raise StartupError(
                f"Anyone who can reach {host} could use the service. Set COMMPLAN_API_KEYS, or pass --allow-no-keys."
            )
        listener = socket.create_server(address, family=family, backlog=2048)
    except OSError as fault:
        if fault.errno == errno.EADDRINUSE:
            raise StartupError(f"Port {port} is taken. Stop what is using it, or pass another with --port.") from None
        raise StartupError(f"Cannot listen on {host}:{port}: {fault.strerror}. Check --host and --port.") from None
    # Connections inherit it. Without it a reply's body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def lock_data_folder(folder: Path) -> IO[str]:
    """The lock lasts while any process holds the file open."""
    import fcntl

    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (folder / "lock").open("w")
    except OSError as fault:
        cure = "Free space, or pass" if fault.errno in (errno.ENOSPC, errno.EDQUOT) else "Pass"
        raise StartupError(
            f"Cannot use the data folder {folder}: {fault.strerror}. {cure} another --data-dir."
        ) from None
    give_up = time.monotonic() + 1  # the server of a killed service may still be closing its files
    while time.monotonic() < give_up:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.05)
        else:
            return lock
    raise StartupError(f"The data folder {folder} is in use. Stop the other commplan, or pass another --data-dir.")
