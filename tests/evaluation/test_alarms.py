import numpy as np
import pandas as pd
import pytest
from support import ground_truth

from harflow.core.settings import AlarmSettings
from harflow.evaluation.alarms import Timeline, alarm_rows, label_fall_scores
from harflow.evaluation.fall_metrics import event_metrics
from harflow.evaluation.thresholds import choose_threshold
from harflow.inference.incremental_alarms import IncrementalAlarms


def make_timeline(probabilities, falls_s, annotated_s=1800, look_ahead_s=0):
    """Half an hour of one-second rows, with these probabilities of a fall in these spans."""
    rows = pd.DataFrame({"recording": "r", "start_s": np.arange(1800.0), "p_fall": 0.0})
    rows = rows.assign(end_s=rows["start_s"] + 1, alarm_threshold=0.5)
    for (start_s, end_s), probability in probabilities.items():
        rows.loc[start_s : end_s - 1, "p_fall"] = probability
    edges_s = [0, *np.ravel(falls_s), annotated_s]
    labels = ["walk", "fall"] * len(falls_s) + ["walk"]
    annotations = [("r", *span) for span in zip(edges_s, edges_s[1:], labels, strict=False)]
    truth = ground_truth([{"recording": "r", "end_s": 1800, "no_falls": False}], annotations)
    return Timeline(label_fall_scores(rows, ["fall"], look_ahead_s), truth.spans, 3)


def measure(timeline):
    return event_metrics(timeline.alarms(), timeline.spans)


@pytest.mark.parametrize(
    ("detected_s", "falls_s", "sensitivity", "per_hour", "delay_s"),
    [
        pytest.param([(101, 103)], [(100, 102)], 1, 0, 2, id="in time"),
        pytest.param([(100, 101), (102, 103)], [(100, 102)], 1, 2, 1, id="double"),
        pytest.param([(104, 105)], [(100, 102)], 1, 0, 5, id="late, within the tolerance"),
        pytest.param([(105, 106)], [(100, 102)], 0, 2, None, id="too late"),
        pytest.param([(90, 103)], [(100, 102)], 0, 2, None, id="on long before"),
        pytest.param([(101, 106)], [(100, 102), (104, 106)], 0.5, 0, 2, id="across two"),
        pytest.param([(98, 99)], [(100, 102)], 0, 2, None, id="printed before the fall began"),
        pytest.param([], [(100, 102)], 0, 0, None, id="none at all"),
        pytest.param([(5, 6)], [], None, 2, None, id="no fall"),
        pytest.param([(0, 1800)], [(100, 102)], 0, 60, None, id="never off"),
    ],
)
def test_small_timelines(detected_s, falls_s, sensitivity, per_hour, delay_s):
    measures = measure(make_timeline(dict.fromkeys(detected_s, 1), falls_s))
    actual = [measures[key] for key in ("sensitivity", "false_alarms_per_hour", "delay_s")]
    assert actual == [sensitivity, per_hour, delay_s]


def test_time_that_is_not_annotated_is_in_neither_count_nor_hours():
    measures = measure(make_timeline({(5, 6): 1, (1000, 1001): 1}, [], annotated_s=900))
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
    timeline = make_timeline(probabilities, [(100, 102), (200, 202), (300, 302)])
    threshold, is_met = choose_threshold(timeline, AlarmSettings(**target))
    assert (between[0] < threshold < between[1], is_met) == (True, met)


def test_the_delay_counts_the_look_ahead():
    assert measure(make_timeline({(101, 103): 1}, [(100, 102)], look_ahead_s=11))["delay_s"] == 13


def test_one_odd_fall_in_hundreds_does_not_set_the_threshold():
    falls_s = [(start_s, start_s + 1) for start_s in range(10, 1610, 8)]
    probabilities = dict.fromkeys(falls_s, 0.95) | {falls_s[0]: 0.06, (1700, 1701): 0.05}
    timeline = make_timeline(probabilities, falls_s)
    threshold, _ = choose_threshold(timeline, AlarmSettings(false_alarms_per_hour=0))
    assert 0.4 < threshold < 0.6


def test_a_clip_holds_one_fall_and_other_clips_are_hours():
    clips = {"found": "fall", "missed": "fall", "alarmed": "jump", "quiet": "walk"}
    truth = ground_truth({"recording": list(clips), "label": clips.values(), "end_s": 900.0})
    peaks = pd.DataFrame(
        [("found", 5, 1), ("found", 50, 1), ("missed", 5, 0), ("quiet", 899.5, 0)]
        + [("alarmed", peak_s, 1) for peak_s in (2, 3, 899.5)],
        columns=["recording", "peak_s", "is_fall"],
    )
    end_s = peaks["peak_s"] + 2.5
    scores = peaks.assign(start_s=end_s - 3.5, end_s=end_s, decided_s=end_s, reported_s=end_s)
    measures = measure(Timeline(scores, truth.spans, 3))
    expected = {"sensitivity": 0.5, "delay_s": 2.5, "unscored_alarms": 1, "hours": 0.5}
    expected |= {"false_alarms": 2, "other_clips": 2, "other_clips_alarmed": 1}
    assert {key: measures[key] for key in expected} == expected


@pytest.mark.parametrize("seed", range(5))
def test_the_rule_for_a_stream_is_the_rule_for_a_file(seed):
    rng = np.random.default_rng(seed)
    start_s = np.cumsum(rng.choice([0.32, 1, 3, 4], 3000, p=[0.4, 0.4, 0.19, 0.01]))
    rows = pd.DataFrame({"start_s": start_s, "end_s": start_s + 3.5})
    rows["is_fall"] = rng.random(len(rows)) < 0.95
    rule = IncrementalAlarms()
    picked = pd.concat(rule.pick(part) for _, part in rows.groupby(rows.index // 7))
    assert list(picked.index) == list(alarm_rows(*(rows[name].to_numpy() for name in rows)))
    assert np.diff(picked["start_s"]).max() < 65
