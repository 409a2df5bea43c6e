from dataclasses import replace

import numpy as np
import pytest
from scored_runs import binary, clips, scored_run
from sklearn.metrics import f1_score

from harflow import InputError
from harflow.evaluation.run_comparison import ComparedRun, compare_runs

SIX = range(300)
# Subject s gets s + 3 more of their clips wrong, which are walks and falls.
WRONG = [50 * s + n for s in range(6) for n in range(50) if n % 5 < 4 and n - n // 5 < s + 3]


def compared(*runs):
    return compare_runs([ComparedRun(f"run {n}", f"#{n}", run) for n, run in enumerate(runs)])


def renamed(rows):
    return rows.assign(recording="x" + rows["recording"], subject="y" + rows["subject"])[::-1]


def test_differences_are_by_subject_and_from_the_first_run_under_any_names():
    worse = clips(SIX, WRONG)
    (pair,) = compared(scored_run(clips(SIX)), scored_run(renamed(worse))).pairs
    accuracy = pair.differences["accuracy"]
    assert accuracy.mean == pytest.approx(-np.mean(np.arange(3, 9) / 50))
    assert accuracy.low < accuracy.mean < accuracy.high < 0
    assert (accuracy.is_significant, accuracy.n_lower, accuracy.n_higher) == (True, 6, 0)
    f1 = [
        f1_score(r["label"], r["predicted"], average="macro") for _, r in worse.groupby("subject")
    ]
    assert pair.differences["macro_f1"].mean == pytest.approx(np.mean(f1) - 1)
    missed = worse.query("label == 'fall' and predicted != 'fall'")
    assert pair.differences["fall_sensitivity"].mean == pytest.approx(-len(missed) / 60)

    assert [change.name for change in pair.subjects] == list("543210")
    assert {change.name for change in pair.recordings} == set(map(str, WRONG))
    assert {change.detail for change in pair.recordings} == {
        "fall: predicted fall, then sit",
        "walk: predicted walk, then sit",
    }
    sit = next(change for change in pair.classes if change.name == "sit")
    assert (sit.before, sit.after) == pytest.approx((1, 120 / (120 + len(WRONG))))


def test_a_false_alarm_counts_by_the_hours_without_a_fall():
    (pair,) = compared(scored_run(clips(SIX)), scored_run(clips(SIX, alarmed=[1]))).pairs
    assert pair.differences["false_alarms_per_hour"].mean == pytest.approx(3600 / (40 * 5) / 6)


def test_each_runs_alarms_are_matched_with_its_own_tolerance():
    """Both runs raise each alarm 5 s after the end of its fall."""
    run = scored_run(clips(SIX))
    times = ["start_s", "end_s", "decided_s", "reported_s"]
    late = run.answers.alarms.assign(**dict.fromkeys(times, 10.0))
    run = replace(run, answers=run.answers._replace(alarms=late))
    runs = [
        ComparedRun(f"{s} s", "", run, settings={"evaluate.alarm.tolerance_s": s}) for s in (3, 9)
    ]
    (pair,) = compare_runs(runs).pairs
    assert pair.differences["fall_sensitivity"].mean == 1
    assert "different tolerances" in pair.notes[0]


def test_other_fall_labels_leave_the_alarms_uncompared_and_say_so():
    (pair,) = compared(scored_run(clips(SIX)), scored_run(clips(SIX), fall_labels=["sit"])).pairs
    assert list(pair.differences) == ["accuracy", "macro_f1"]
    assert pair.notes == [
        "The runs count different labels as falls, so their alarms are not compared."
    ]


def test_more_runs_make_each_test_stricter():
    base, worse = scored_run(clips(SIX)), scored_run(clips(SIX, WRONG))
    alone = compared(base, worse).pairs[0].differences["accuracy"]
    first, same = compared(base, worse, base).pairs
    assert first.differences["accuracy"].p == pytest.approx(2 * alone.p)
    assert {(row.mean, row.p) for row in same.differences.values()} == {(0, 1)}
    assert "score the same" in same.notes[0]


def test_only_recordings_with_the_same_samples_and_labels_are_paired():
    """The second run's new person, and its mistakes on relabelled clips, change nothing."""
    rows = clips(range(350), wrong=range(300, 350))
    rows.loc[[1, 2], "label"] = "sit"
    (pair,) = compared(scored_run(clips(SIX)), scored_run(rows)).pairs
    assert (pair.n_recordings, pair.n_subjects, pair.differences["accuracy"].mean) == (298, 6, 0)
    assert "0 of the first run, and 50 of the second" in pair.notes[0]
    assert pair.notes[1].endswith("left out: 2.")


BASE = clips(SIX)
REFUSALS = {
    "no recording in common": (clips(range(300, 600)), {}),
    "only one subject in common": (clips(range(250, 400)), {}),
    "only the second is of SIMULATED": (BASE, {"simulated": True}),
    "kfold tests on people in its training set": (BASE, {"protocol": "kfold"}),
    "tests on unseen data sets": (BASE, {"protocol": "leave_dataset_out"}),
    "second only tells falls": (binary(BASE), {}),
    "only one of them has sit": (BASE.replace({"sit": "walk"}), {}),
    "labels of 240 of their 300": (BASE.replace({"sit": "walk", "walk": "sit"}), {}),
    "different subjects": (BASE.assign(subject=(BASE.index // 25).astype(str)), {}),
}


@pytest.mark.parametrize("reason", REFUSALS)
def test_what_is_not_comparable_is_refused_with_the_reason(reason):
    rows, options = REFUSALS[reason]
    with pytest.raises(InputError, match=f"'#0' and '#1' cannot be compared: .*{reason}"):
        compared(scored_run(BASE), scored_run(rows, **options))


def test_two_ways_to_test_unseen_people_are_compared_with_a_warning():
    (pair,) = compared(scored_run(BASE), scored_run(BASE, "subject_kfold")).pairs
    assert "differ in their protocol" in pair.notes[0]
