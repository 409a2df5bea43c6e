"""Every file of the sets `faults` and `devices` gives the stream that its expected.csv states."""

import json

import numpy as np
import pandas as pd
import pytest

import harflow

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TOLERANCES = {
    "samples": {"rel": 0.01},
    "rate_hz": {"rel": 0.005},
    "rms": {"rel": 0.04},
    "duration_s": {"abs": 1},
}


def measure(stream):
    rms = np.sqrt(np.nanmean(np.abs(stream.values) ** 2))
    figures = len(stream.time_s), stream.rate_hz, rms, stream.end_s - stream.time_s[0]
    return dict(zip(TOLERANCES, figures, strict=True))


@pytest.mark.parametrize("name", ["faults", "devices"])
def test_each_file_is_read_as_expected(datasets, name):
    rows = pd.read_csv(datasets / name / "expected.csv")
    assert len(rows)
    for _, row in rows.iterrows():
        try:
            streams = harflow.read(datasets / name / row["path"], **json.loads(row["options"]))
        except harflow.InputError:
            if row["outcome"] != "either":
                raise
            continue
        expected = {
            key: pytest.approx(row[key], **TOLERANCES[key])
            for key in row[list(TOLERANCES)].dropna().index
        }
        measured = [measure(stream) for stream in streams if stream.kind == row["kind"]]
        assert expected in [{key: figures[key] for key in expected} for figures in measured], row[
            "path"
        ]
