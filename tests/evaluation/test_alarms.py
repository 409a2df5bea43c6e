import numpy as np
import pandas as pd
import pytest

from harflow.core.settings import AlarmSettings
from harflow.evaluation import alarms


def make_timelines(probabilities, falls_s, annotated_s=1800):
    """Half an hour of one-second rows, with these probabilities of a fall in these spans."""
    rows = pd.DataFrame({"recording": "r", "start_s": np.arange(1800.0), "probability": 0.0})
    rows["end_s"] = rows["decided_s"] = rows["start_s"] + 1
    for (start_s, end_s), probability in probabilities.items():
        rows.loc[start_s : end_s - 1, "probability"] = probability
    edges_s = [0, *np.ravel(falls_s), annotated_s]
    labels = ["walk", "fall"] * len(falls_s) + ["walk"]
    truth = pd.DataFrame({"start_s": edges_s[:-1], "end_s": edges_s[1:], "label": labels})
    return alarms.build_timelines(rows, truth.assign(recording="r"), ["fall"])


@pytest.mark.parametrize(
    ("detected_s", "falls_s", "sensitivity", "per_hour", "delay_s"),
    [
        pytest.param([(101, 103)], [(100, 102)], 1, 0, 2, id="in time"),
        pytest.param([(100, 101), (102, 103)], [(100, 102)], 1, 2, 1, id="double"),
        pytest.param([(104, 105)], [(100, 102)], 1, 0, 5, id="late, within the tolerance"),
        pytest.param([(105, 106)], [(100, 102)], 0, 2, None, id="too late"),
        pytest.param([(90, 103)], [(100, 102)], 0, 2, None, id="on long before"),
        pytest.param([(101, 106)], [(100, 102), (104, 106)], 0.5, 0, 2, id="across two"),
        pytest.param([], [(100, 102)], 0, 0, None, id="none at all"),
        pytest.param([(5, 6)], [], None, 2, None, id="no fall"),
        pytest.param([(0, 1800)], [(100, 102)], 0, 60, None, id="never off"),
    ],
)
def test_small_timelines(detected_s, falls_s, sensitivity, per_hour, delay_s):
    measures = alarms.count_alarms(
        make_timelines(dict.fromkeys(detected_s, 1), falls_s), 0.5, 3
    ).measures()
    actual = [measures[key] for key in ("sensitivity", "false_alarms_per_hour", "delay_s")]
    assert actual == [sensitivity, per_hour, delay_s]


def test_time_that_is_not_annotated_is_in_neither_count_nor_hours():
    timelines = make_timelines({(5, 6): 1, (1000, 1001): 1}, [], annotated_s=900)
    measures = alarms.count_alarms(timelines, 0.5, 3).measures()
    assert (measures["false_alarms_per_hour"], measures["unscored_alarms"]) == (4, 1)


@pytest.mark.parametrize(
    ("target", "between", "met"),
    [
        ({"false_alarms_per_hour": 0}, (0.6, 0.9), True),
        ({"false_alarms_per_hour": 2}, (0.1, 0.3), True),
        ({"sensitivity": 0.3}, (0.6, 0.9), True),
        ({"sensitivity": 0.6}, (0.1, 0.3), True),
        ({"sensitivity": 1}, (0.1, 0.3), False),
    ],
)
def test_the_threshold_is_the_best_that_meets_the_target(target, between, met):
    probabilities = {(100, 102): 0.9, (200, 202): 0.3, (500, 501): 0.6, (600, 601): 0.1}
    timelines = make_timelines(probabilities, [(100, 102), (200, 202), (300, 302)])
    threshold, is_met = alarms.choose_threshold(timelines, AlarmSettings(**target))
    assert (between[0] < threshold < between[1], is_met) == (True, met)
