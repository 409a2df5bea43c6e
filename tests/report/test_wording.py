"""The report's title and its advice."""

import pandas as pd
import pytest
from scored_runs import binary, clips, scored_run

from harflow.evaluation.learning_curve import LearningCurve
from harflow.evaluation.sensors import SensorScores
from harflow.evaluation.significance import Difference
from harflow.report.advice import next_steps
from harflow.report.title import report_title

NO_SUSPECTS = pd.DataFrame({"probability": []})


@pytest.mark.parametrize(
    ("rows", "options", "streams", "title"),
    [
        (
            clips(wrong=[1]),
            {},
            ["waist.acc", "unused.csi"],
            "Recognising 3 activities from a worn sensor (waist): 99.0 % accuracy on unseen people",
        ),
        (
            clips(),
            {"protocol": "kfold", "simulated": True},
            ["wifi.csi", "radar.fmcw", "hip.acc", "hip.gyro", "arm.acc"],
            "SIMULATED Recognising 3 activities from radar, Wi-Fi and 2 worn sensors (arm, hip): "
            "100.0 % accuracy on people in its training set (OPTIMISTIC)",
        ),
        (
            binary(clips(wrong=[0], alarmed=[1])),
            {"protocol": "leave_dataset_out"},
            ["wifi.csi"],
            "Detecting falls from Wi-Fi: 95.0 % found with 9.00 false alarms per hour on unseen "
            "data sets",
        ),
    ],
)
def test_the_title_says_what_from_what_and_how_well(rows, options, streams, title):
    scores = scored_run(rows, **options).scores
    assert report_title(scores, streams).replace("\xa0", " ") == title


def actions(scores, suspects=NO_SUSPECTS, curve=None):
    return [advice.action for advice in next_steps(scores, suspects, curve)]


def gain(*values, repeats=4):
    return Difference.over_subjects(pd.Series(values * repeats), len(values) * repeats)


def test_advice_names_the_confused_classes_the_odd_subject_and_the_sure_mistakes():
    scores = scored_run(clips(range(150), wrong=range(51, 100, 5)), fall_labels=[]).scores
    assert actions(scores, pd.DataFrame({"probability": [0.99, 0.6]})) == [
        "Check 1 label",
        "Record more of walk and sit, or merge the two",
        "Look at the recordings of 1",
        "Find out whether more people would help",
    ]


@pytest.mark.parametrize(
    ("gains", "action"),
    [
        ((0.05, 0.06, 0.04, 0.05), "Record more people"),
        ((0.001, 0, -0.001, 0), "More people are unlikely to help much"),
        ((0.2, -0.1, 0.1, 0), "More people would probably help"),
        ((0.1, -0.1, 0.01, 0), "It is unclear whether more people would help"),
    ],
)
def test_the_curve_tells_whether_to_record_more_people(gains, action):
    curve = LearningCurve(points={2: {}, 4: {}}, last_gain_from=2, last_gain=gain(*gains))
    assert actions(scored_run(clips(), fall_labels=[]).scores, curve=curve) == [action]


def test_a_few_subjects_who_tie_are_no_reason_to_stop_recording():
    tie = gain(0, 0, 0, 0, repeats=1)
    curve = LearningCurve(points={2: {}, 3: {}}, last_gain_from=2, last_gain=tie)
    scores = scored_run(clips(), fall_labels=[]).scores
    scores.sensor_scores = {"a": SensorScores(n_recordings=100, alone=1, with_all=1, gain=tie)}
    assert actions(scores, curve=curve) == ["It is unclear whether more people would help"]


def test_a_fall_detector_is_advised_by_its_missed_falls_and_its_hours():
    scores = scored_run(binary(clips(range(150), wrong=range(50, 100, 5)))).scores
    assert actions(scores)[:-1] == [
        "Record more falls, or allow more false alarms",
        "Record more hours without a fall",
    ]


def test_only_one_of_two_spare_sensors_is_offered_for_removal():
    scores = scored_run(clips(), fall_labels=[]).scores
    rows = {"a": (100, 0, 0, 0), "b": (100, 0, 0.001, 0), "c": (60, 0.1, 0.11, 0.1)}
    scores.sensor_scores = {
        name: SensorScores(n_recordings=count, alone=1, with_all=1, gain=gain(*gains))
        for name, (count, *gains) in rows.items()
    }
    assert actions(scores)[:-1] == [
        "Always record the sensor c",
        "Consider doing without the sensor a",
    ]
