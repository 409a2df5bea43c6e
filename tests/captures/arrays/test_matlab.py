"""The readers of MAT-files against SciPy, on the files from MATLAB itself that SciPy ships."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from samples import look

from harflow import InputError
from harflow.captures.arrays import hdf5_nodes, mat5, tree

FOLDER = Path(scipy.io.__file__).parent / "matlab/tests/data"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="this SciPy ships no test files")


def read_variables(path, reader=mat5):
    return {
        variable.name: variable for variable in tree.flatten(reader.open_root(path.read_bytes()))
    }


@pytest.mark.parametrize("kind", ["double", "complex", "matrix", "3dmatrix", "minus", "multi"])
def test_numbers_are_those_that_scipy_reads(kind):
    paths = list(FOLDER.glob(f"test{kind}_[5-8]*.mat"))
    assert paths
    for path in paths:
        expected = scipy.io.loadmat(path)
        variables = read_variables(path)
        assert set(variables) == {name for name in expected if not name.startswith("__")}
        for name, variable in variables.items():
            assert variable.shape == expected[name].shape
            np.testing.assert_array_equal(variable.load(), expected[name])


@pytest.mark.parametrize("version", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_structs_and_texts_hold_what_matlab_was_given(version):
    variables = read_variables(FOLDER / f"teststruct_{version}.mat")
    assert variables["teststruct/stringfield"].load() == "Rats live on no evil star."
    numbers = np.array([[2**0.5, np.e, np.pi]])
    np.testing.assert_allclose(variables["teststruct/complexfield"].load(), numbers * (1 + 1j))
    (texts,) = read_variables(FOLDER / f"teststringarray_{version}.mat").values()
    assert texts.load().tolist() == ["one", "two", "three"]


def test_a_variable_is_the_same_in_version_7_3():
    (variable,) = read_variables(FOLDER / "testhdf5_7.4_GLNX86.mat", hdf5_nodes).values()
    expected = scipy.io.loadmat(FOLDER / "testdouble_7.4_GLNX86.mat")[variable.name]
    np.testing.assert_array_equal(variable.load(), expected, strict=True)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("testobject_7.4_GLNX86", "a MATLAB object"),
        ("parabola", "a MATLAB object"),
        ("testsparse_7.4_GLNX86", "a sparse matrix"),
        ("corrupted_zlib_data", "damaged MATLAB file"),
        ("malformed1", "damaged MATLAB file"),
    ],
)
def test_what_is_no_plain_array_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        look(tmp_path, (FOLDER / f"{name}.mat").read_bytes())
