"""The report in a real browser, with many subjects and classes, and awkward names."""

import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from support import run_stages

LABELS = ["<script>alert(1)</script>", "=1+1", "fall", *(f"a_long_activity_{n}" for n in range(16))]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crowd")
    rng = np.random.default_rng(0)
    (folder / "set").mkdir()
    subjects = ["<img src=x>", *(f"person {n}" for n in range(56))]
    truth = []
    for number, subject in enumerate(subjects):
        codes = (number + np.arange(3)) % 19
        wave = np.sin(np.arange(300) * (0.1 + 0.03 * codes.repeat(100)))
        np.savetxt(
            folder / f"set/{number}",
            np.c_[wave, 0 * wave, 1 + wave**2] + rng.normal(0, 0.3, (300, 3)),
        )
        truth += [
            (subject, 4 * index, 4 * index + 4, LABELS[code]) for index, code in enumerate(codes)
        ]
    options = {"path": range(57), "quantity": "acc", "unit": "g", "rate_hz": 25}
    manifest = pd.DataFrame({"recording": subjects, "subject": subjects, **options})
    manifest.to_csv(folder / "set/manifest.csv", index=False)
    columns = ["recording", "start_s", "end_s", "label"]
    pd.DataFrame(truth, columns=columns).to_csv(folder / "set/annotations.csv", index=False)
    settings = (
        "frames.features.acc.convolutions.frame_kernels=30",
        "evaluate.protocol=subject_kfold",
    )
    run_stages(folder, folder / "set", "recipe=auto", *settings, until="publish")
    return folder / "reports/index.html"


@pytest.mark.parametrize("width", [380, 1200])
def test_it_opens_offline_without_errors_and_fits_the_window(report, width):
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": width, "height": 900})
        events = []
        for event_name in ("console", "pageerror", "dialog", "request"):
            page.on(event_name, lambda event: events.append(getattr(event, "url", event)))
        page.goto(report.as_uri())
        assert [entry for entry in events if not str(entry).startswith("data:")] == [
            report.as_uri()
        ]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.locator("script").count() == 0
        assert page.locator(".gallery img").count() == 3 * 19
        text = page.inner_text("body")
    assert all(name in text for name in [*LABELS, "<img src=x>"])
    order = ["accuracy", "worst subjects", "falls missed", "Models", "Confusion", "Calibration"]
    order += ["Timelines", "confident mistakes", "What each class looks like", "Versions"]
    assert sorted(order, key=text.index) == order
