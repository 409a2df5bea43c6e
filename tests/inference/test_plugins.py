"""Models that were trained with a user's own code."""

import shutil
import sys

import pandas as pd
import pytest
from support import ONE_MODEL, run_stages, shell
from trained import export

import harflow
from harflow.simulate.dataset import write_dataset

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STEPS = """
import harflow
from scale import SCALE
from sklearn.linear_model import LogisticRegression

@harflow.register("extract")
def spread(segment: harflow.Segment, measure=max) -> float:
    return SCALE * measure(segment.values)

class Linear(LogisticRegression):
    def decision_function(self, values):
        return SCALE * super().decision_function(values)

@harflow.register("model")
def linear():
    return Linear()
"""
SETTINGS = (
    *(ONE_MODEL, "plugins=[scale.py, steps.py]", "extract.acc.spread={}", "train.headline=own"),
    "train.models.own={prepare: {impute: , min_max: }, classifier: linear}",
)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worn")
    write_dataset(folder, ["acc"], subjects=2, rooms=1)
    return folder


def train(folder, data, scale=1, steps=STEPS, settings=SETTINGS):
    """Return the model file, and the plugins beside it."""
    folder.mkdir()
    (folder / "scale.py").write_text(f"SCALE = {scale}")
    (folder / "steps.py").write_text(steps)
    run_stages(folder, data, *settings, until="train")
    (folder / "params.yaml").touch()
    return export(harflow.load_model(folder), folder), [folder / "steps.py", folder / "scale.py"]


def test_two_models_with_different_plugins_of_one_name_work_in_one_process(tmp_path, data):
    trained = [train(tmp_path / name, data, scale) for name, scale in (("a", 1), ("b", 50))]
    models = [harflow.load_model(file, plugins=plugins) for file, plugins in trained]
    for model, (file, _) in zip(models, trained, strict=True):
        fused = pd.read_parquet(file.with_name("data") / "fuse/features.parquet")
        expected = model.classifier.predict_proba(fused.sort_values("recording"))
        predicted = model.predict(data).sort_values("recording").filter(regex="^p_")
        assert predicted.to_numpy() == pytest.approx(expected, abs=1e-6)
    assert not {"steps", "scale"} & set(sys.modules)


def test_a_file_names_its_plugins_and_imports_only_those_that_it_is_given(tmp_path, data):
    file, plugins = train(tmp_path / "a", data)
    plugins[0].write_text(STEPS + "\nopen('imported', 'w').close()")
    capture = min(data.glob("s01/*"))
    command = "harflow", "predict", capture, "--model", file.name
    refused = shell(*command, cwd=file.parent, status=2)
    assert "needs the plugins scale.py, steps.py" in refused.stderr
    assert not file.with_name("imported").exists()
    given = shell(*command, "--plugin", "steps.py", "--plugin", "scale.py", cwd=file.parent)
    assert capture.stem in given.stdout
    assert "warning: the plugin steps.py has changed since training" in given.stderr
    assert file.with_name("imported").exists()


def test_a_plugin_that_computes_otherwise_is_named(tmp_path, data):
    file, plugins = train(tmp_path / "a", data)
    plugins[1].write_text("SCALE = 2")
    with pytest.raises(
        harflow.InputError, match=r"spread has changed.*scale\.py differs from the one"
    ):
        harflow.load_model(file, plugins=plugins)


def test_an_edit_that_the_probe_cannot_see_is_a_warning(tmp_path, data):
    file, plugins = train(tmp_path / "a", data)
    plugins[1].write_text("SCALE = 1  # as before")
    with pytest.warns(UserWarning, match=r"plugin scale\.py has changed since training"):
        harflow.load_model(file, plugins=plugins)
    plugins[0].write_text("")
    with pytest.raises(harflow.InputError, match=r"plugin steps\.py does not define Linear"):
        harflow.load_model(file, plugins=plugins)


def test_a_plugin_that_caches_compiled_code_can_be_copied(tmp_path, data):
    compiled = "import numba\n@numba.njit(cache=True)\ndef copy(values): return values.copy()\n"
    steps = compiled + STEPS.replace("measure(segment.values)", "measure(copy(segment.values))")
    file, _ = train(tmp_path / "a", data, steps=steps)
    moved = shutil.copytree(file.parent, tmp_path / "b")
    plugins = "--plugin", "steps.py", "--plugin", "scale.py"
    command = "harflow", "predict", min(data.glob("s01/*")), "--model", file.name, *plugins
    assert "s01" in shell(*command, cwd=moved).stdout


def test_a_plugin_that_prediction_does_not_use_is_not_needed(tmp_path, data):
    file, _ = train(tmp_path / "a", data, settings=SETTINGS[:2])
    assert len(harflow.load_model(file).predict(data)) == 8


def test_a_step_whose_first_two_draws_agree_is_still_seen_to_be_random(tmp_path, data, capsys):
    """The data's eight clips take the first draws, and the probe the next."""
    steps = STEPS.replace("SCALE * measure(segment.values)", "next(DRAWS)")
    train(tmp_path / "a", data, steps=steps + "DRAWS = iter([1] * 10 + list(range(2, 99)))")
    assert "the model has no built-in test input" in capsys.readouterr().err


def test_a_random_step_costs_the_probe_but_not_the_model(tmp_path, data, capsys):
    steps = "import random" + STEPS.replace("SCALE * measure(segment.values)", "random.random()")
    file, plugins = train(tmp_path / "a", data, steps=steps)
    assert "the model has no built-in test input" in capsys.readouterr().err
    assert len(harflow.load_model(file, plugins=plugins).predict(data)) == 8
