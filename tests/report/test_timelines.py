import numpy as np
import pandas as pd
from support import curve

from harflow.report.overview import Signals
from harflow.report.timelines import scored_timelines

START_S = np.arange(10.0)


def titles(rows, alarms):
    rows = pd.concat(
        pd.DataFrame({"recording": name, "start_s": START_S, "end_s": START_S + 1} | columns)
        for name, columns in rows.items()
    )
    alarms = pd.DataFrame(alarms, columns=["recording", "start_s", "outcome"])
    signals = Signals(
        {name: ["imu.acc"] for name in rows["recording"]}, lambda *_: curve(np.zeros(1000))
    )
    charts = scored_timelines(rows, alarms, signals)
    return [chart.title for chart in charts.values()]


def test_the_best_a_typical_and_the_worst_recording_are_drawn():
    n_wrong = {"a": 3, "b": 0, "c": 9, "d": 1, "e": 5}
    rows = {
        name: {"label": "walk", "predicted": np.where(count > START_S, "sit", "walk")}
        for name, count in n_wrong.items()
    }
    assert titles(rows, []) == [
        "The best recording, b: accuracy 1.000",
        "The typical recording, a: accuracy 0.700",
        "The worst recording, c: accuracy 0.100",
    ]


def test_a_missed_fall_is_worse_than_any_seconds_around_one_that_was_found():
    label = np.where(START_S == 5, "fall", "other")
    rows = {
        "missed": {"label": label, "activity": label, "predicted": "other"},
        "found": {"label": label, "activity": label, "predicted": "fall"},
    }
    assert titles(rows, [("found", 5.0, "found")]) == [
        "The best recording, found: 0 missed falls, 0 false alarms",
        "The worst recording, missed: 1 missed fall, 0 false alarms",
    ]
