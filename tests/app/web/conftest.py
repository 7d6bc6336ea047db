import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service import PATIENCE
from tests.tools import system_tool


@pytest.fixture(scope="module")
def browser():
    """Closed after each module, since Playwright keeps an event loop running in the thread of the tests."""
    path = system_tool("chromium")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking", "--no-proxy-server"]
        )


@pytest.fixture
def page(browser):
    """A new tab. A test fails if a script throws, the policy blocks something, or a second host is asked for."""
    context = browser.new_context(
        viewport={"width": 1280, "height": 800}, permissions=["clipboard-read", "clipboard-write"]
    )
    context.set_default_timeout(PATIENCE * 1000)
    tab, faults, hosts = context.new_page(), [], set()
    tab.on("pageerror", lambda error: faults.append(error.stack))
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    yield tab
    context.close()
    assert [fault for fault in faults if not fault.startswith("Failed to load resource")] == []
    assert len(hosts) == 1
