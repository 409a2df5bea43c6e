"""The report in a real browser, with many subjects and classes, and awkward names."""

import json

import numpy as np
import pandas as pd
import pytest
from browser import WIDTHS, opened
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
        "studies.subjects=20",
    )
    run_stages(folder, folder / "set", "recipe=auto", *settings, until="publish")
    return folder / "reports/index.html"


@pytest.mark.parametrize("width", WIDTHS)
def test_it_opens_offline_without_errors_and_fits_the_window(report, width):
    with opened(report, width) as page:
        assert page.locator(".gallery img").count() == 3 * 19
        text = page.inner_text("body")
    assert all(name in text for name in [*LABELS, "<img src=x>"])
    order = ["accuracy", "worst subjects", "falls missed", "What to do next", "Models"]
    order += ["Confusion", "Calibration", "Timelines", "The best recording"]
    order += ["The typical recording", "The worst recording", "confident mistakes"]
    order += ["Learning curve", "What each class looks like", "Versions"]
    assert sorted(order, key=text.index) == order


def test_its_title_tells_the_result_and_its_csv_downloads(report, tmp_path):
    accuracy = json.loads(report.with_name("metrics.json").read_text())["accuracy"]
    with opened(report, 1200) as page:
        assert page.inner_text("h1") == (
            f"Recognising 19 activities from a worn sensor: {100 * accuracy:.1f}\xa0% accuracy on "
            "unseen people"
        )
        with page.expect_download() as download:
            page.click("a[download]")
        download.value.save_as(tmp_path / "saved.csv")
        assert page.locator(".suspect img[alt='this recording']").count() == 12
    assert (tmp_path / "saved.csv").read_bytes() == report.with_name("mislabelled.csv").read_bytes()
