"""Real Chromium, from PATH."""

import shutil
from urllib.parse import urlsplit

import pytest

FLAGS = [
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright keeps an event loop running, which other tests would meet."""
    from playwright.sync_api import expect, sync_playwright

    from tests.support.reference import require

    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    require(program, "Chromium is not on PATH")
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def page(browser):
    """A fresh tab. The test fails if a script throws, or asks for anything beyond this machine."""
    faults = []

    def stop(route):
        faults.append(route.request.url)
        route.abort()

    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.set_default_timeout(120_000)
        context.route(lambda url: urlsplit(url).hostname != "127.0.0.1", stop)
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        yield tab
    assert not faults
