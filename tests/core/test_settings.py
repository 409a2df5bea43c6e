import ast
import inspect

import pytest
from declared import built_in_steps, setting_names
from support import CHECKOUT, checked_settings

import harflow
from harflow.core.errors import InputError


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
        ("frames.any_orientation=true", "any_orientation changes only features of frames"),
        ("train.models.svm.grid.c=[]", "grid.c cannot be"),
        ("train.headline=svn", "'svn' is not in train.models. Did you mean 'svm'"),
        ("recipe=wiwhar", "Did you mean 'wiwehar'"),
        ("plugins=[absent.py]", "absent.py is not a Python module"),
        ("seed", "is not KEY=VALUE"),
        ("seed=[", "--set seed=.* is not valid YAML"),
    ],
)
def test_a_faulty_setting_is_named_with_a_way_out(tmp_path, assignment, message):
    with pytest.raises(InputError, match=message):
        checked_settings(tmp_path, assignment)


def test_a_step_cannot_take_the_name_of_a_built_in_one():
    def rms(segment):
        return 0

    with pytest.raises(InputError, match="Rename the function"):
        harflow.register("extract")(rms)


def test_every_setting_is_used():
    def nodes(source, kind):
        return [node for node in ast.walk(ast.parse(source)) if isinstance(node, kind)]

    files = [
        file for top in ("harflow", "tasks", "flows") for file in CHECKOUT.glob(f"{top}/**/*.py")
    ]
    read = {node.attr for file in files for node in nodes(file.read_text(), ast.Attribute)}
    assert setting_names() - read == set()
    for step, fields in built_in_steps():
        assert fields - {node.id for node in nodes(inspect.getsource(step), ast.Name)} == set()
