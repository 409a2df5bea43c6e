"""`harflow export`, and the file that it writes."""

import json
import shutil
import sys

import pandas as pd
import pytest
from support import copy_checkout, outputs, shell
from trained import RECIPES, edit_model_file, export

import harflow
from harflow.core.zips import unzip_files

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Any import of the stack ends the program, which then runs the command line.
WITHOUT_THE_STACK = """
import sys

class Refuse:
    def find_spec(self, name, *_):
        if name.partition(".")[0] in ("prefect", "dvc", "mlflow"):
            raise SystemExit(f"{name} was imported")

sys.meta_path.insert(0, Refuse())
import harflow.cli
print(harflow.__file__, harflow.load_model("model.harflow").classes, file=sys.stderr)
harflow.cli.main()
"""


@pytest.fixture
def model_file(held_out, tmp_path):
    return export(held_out("wiwehar").model, tmp_path)


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_file_predicts_what_its_workspace_does(held_out, recipe, tmp_path):
    model, files, *_ = held_out(recipe)
    exported = harflow.load_model(export(model, tmp_path))
    assert exported.model.probe is not None
    assert exported.classes == model.classes
    pd.testing.assert_frame_equal(exported.predict(files), model.predict(files), check_exact=True)


def test_the_commands_need_no_stack_and_write_nothing_beside_the_package(held_out, tmp_path):
    model, files, *_ = held_out("auto")
    capture = min(files.iterdir())
    package = copy_checkout(tmp_path / "package")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    export(model, elsewhere)
    before = sorted([*package.rglob("*"), *elsewhere.rglob("*")])

    def rows(*command):
        python = sys.executable, "-B", "-c", WITHOUT_THE_STACK
        options = "--model", "model.harflow"
        process = shell(*python, *command, *options, cwd=elsewhere, PYTHONPATH=str(package))
        assert str(package) in process.stderr
        return pd.DataFrame(map(json.loads, process.stdout.splitlines()))

    expected = list(model.predict(capture)["label"])
    assert list(rows("predict", capture, "--json")["label"]) == expected
    assert list(rows("watch", capture, "--idle-s", 0)["label"]) == expected
    assert sorted([*package.rglob("*"), *elsewhere.rglob("*")]) == before


def test_the_file_states_all_that_its_answers_depend_on(held_out, tmp_path):
    model, _, _, workspace = held_out("auto")
    files = unzip_files(export(model, tmp_path).read_bytes())
    assert list(files) == ["card.json", "model.skops", "kernels.npz", "probe.json"]
    card = json.loads(files["card.json"])
    assert card["versions"].keys() >= {"harflow", "python", "numpy", "scipy", "scikit-learn"}
    convolutions = card["preprocessing"]["frames"]["features"]["acc"]["convolutions"]
    assert convolutions.keys() >= {"clip_kernels", "span_s", "thresholds", "levels", "seed"}
    assert not any(str(workspace).encode() in content for content in files.values())
    assert files["probe.json"] == outputs(workspace)["data/train/probe.json"]


def test_export_replaces_a_model_but_no_other_file(held_out, model_file):
    content = model_file.read_bytes()
    assert export(held_out("wiwehar").model, model_file.parent).read_bytes() == content
    model_file.write_bytes(content[:-100])
    assert export(held_out("wiwehar").model, model_file.parent).read_bytes() == content
    model_file.write_text("my notes")
    with pytest.raises(harflow.InputError, match="exists, and is not a model file"):
        export(held_out("wiwehar").model, model_file.parent)
    assert model_file.read_text() == "my notes"


def test_a_missing_or_cut_file_is_named(model_file):
    with pytest.raises(harflow.InputError, match=r"absent\.harflow does not exist"):
        harflow.load_model(model_file.with_name("absent.harflow"))
    model_file.write_bytes(model_file.read_bytes()[:-100])
    with pytest.raises(
        harflow.InputError, match=r"model\.harflow is not a model file, or is cut off"
    ):
        harflow.load_model(model_file)


@pytest.mark.parametrize("part", ["card.json", "model.skops", "kernels.npz", "probe.json"])
def test_a_damaged_part_is_a_message(model_file, part):
    edit_model_file(model_file, part, lambda content: content[: len(content) // 2])
    with pytest.raises(harflow.InputError, match=r"model\.harflow is damaged"):
        harflow.load_model(model_file)


def test_a_later_format_is_refused(model_file):
    edit_model_file(model_file, "card.json", lambda card: card.replace(b'n": 2', b'n": 3', 1))
    with pytest.raises(harflow.InputError, match=r"format version 3.*Upgrade harflow"):
        harflow.load_model(model_file)


def test_any_name_and_folder_will_do(held_out, model_file):
    moved = shutil.move(model_file, model_file.with_name("it's 100% a #modèl"))
    assert harflow.load_model(moved).classes == held_out("wiwehar").model.classes
