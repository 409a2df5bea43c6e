"""Each published recipe on the real sets that it fits, held just under what it was measured at.

The folds are those of docs/results.md. Another processor moves a network by more than it moves the
other models, so a network's floor leaves 0.02, and the others' about 0.01.
"""

import json

import pytest
from results import headline_only
from trials import run_stages

from harflow.core.settings import overlay

FIVE_FOLDS = {"evaluate": {"protocol": "subject_kfold"}}
FROZEN = {"train": {"headline": "frozen", "models": {"frozen": {}, "fine_tuned": False}}}
# Most clips are no falls, so the recipes of two classes are held to their balanced accuracy.
FLOORS = [
    ("wiwehar", "umafall", {}, "accuracy", 0.71),  # 0.720
    ("wiwehar", "wifi_rooms", {}, "accuracy", 0.29),  # 0.301
    ("wiwehar", "sisfall", {}, "accuracy", 0.535),  # 0.546
    ("wiwehar", "smartfall", {}, "accuracy", 0.45),  # 0.463
    ("wiwehar", "wisdm_watch", {}, "accuracy", 0.46),  # 0.472
    ("wiwehar", "hapt", {}, "accuracy", 0.76),  # 0.771
    ("falldefi", "wifi_rooms", {}, "balanced_accuracy", 0.785),  # 0.797
    ("carm", "wifi_rooms", {}, "balanced_accuracy", 0.605),  # 0.615
    ("rtfall", "wifi_rooms", {}, "balanced_accuracy", 0.82),  # 0.834
    ("multisensory", "umafall", {}, "accuracy", 0.875),  # 0.887
    ("multisensory", "hapt", {}, "accuracy", 0.86),  # 0.868
    ("continuous", "hapt", {}, "accuracy", 0.92),  # 0.939 to 0.948
    ("transfer", "glasgow", FIVE_FOLDS | FROZEN, "accuracy", 0.83),  # 0.840
    ("transfer", "glasgow", FIVE_FOLDS, "accuracy", 0.945),  # 0.964
]


@pytest.mark.parametrize(("recipe", "name", "changes", "measure", "floor"), FLOORS)
def test_a_recipe_reaches_its_floor(tmp_path, datasets, recipe, name, changes, measure, floor):
    if recipe in ("continuous", "transfer"):
        pytest.importorskip("timm", reason="needs the extra 'deep'")
    data = datasets / name
    params = overlay(headline_only(recipe, (data / "annotations.csv").exists()), changes)
    run_stages(tmp_path, data, params, "evaluate")
    assert json.loads((tmp_path / "reports/metrics.json").read_text())[measure] >= floor
