"""Opening a page in a real browser, with the checks that every page must pass."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

WIDTHS = [380, 1200]


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def opened(file, width):
    """It must load nothing else, run no script, fit the window, and have no dead link."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": width, "height": 900})
        events = []
        for event_name in ("console", "pageerror", "dialog", "request"):
            page.on(event_name, lambda event: events.append(getattr(event, "url", event)))
        page.goto(file.as_uri())
        assert [entry for entry in events if not str(entry).startswith("data:")] == [file.as_uri()]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.locator("script").count() == 0
        for link in page.locator("a[href^='#']").all():
            assert page.locator(link.get_attribute("href")).count() == 1
        yield page
