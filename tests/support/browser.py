"""A real browser for tests: `from support.browser import browser, page  # noqa: F401`."""

import contextlib
import shutil
from pathlib import Path

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


@contextlib.contextmanager
def chromium():
    """Yields the Chromium on PATH, else Playwright's own, else None."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        found = next(filter(None, map(shutil.which, _NAMES)), playwright.chromium.executable_path)
        if not Path(found).is_file():
            yield None
            return
        launched = playwright.chromium.launch(executable_path=found, args=_OFFLINE)
        with contextlib.closing(launched):
            yield launched


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright")
    with chromium() as launched:
        if launched is None:
            pytest.skip("no browser: put Chromium on PATH, or run 'playwright install chromium'")
        yield launched


@pytest.fixture
def page(browser):
    """A laptop's window. A script error, or a breach of the page's policy, fails the test."""
    errors = []

    def heard(message):
        # The browser also logs each refused request, which a page may well expect.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            errors.append(message.text)

    with contextlib.closing(browser.new_context(viewport={"width": 1366, "height": 768})) as window:
        window.on("weberror", lambda event: errors.append(str(event.error)))
        window.on("console", heard)
        yield window.new_page()
    assert errors == []
