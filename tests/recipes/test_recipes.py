import pytest
from support import CHECKOUT, checked_settings

from harflow.recipes import BUILT_IN


def test_no_stage_knows_a_recipe_by_name():
    folders = "tasks", "harflow/pipeline", "harflow/workspace", "harflow/inference"
    files = [file for folder in folders for file in (CHECKOUT / folder).glob("*.py")]
    files += [*CHECKOUT.glob("harflow/reproduction/*.py"), *CHECKOUT.glob("harflow/*/paper*.py")]
    assert len(files) > 40
    for file in files:
        assert not [name for name in BUILT_IN if f'"{name}"' in file.read_text()], file


def test_wiwehar_has_the_papers_feature_groups(tmp_path):
    counts = {kind: len(groups) for kind, groups in checked_settings(tmp_path).extract.items()}
    assert counts == {"csi": 23, "acc": 23, "gyro": 23, "mag": 22}


@pytest.mark.parametrize("recipe", BUILT_IN)
def test_every_recipe_names_known_steps(tmp_path, recipe):
    if recipe in ("continuous", "gait", "transfer"):
        pytest.importorskip("timm", reason="needs the extra 'deep'")
    assert checked_settings(tmp_path, recipe=recipe).recipe == recipe
