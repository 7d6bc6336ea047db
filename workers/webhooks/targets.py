"""Which URLs a webhook may have. The API and the sender both ask, and read a URL as the sender's HTTP client does."""

from collections.abc import Sequence
from typing import NamedTuple

import httpx

from commplan.errors import InputError, shown

_PORTS = {"http": 80, "https": 443}


class Target(NamedTuple):
    url: str
    receiver: str
    """Its host and port."""


def host_and_port(entry: str) -> tuple[str, int | None]:
    """Of an entry of the operator's list."""
    try:
        url = httpx.URL(f"//{entry}")
        if url.host and not set(entry) & set("/@?#*% ") and 0 < (1 if url.port is None else url.port) < 2**16:
            return url.host, url.port
    except (httpx.InvalidURL, ValueError):
        pass
    raise ValueError(f"{entry!r} is no host; give names or addresses, as in hooks.example.org, 10.0.0.5:8080 or [::1]")


def target_of(text: str, hosts: Sequence[str]) -> Target:
    """Opens no connection and looks up no name."""
    if not hosts:
        cure = "Remove `webhook`, or have the operator list its host in COMMPLAN_WEBHOOK_HOSTS."
        raise InputError("/webhook", f"Webhooks are off. {cure}")
    try:
        url = httpx.URL(text)
        host, port = url.host, _PORTS[url.scheme] if url.port is None else url.port
    except (httpx.InvalidURL, KeyError, ValueError):
        host = ""
    if not host or url.scheme not in _PORTS or not 0 < port < 2**16:
        raise InputError("/webhook", "This is no HTTP address. Give one such as https://hooks.example.org/commplan.")
    receiver = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    if not {(host, None), (host, port)} & set(map(host_and_port, hosts)):
        cure = "Use a host that is, or have the operator add this one."
        raise InputError("/webhook", f"The host {shown(receiver)} is not in COMMPLAN_WEBHOOK_HOSTS. {cure}")
    return Target(text, receiver)
