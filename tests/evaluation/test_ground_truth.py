import pytest
from support import ground_truth

WALK, FALL = ("r", 0, 900, "walk"), ("r", 900, 1800, "fall")


@pytest.mark.parametrize(
    ("recording", "annotations", "hours", "n_falls"),
    [
        pytest.param({"label": "anything"}, [], 1, 0, id="a clip"),
        pytest.param({"label": "walk", "recorded_s": 1800}, [], 0.5, 0, id="with a gap"),
        pytest.param({"label": "fall"}, [], 0, 1, id="a clip of a fall"),
        pytest.param({}, [WALK], 1, 0, id="nobody falls in the set"),
        pytest.param({"no_falls": False}, [WALK], 0.25, 0, id="the manifest doubts it"),
        pytest.param({}, [WALK, FALL], 0.5, 1, id="someone falls in the set"),
        pytest.param({"no_falls": True}, [WALK, FALL], 1, 1, id="every fall is annotated"),
        pytest.param({"no_falls": True}, [], 1, 0, id="not annotated at all"),
        pytest.param({}, [FALL, ("r", 3600, 3700, "walk")], 0, 1, id="only a fall before the end"),
    ],
)
def test_the_hours_and_falls_of_a_recording_of_an_hour(recording, annotations, hours, n_falls):
    spans = ground_truth([{"recording": "r", "end_s": 3600.0} | recording], annotations).spans
    assert (spans.exposure["hours"].sum(), len(spans.falls)) == (hours, n_falls)


def test_a_fall_in_one_data_set_says_nothing_of_another():
    recordings = [
        {"recording": name, "dataset": dataset, "end_s": 3600.0}
        for name, dataset in [("r", "a"), ("beside", "a"), ("apart", "b")]
    ]
    annotations = [FALL, ("beside", 0, 900, "walk"), ("apart", 0, 900, "walk")]
    exposure = ground_truth(recordings, annotations).spans.exposure.set_index("recording")
    assert dict(exposure["hours"]) == {"beside": 0.25, "apart": 1}
