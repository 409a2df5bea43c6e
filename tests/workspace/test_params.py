import pytest
from support import CHECKOUT, checked_settings

from harflow.core.validation import parse_yaml
from harflow.workspace import params
from harflow.workspace.folder import Workspace


def test_a_change_keeps_the_order_of_steps_and_touches_one_kind(tmp_path):
    changed = checked_settings(
        tmp_path, "denoise.acc.resample.rate_hz=50", "denoise.mag.loess=false"
    )
    assert list(changed.denoise["acc"]) == ["magnitude", "resample", "loess"]
    assert [changed.denoise[kind]["resample"]["rate_hz"] for kind in ("acc", "gyro")] == [50, 100]
    assert list(changed.denoise["mag"]) == ["magnitude", "resample"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_change_keeps_the_users_comments_and_other_settings(tmp_path, encoding):
    (tmp_path / "params.yaml").write_bytes("seed: 7  # Zoë's\r\n".encode(encoding))
    text = params.apply_changes(Workspace.at(tmp_path), [], None, ["evaluate.protocol=kfold"])
    assert "seed: 7  # Zoë's" in text
    assert parse_yaml(text, "")["evaluate"]["protocol"] == "kfold"


def test_changes_to_a_recipe_do_not_outlive_it(tmp_path):
    recipe_file = tmp_path / "own.yaml"
    recipe_file.write_text((CHECKOUT / "harflow/recipes/wiwehar.yaml").read_text())
    (tmp_path / "params.yaml").write_text("recipe: wiwehar\nseed: 3\ndenoise: {acc: false}\n")
    assert "acc" not in checked_settings(tmp_path, recipe="wiwehar").denoise
    switched = checked_settings(tmp_path, recipe=str(recipe_file))
    assert (switched.recipe, switched.seed, "acc" in switched.denoise) == ("own.yaml", 3, True)
