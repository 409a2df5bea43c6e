"""The recipes that no real data set can check, as they ship, on their scenes and through DVC.

Each floor is just under the lower of two accuracies, which stand beside it: with a processor's own
instructions, and with those of an older one. It leaves a network 0.02 to 0.03 more, and the other
models about 0.01.

Another make of processor moves a network by up to 0.1. On an Intel Xeon with AVX-512, `ranges`
scores 0.647 and fails its floor, while all other models keep theirs.
"""

import json

import pytest
from support import as_checkout, shell

GAIT_HEADLINE = "doppler.naive_bayes_combiner"
GAIT_CHANCE = 0.191  # the share of each of the five gaits
GAIT_FLOORS = {
    GAIT_HEADLINE: 0.77,  # 0.795, 0.829
    "doppler[fmcw]": 0.82,  # 0.847, 0.854
    "doppler[simulated_ceiling]": 0.63,  # 0.661, 0.657
    "doppler[simulated_front]": 0.64,  # 0.664, 0.678
    "doppler[simulated_side]": 0.68,  # 0.703, 0.723
    "ranges": 0.66,  # 0.684, 0.688
    "ranges[only fmcw]": 0.43,  # 0.485, 0.457
    "ranges[only simulated_ceiling]": 0.46,  # 0.486, 0.496
    "ranges[only simulated_front]": 0.39,  # 0.460, 0.412
    "ranges[only simulated_side]": 0.47,  # 0.547, 0.500
    "trilateration": 0.58,  # 0.604, 0.642
    "worn": 0.69,  # 0.721, 0.774
    "svm": 0.88,  # 0.893, 0.896
    "svm[only fmcw]": 0.835,  # 0.858, 0.848
    "svm[only simulated_ceiling]": 0.84,  # 0.850, 0.850
    "svm[only simulated_front]": 0.86,  # 0.875, 0.870
    "svm[only simulated_side]": 0.83,  # 0.842, 0.842
    "forest": 0.89,  # 0.903, 0.903
    "selected_forest": 0.87,  # 0.890, 0.881
    "selected_forest[only fmcw]": 0.835,  # 0.859, 0.847
    "selected_forest[only simulated_ceiling]": 0.80,  # 0.810, 0.810
    "selected_forest[only simulated_front]": 0.82,  # 0.844, 0.835
    "selected_forest[only simulated_side]": 0.80,  # 0.813, 0.813
}
GESTURE_HEADLINE = "fused.enhancer_naive_bayes"
GESTURE_FLOORS = {
    GESTURE_HEADLINE: 0.93,  # 0.940, 0.940
    "fused.enhancer": 0.925,  # 0.935, 0.935
    "fused.soft_vote": 0.93,  # 0.938, 0.938
    "fused[bracelet]": 0.92,  # 0.933, 0.933
    "fused[uwb]": 0.45,  # 0.464, 0.464; a radar sees the transitions, and no held gesture
}


def run_scene(folder, recipe, headline, subjects, minutes):
    """Return the accuracy of each of the recipe's models."""
    options = "--recipe", recipe, "--subjects", subjects, "--minutes", minutes
    shell("harflow", "simulate", "set", *options, cwd=folder)
    (folder / "params.yaml").write_text(f"recipe: {recipe}\ndata: set\n")
    shell("harflow", "init", ".", cwd=as_checkout(folder))
    shell("dvc", "repro", "evaluate", cwd=folder)
    metrics = json.loads((folder / "reports/metrics.json").read_text())
    assert metrics["model"] == headline
    return {name: scores["accuracy"] for name, scores in metrics["models"].items()}


def under_their_floors(accuracies, floors):
    assert set(accuracies) == set(floors)
    return {name: accuracy for name, accuracy in accuracies.items() if accuracy < floors[name]}


@pytest.fixture(scope="module")
def gait(tmp_path_factory):
    pytest.importorskip("torch", reason="needs the extra 'deep'")
    return run_scene(tmp_path_factory.mktemp("gait"), "gait", GAIT_HEADLINE, 6, minutes=1.5)


def test_every_model_of_gait_reaches_its_floor(gait):
    assert under_their_floors(gait, GAIT_FLOORS) == {}


FUSION_FAILS = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="three weaker radars outvote the best one"
)


@pytest.mark.parametrize(
    "radar",
    [
        pytest.param("fmcw", marks=FUSION_FAILS),
        *(f"simulated_{place}" for place in ("ceiling", "front", "side")),
    ],
)
def test_the_fused_radars_beat_each_radar_alone(gait, radar):
    assert gait[GAIT_HEADLINE] > gait[f"doppler[{radar}]"]


def test_every_model_of_gait_is_right_twice_as_often_as_chance(gait):
    assert min(gait.values()) > 2 * GAIT_CHANCE


def test_every_model_of_gesture_reaches_its_floor(tmp_path):
    accuracies = run_scene(tmp_path, "gesture", GESTURE_HEADLINE, 5, minutes=0.5)
    assert under_their_floors(accuracies, GESTURE_FLOORS) == {}
