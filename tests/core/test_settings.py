import ast
import inspect
import re

import pytest
from support import CHECKOUT

import harflow
from harflow.core import runtime_settings, settings, steps
from harflow.core.errors import InputError
from harflow.core.validation import StrictModel, parse_yaml
from harflow.recipes import BUILT_IN
from harflow.workspace import params, setup
from harflow.workspace.folder import Workspace


def settings_after(folder, *assignments, recipe="wiwehar"):
    workspace = Workspace.at(folder)
    return setup.check(workspace, params.revised(workspace, None, recipe, assignments))


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("evaluate.protocl=loso", "evaluate.protocl: .* Did you mean 'protocol'"),
        ("evalute.protocol=loso", "evalute: .* Did you mean 'evaluate'"),
        ("evaluate.protocol=lso", "evaluate.protocol cannot be 'lso'.*'loso'"),
        ("denoise.csi.lowpass.cutoff_hz=9", "denoise.csi.lowpass: .* Did you mean 'low_pass'"),
        ("denoise.csi.low_pass.cutof_hz=9", "low_pass.cutof_hz: .* Did you mean 'cutoff_hz'"),
        ("denoise.csi.low_pass.cutoff_hz=-9", "cutoff_hz cannot be -9.* greater than 0"),
        ("denoise.csi.low_pass.cutoff_hz=.nan", "cutoff_hz cannot be nan"),
        ("denoise.acc.low_pass=true", "denoise.acc.low_pass.cutoff_hz is missing"),
        ("denoise.gyr.magnitude=true", "denoise.gyr: .* Did you mean 'gyro'"),
        ("train.models.svm.grd={}", "svm.grd: .* Did you mean 'grid'"),
        ("train.models.svm.grid.C=[1]", "Did you mean 'c'"),
        ("train.models.svm.grid.c=[]", "grid.c cannot be"),
        ("train.headline=svn", "'svn' is none of the models. Did you mean 'svm'"),
        ("recipe=wiwhar", "Did you mean 'wiwehar'"),
        ("plugins=[absent.py]", "absent.py is not a Python module"),
        ("seed", "is not KEY=VALUE"),
        ("seed=[", "--set seed=.* is not valid YAML"),
    ],
)
def test_a_faulty_setting_is_named_with_a_way_out(tmp_path, assignment, message):
    with pytest.raises(InputError, match=message):
        settings_after(tmp_path, assignment)


def test_a_change_keeps_the_order_of_steps_and_touches_one_kind(tmp_path):
    found = settings_after(tmp_path, "denoise.acc.resample.rate_hz=50", "denoise.mag.loess=false")
    assert list(found.denoise["acc"]) == ["magnitude", "resample", "loess"]
    assert [found.denoise[kind]["resample"]["rate_hz"] for kind in ("acc", "gyro")] == [50, 100]
    assert list(found.denoise["mag"]) == ["magnitude", "resample"]


def test_the_recipe_has_the_papers_feature_groups(tmp_path):
    counts = {kind: len(groups) for kind, groups in settings_after(tmp_path).extract.items()}
    assert counts == {"csi": 23, "acc": 23, "gyro": 23, "mag": 22}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_change_keeps_the_users_comments_and_other_settings(tmp_path, encoding):
    (tmp_path / "params.yaml").write_bytes("seed: 7  # Zoë's\r\n".encode(encoding))
    text = params.revised(Workspace.at(tmp_path), None, None, ["evaluate.protocol=kfold"])
    assert "seed: 7  # Zoë's" in text
    assert parse_yaml(text, "")["evaluate"]["protocol"] == "kfold"


def test_changes_to_a_recipe_do_not_outlive_it(tmp_path):
    own = tmp_path / "own.yaml"
    own.write_text((CHECKOUT / "harflow/recipes/wiwehar.yaml").read_text())
    (tmp_path / "params.yaml").write_text("recipe: wiwehar\nseed: 3\ndenoise: {acc: false}\n")
    assert "acc" not in settings_after(tmp_path, recipe="wiwehar").denoise
    switched = settings_after(tmp_path, recipe=str(own))
    assert (switched.recipe, switched.seed, "acc" in switched.denoise) == ("own.yaml", 3, True)


def test_a_step_cannot_take_the_name_of_a_built_in_one():
    def rms(segment):
        return 0

    with pytest.raises(InputError, match="Rename the function"):
        harflow.register("extract")(rms)


def setting_names():
    sections = [
        each
        for each in (vars(settings) | vars(runtime_settings)).values()
        if isinstance(each, type)
    ]
    return {key for each in sections if issubclass(each, StrictModel) for key in each.model_fields}


def built_in_steps():
    return [
        (step, set(steps._settings_of(step, role).model_fields))
        for role in steps._BUILT_IN
        for step in steps.registered(role).values()
        if step.__module__.startswith("harflow.")
    ]


def test_every_setting_and_step_is_documented():
    documented = set(re.findall(r"\w+", (CHECKOUT / "docs/settings.md").read_text()))
    names = setting_names().union(*({step.__name__, *own} for step, own in built_in_steps()))
    assert {"cutoff_hz", "cache_gb"} < names
    assert names - documented == set()


def test_every_setting_is_used():
    def nodes(source, kind):
        return [node for node in ast.walk(ast.parse(source)) if isinstance(node, kind)]

    files = [
        file for top in ("harflow", "tasks", "flows") for file in CHECKOUT.glob(f"{top}/**/*.py")
    ]
    read = {node.attr for file in files for node in nodes(file.read_text(), ast.Attribute)}
    assert setting_names() - read == set()
    for step, own in built_in_steps():
        assert own - {node.id for node in nodes(inspect.getsource(step), ast.Name)} == set()


@pytest.mark.parametrize("recipe", BUILT_IN)
def test_every_recipe_names_known_steps(tmp_path, recipe):
    if recipe in ("continuous", "gait"):
        pytest.importorskip("torch", reason="needs the extra 'deep'")
    assert settings_after(tmp_path, recipe=recipe).recipe == recipe
