from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import curve

from harflow.captures.profile import Profile, profile
from harflow.evaluation.data_checks import run_checks
from harflow.evaluation.ingested_data import IngestedData


def ingested(
    transform=lambda values: values, rate_hz=100, subjects=10, label="walk", rejected=0, count=40
):
    """Twenty usual recordings, followed by new ones with this `transform` and `rate_hz`."""
    rng = np.random.default_rng(0)
    profiles = []
    for number in range(count):
        values = [0, 0, 9.8] + rng.uniform(0.5, 2) * rng.normal(size=(500, 3))
        values, rate = (transform(values), rate_hz) if number >= 20 else (values, 100)
        stream = replace(curve(values[:, 0], rate), values=values, channels=tuple("xyz"))
        profiles.append((str(number), *profile(stream)))
    names = list(map(str, range(count)))
    recordings = pd.DataFrame({"recording": names, "label": "walk", "end_s": 5.0})
    recordings["stream_digests"] = [[name] for name in names]
    recordings["subject"] = recordings.index % subjects
    recordings["dataset"] = None
    recordings.loc[0, "label"] = label
    annotations = pd.DataFrame({"recording": [], "label": []}, dtype=str)
    table = pd.DataFrame(profiles, columns=["recording", *Profile._fields])
    return IngestedData(recordings, annotations, table, rejected)


@pytest.mark.parametrize(
    ("changes", "checks"),
    [
        ({}, set()),
        ({"rejected": 1, "rate_hz": 104}, set()),
        ({"subjects": 3}, {"subjects"}),
        ({"label": "dance"}, {"classes"}),
        ({"transform": lambda values: values * [0, 1, 1]}, {"dead"}),
        ({"transform": lambda values: np.minimum(values, 11.5)}, {"clipped"}),
        ({"rate_hz": 50}, {"rate"}),
        ({"transform": lambda values: values / 9.8}, {"unit"}),
        ({"rejected": 9}, {"rejected"}),
        ({"transform": lambda values: values.mean(0) + (values - values.mean(0)) / 9}, {"drift"}),
    ],
)
def test_each_fault_is_found_and_nothing_else(changes, checks):
    assert {
        finding.check for finding in run_checks(ingested(**changes), ingested(count=20))
    } == checks


def test_each_data_set_has_its_own_usual_rate():
    data = ingested(rate_hz=20, count=30)
    assert [finding.check for finding in run_checks(data, None)] == ["rate"]
    data.recordings["dataset"] = ["first"] * 20 + ["second"] * 10
    assert run_checks(data, None) == []


@pytest.mark.parametrize(
    ("extra_s", "jitter_s", "found"), [(3, 1, True), (0, 1, False), (0.02, 0, False)]
)
def test_lengths_that_tell_the_labels_are_found(extra_s, jitter_s, found):
    data = ingested()
    is_sit = np.arange(40) >= 20
    jitters_s = np.random.default_rng(0).uniform(0, jitter_s, 40)
    data.recordings["label"] = np.where(is_sit, "sit", "walk")
    data.recordings["end_s"] = 5 + extra_s * is_sit + jitters_s
    assert [finding.check for finding in run_checks(data, None)] == ["duration"] * found
