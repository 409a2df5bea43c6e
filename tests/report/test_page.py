"""The report in a real browser, with many subjects and classes, and awkward names."""

import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from scipy.stats import binomtest
from statsmodels.stats.multitest import multipletests
from support import run_stages

from harflow.core.settings import EvaluateSettings
from harflow.evaluation.calibration import calibration_error, reliability
from harflow.evaluation.comparison import compare
from harflow.evaluation.scoring import GroundTruth, score
from harflow.report.mistakes import surest_mistakes

LABELS = ["<script>alert(1)</script>", "=1+1", "fall", *(f"a_long_activity_{n}" for n in range(16))]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("crowd"), np.random.default_rng(0)
    (folder / "set").mkdir()
    subjects, truth = ["<img src=x>", *(f"person {n}" for n in range(56))], []
    for number, subject in enumerate(subjects):
        codes = (number + np.arange(3)) % 19
        swing = np.sin(np.arange(300) * (0.1 + 0.03 * codes.repeat(100)))
        np.savetxt(
            folder / f"set/{number}",
            np.c_[swing, 0 * swing, 1 + swing**2] + rng.normal(0, 0.3, (300, 3)),
        )
        truth += [(subject, 4 * at, 4 * at + 4, LABELS[code]) for at, code in enumerate(codes)]
    options = {"path": range(57), "quantity": "acc", "unit": "g", "rate_hz": 25}
    manifest = pd.DataFrame({"recording": subjects, "subject": subjects, **options})
    manifest.to_csv(folder / "set/manifest.csv", index=False)
    columns = ["recording", "start_s", "end_s", "label"]
    pd.DataFrame(truth, columns=columns).to_csv(folder / "set/annotations.csv", index=False)
    few = "frames.features.acc.convolutions.frame_kernels=30", "evaluate.protocol=subject_kfold"
    run_stages(folder, folder / "set", "recipe=auto", *few, until="publish")
    return folder / "reports/index.html"


@pytest.mark.parametrize("width", [380, 1200])
def test_it_opens_offline_without_errors_and_fits_the_window(report, width):
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, seen = browser.new_page(viewport={"width": width, "height": 900}), []
        for event in ("console", "pageerror", "dialog", "request"):
            page.on(event, lambda what: seen.append(getattr(what, "url", what)))
        page.goto(report.as_uri())
        assert [each for each in seen if not str(each).startswith("data:")] == [report.as_uri()]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.locator("script").count() == 0
        assert page.locator(".gallery img").count() == 3 * 19
        text = page.inner_text("body")
    assert all(name in text for name in [*LABELS, "<img src=x>"])
    order = ["accuracy", "worst subjects", "falls missed", "Models", "Confusion", "Calibration"]
    order += ["Timelines", "confident mistakes", "What each class looks like", "Versions"]
    assert sorted(order, key=text.index) == order


def test_paired_tests_are_those_of_the_signs_with_holms_correction():
    """Where all differences are of one size, the signed-rank test is the sign test."""
    rows = pd.DataFrame({"subject": np.arange(10).astype(str), "label": "a", "fold": "f"})
    rows = rows.assign(recording=rows["subject"], start_s=0, end_s=1)
    wrong = {"headline": 0, "worse": 9, "a little worse": 3}
    every = pd.concat(
        rows.assign(model=name, predicted=np.where(rows.index < count, "b", "a"))
        for name, count in wrong.items()
    )
    truth = GroundTruth(rows.assign(simulated=False), pd.DataFrame({"recording": []}), [])
    found = compare(score(every, truth, 0, EvaluateSettings(), 0))
    expected = multipletests([binomtest(0, n).pvalue for n in (9, 3)], method="holm")[1]
    assert [each.p_value for each in found.values()] == pytest.approx(expected)
    assert found["worse"][:3] == (-0.9, 0, 9)


def test_calibration_error_and_the_surest_mistakes():
    sure = np.array([0.9, 0.9, 0.9, 0.9, 0.55, 0.55])
    rows = pd.DataFrame({"p_a": sure, "p_b": 1 - sure, "label": list("aaabab"), "predicted": "a"})
    rows = rows.assign(recording=list("uvwxyz"), subject="s", start_s=0, end_s=1)
    assert calibration_error(reliability(rows, False)) == pytest.approx((4 * 0.15 + 2 * 0.05) / 6)
    found = surest_mistakes(rows, rows.assign(path=rows["recording"] + ".csv"))
    assert [(each["files"], each["confidence"]) for each in found] == [
        (["x.csv"], 0.9),
        (["z.csv"], 0.55),
    ]
