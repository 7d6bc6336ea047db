"""Which URLs are taken. Nothing here opens a connection."""

import pytest
from pydantic import ValidationError

from commplan.errors import InputError
from tests.receiver import SECRET
from workers.settings import WorkerSettings
from workers.webhooks.targets import target_of

HOSTS = ["Hooks.test", "one-port.test:8443", "[::1]"]


@pytest.mark.parametrize(
    ("url", "receiver"),
    [
        ("https://hooks.test/a?token=b", "hooks.test:443"),
        ("HTTP://user:word@HOOKS.test:81", "hooks.test:81"),
        ("https://one-port.test:8443/", "one-port.test:8443"),
        ("http://[::1]:9/", "[::1]:9"),
    ],
)
def test_a_listed_host_is_taken(url, receiver):
    assert target_of(url, HOSTS) == (url, receiver)


@pytest.mark.parametrize(
    "url",
    [
        *("https://other.test/", "https://hooks.test.other.test/", "https://sub.hooks.test/", "https://one-port.test/"),
        *("https://hooks.test@other.test/", "https://other.test/hooks.test", "https://other.test#@hooks.test"),
        *("ftp://hooks.test:21/", "hooks.test/a", "http://", "http://hooks.test:0", "http://hooks.test:70000"),
        *("http://hooks.test/a\r\nX: y", "http://xn--/", "http://hooks.test:x"),
    ],
)
def test_any_other_is_refused(url):
    with pytest.raises(InputError, match="/webhook"):
        target_of(url, HOSTS)


@pytest.mark.parametrize(
    ("hosts", "secret", "says"),
    [
        ("hooks.test", None, "need a secret"),
        ("hooks.test", "whsec_c2hvcnQ=", "need a secret"),
        ("hooks.test", "not base64, though it is long enough", "need a secret"),
        ("https://hooks.test", SECRET, "is no host"),
        ("*", SECRET, "is no host"),
    ],
)
def test_settings_that_could_not_work_stop_the_start(hosts, secret, says):
    with pytest.raises(ValidationError, match=says):
        WorkerSettings(webhook_hosts=hosts, webhook_secret=secret)
