import numpy as np
import pandas as pd
import pytest
from scored_runs import binary, clips, scored_run

from harflow.core.runtime_settings import PromoteSettings
from harflow.evaluation.alarms import label_fall_scores
from harflow.evaluation.ingested_data import IngestedData, match_recordings, subjects_as_in
from harflow.evaluation.pairing import Answers, Rival
from harflow.evaluation.promotion import decide, decide_by_summary, decide_outright, summarise


def rival(rows, version=1, wrong=(), **options):
    """Its model is right about every new clip but those that are `wrong`."""

    def predict(truth):
        numbers = truth.recordings["stream_digests"].str[0].str.split().str[1].astype(int)
        rows = clips(numbers, wrong).assign(recording=truth.recordings["recording"].to_numpy())
        return Answers(rows, label_fall_scores(rows, ["fall"]).query("is_fall"))

    return Rival(version, scored_run(rows, **options), predict)


def decision(challenger, champion, best=None, **options):
    champion = champion if isinstance(champion, Rival) else rival(champion)
    challenger = scored_run(challenger, **options)
    outright = decide_outright(challenger.scores, champion.run.scores)
    return outright or decide(challenger, champion, best or {}, PromoteSettings(), 3)


def shuffled(rows):
    """A model can learn nothing from such labels, so its answers are as random."""
    rng = np.random.default_rng(0)
    labels = list(rows["label"])
    return rows.assign(label=rng.permutation(labels), predicted=rng.permutation(labels))


def swapped(rows):
    swap = {"walk": "sit", "sit": "walk"}
    return rows.assign(label=rows["label"].replace(swap), predicted=rows["predicted"].replace(swap))


THREE, NEXT_THREE = range(150), range(150, 300)
ON_ANOTHER_DAY = clips(NEXT_THREE).assign(subject=clips(THREE)["subject"])
# Three of the champion's falls, and its people on another day with a third of their walks wrong.
FEW_OLD = pd.concat([clips([0, 50, 100]), ON_ANOTHER_DAY])
FEW_OLD_AND_WORSE = FEW_OLD.assign(
    predicted=FEW_OLD["predicted"].mask(FEW_OLD["recording"].astype(int) % 5 == 1, "sit")
)
RENAMED = {
    "recording": lambda rows: "set/" + rows["recording"],
    "subject": lambda rows: "set/" + rows["subject"],
}

PROMOTED = {
    "better": (clips(), clips(wrong=[0]), "fall sensitivity 1.000 against 0.950"),
    "within the margin": (
        clips(wrong=[1]),
        clips(),
        "macro-F1 0.989 against 1.000, worse for 1 of 2",
    ),
    "half rolled": (clips(range(50, 150)), clips(), "on 50 shared recordings and 1 new subject:"),
    "some are gone": (
        clips(range(10, 100)),
        clips(),
        "10 of the champion's 100 recordings are gone, with 2 falls",
    ),
    "renamed": (clips().assign(**RENAMED), clips(), "on 100 shared recordings:"),
    "all new people": (clips(NEXT_THREE), clips(THREE), "0 shared recordings and 3 new subjects"),
    "all new days": (ON_ANOTHER_DAY, clips(THREE), "other recordings of 3 subjects"),
    "a few old recordings, renamed": (
        FEW_OLD.assign(**RENAMED),
        clips(THREE),
        "other recordings of 3 subjects",
    ),
    "one more false alarm": (clips(alarmed=[1]), clips(), "false alarms 1 against 0 in 0.111 h"),
}
REFUSED = {
    "worse": (clips(wrong=[1, 2, 51]), clips(), "beyond the margin of 0.02"),
    "misses a fall": (clips(wrong=[0]), clips(wrong=[1, 2, 3, 6]), "0.950 against 1.000, beyond"),
    "no falls": (clips().query("label != 'fall'"), clips(), "classes fall and fall labels fall"),
    "a class is lost": (
        clips().query("label != 'sit'"),
        clips(),
        "lacks the champion's classes sit",
    ),
    "a sensor is lost": (clips().assign(streams=[["wrist.acc"]] * 100), clips(), "sensors waist"),
    "most falls are gone": (
        clips([n for n in range(100) if n % 5 or n % 25 == 0]),
        clips(),
        "the new data has 4 falls, under half of the champion's 20",
    ),
    "most other time is gone": (
        clips([n for n in range(100) if n % 5 == 0 or n % 50 < 10]),
        clips(),
        "hours without a fall, under half of the champion's 0.111",
    ),
    "one subject": (clips(range(50)), clips(THREE), "only 1 subject can be compared"),
    "worse on new people": (
        clips(NEXT_THREE, wrong=range(151, 300, 10)),
        clips(THREE),
        "beyond the margin",
    ),
    "one old recording": (
        pd.concat([clips([0]), shuffled(clips(range(150, 250)))]),
        clips(THREE),
        "nearer to chance",
    ),
    "a few old recordings hide a worse model": (
        FEW_OLD_AND_WORSE,
        clips(THREE),
        "beyond the margin",
    ),
    "one clip of a class is left": (
        clips([n for n in range(100) if n % 5 != 4 or n == 4]),
        clips(),
        "under half of the champion's examples of sit",
    ),
    "new people with shuffled labels": (
        pd.concat([clips(), shuffled(clips(range(100, 200)))]),
        clips(),
        "nearer to chance",
    ),
    "new days with shuffled labels": (shuffled(ON_ANOTHER_DAY), clips(THREE), "nearer to chance"),
    "new people with swapped labels": (
        swapped(clips(NEXT_THREE)),
        clips(THREE),
        "takes sit for walk, walk for sit",
    ),
    "false alarms for other mistakes": (
        clips(alarmed=[1, 2, 3, 6]),
        clips(wrong=[1, 2, 3, 6]),
        "false alarms 4 against 0 in 0.111 h, beyond",
    ),
}


@pytest.mark.parametrize("case", [*PROMOTED, *REFUSED])
def test_decision_and_its_reason(case):
    challenger, champion, reason = (PROMOTED | REFUSED)[case]
    decided = decision(challenger, champion)
    assert (decided.promoted, reason in decided.reason) == (case in PROMOTED, True), decided.reason


def test_a_model_that_counts_nothing_as_a_fall_is_refused():
    decided = decision(clips(), clips(), fall_labels=[])
    assert (decided.promoted, decided.reason) == (
        False,
        "the new model lacks the champion's fall labels fall",
    )


@pytest.mark.parametrize(
    ("challenger", "promoted"),
    [
        (clips().query("label != 'sit'"), False),
        (clips().replace("sit", "sit down"), True),
        (clips(range(100, 200)), True),
    ],
)
def test_a_fall_detector_is_compared_on_every_activity_that_it_knew(challenger, promoted):
    decided = decision(binary(challenger), binary(clips()))
    assert decided.promoted == promoted, decided.reason
    assert ("lacks the champion's activities sit" in decided.reason) != promoted


@pytest.mark.parametrize(
    ("challenger", "champion", "promoted", "reason"),
    [
        ({"protocol": "kfold"}, {}, False, "scored by kfold"),
        ({"simulated": True}, {}, False, "its data is SIMULATED"),
        ({}, {"simulated": True}, True, "champion's data is SIMULATED"),
    ],
)
def test_some_decisions_go_against_the_scores(challenger, champion, promoted, reason):
    rows = clips(wrong=[0] * promoted), clips(wrong=[0] * (not promoted))
    decided = decision(rows[0], rival(rows[1], **champion), **challenger)
    assert (decided.promoted, reason in decided.reason) == (promoted, True)


@pytest.mark.parametrize(("protocol", "promoted"), [("loso", False), ("kfold", True)])
def test_the_summary_of_a_champion_tells_whether_kfold_may_replace_it(protocol, promoted):
    summary = summarise(scored_run(clips(), protocol).scores)
    challenger = scored_run(clips(), "kfold").scores
    assert decide_by_summary(challenger, summary, [], PromoteSettings()).promoted == promoted


def test_small_losses_do_not_add_up():
    first, second = rival(clips(), version=1), rival(clips(wrong=[1]), version=2)
    assert decision(clips(wrong=[1]), first).best == {"macro_f1": 1}
    third = clips(wrong=[1, 51])
    assert decision(third, second).promoted
    decided = decision(third, second, best={"macro_f1": first})
    assert not decided.promoted
    assert (
        "compared with version 1, the best so far, macro-F1 0.978 against 1.000" in decided.reason
    )
    assert decision(clips(), second, best={"macro_f1": first}).best == {}


def test_recordings_are_matched_by_any_stream_and_never_by_name():
    def data(**digests):
        table = pd.DataFrame({"recording": list(digests), "stream_digests": list(digests.values())})
        return IngestedData(table, pd.DataFrame(), pd.DataFrame(), 0)

    today = data(a=["9"], renamed=["2"], copy=["2"], partly=["3", "8"])
    before = data(a=["1"], b=["2"], c=["3", "4"])
    assert match_recordings(today, before).to_dict() == {"renamed": "b", "partly": "c"}


@pytest.mark.parametrize(
    ("subjects", "expected"),
    [("xxyyxz", None), ("wxyywz", "aabbaz"), ("xxxyyz", "aabbbz"), ("xxxxzz", "aabbzz")],
)
def test_people_are_grouped_as_another_run_had_them(subjects, expected):
    def data(subjects):
        table = clips(range(len(subjects))).assign(subject=list(subjects))
        return IngestedData(table, pd.DataFrame(), pd.DataFrame(), 0)

    grouped = subjects_as_in(data(subjects), data("aabb"))
    assert (grouped if grouped is None else "".join(grouped)) == expected
