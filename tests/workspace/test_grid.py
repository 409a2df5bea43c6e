import pytest

from harflow import InputError
from harflow.workspace.folder import Workspace
from harflow.workspace.grid import Grid


@pytest.fixture
def workspace(tmp_path):
    (tmp_path / "params.yaml").write_text("recipe: wiwehar\nextract: {mag: false}\n")
    return Workspace.at(tmp_path)


def test_a_comma_in_brackets_splits_nothing_and_one_value_holds_for_all(workspace):
    assignments = ["train.models.svm.grid.c=[1, 10],0.5", "seed=1, 2", "runtime.workers=tcp://a:1"]
    settings = [variant.config.settings for variant in Grid.of(workspace, assignments).variants]
    assert [(entry.train.models["svm"].grid["c"], entry.seed) for entry in settings] == [
        ([1, 10], 1),
        ([1, 10], 2),
        ([0.5], 1),
        ([0.5], 2),
    ]
    assert {(entry.runtime.workers, "mag" in entry.extract) for entry in settings} == {
        ("tcp://a:1", False)
    }


def test_another_recipe_starts_without_the_changes_to_this_one(workspace):
    own, other = Grid.of(workspace, ["recipe=wiwehar,multisensory"]).variants
    assert ["mag" in entry.config.settings.extract for entry in (own, other)] == [False, True]


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        (["seed"], "is not KEY=A,B"),
        (["seed=1"], "two values or more"),
        (["seed=1,,2"], "not valid YAML"),
        (["seed=1,2", "seed=3"], "names seed twice"),
        (["seed=1,1"], "are the same settings"),
        (["seed=1,-2"], "seed cannot be -2"),
        (["sed=1,2"], "Did you mean 'seed'"),
        (["extract.acc.spred=true,false"], "no such step"),
        (["runtime.workers=1,2"], "changes no score"),
        (["evaluate.protocol=loso,kfold"], "cannot be compared: .*OPTIMISTIC"),
        (["recipe=auto,falls"], "Add --set train.target=falls"),
    ],
)
def test_a_faulty_grid_is_refused_before_any_work(workspace, assignments, message):
    with pytest.raises(InputError, match=message):
        Grid.of(workspace, assignments)
    assert [file.name for file in workspace.root.iterdir()] == ["params.yaml"]
