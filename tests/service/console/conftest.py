import importlib.util
import shutil

import pytest

from tests.support import require_peer


# By module: Playwright keeps an event loop running, beside which no asyncio test can start.
@pytest.fixture(scope="module")
def browser():
    require_peer(
        importlib.util.find_spec("playwright") and shutil.which("chromium"), "Playwright with Chromium"
    )
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def expect(browser):
    from playwright.sync_api import expect

    return expect


@pytest.fixture
def page(browser, demo):
    """A blank tab. Whatever it then does, no script may fail and no request may leave the controller."""
    size = {"width": 1024, "height": 768}
    page = browser.new_page(base_url=demo.url, viewport=size, timezone_id="America/New_York")
    page.set_default_timeout(30_000)
    trouble = []
    page.on("pageerror", trouble.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
    page.on("request", lambda request: demo.url in request.url or trouble.append(request.url))
    yield page
    page.unroute_all(behavior="ignoreErrors")
    page.close()
    assert not trouble
