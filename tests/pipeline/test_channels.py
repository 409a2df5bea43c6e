"""A column means what its heading says, wherever it stands in its table."""

import shutil

import pandas as pd
import pytest
from support import predictions, run_stages

import harflow
from harflow.simulate.dataset import write_dataset

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TIME = "time (s)"
CHANNELS = ["heel", "toe", "arch"]
SETTINGS = "recipe=auto", "frames.features.raw.convolutions.clip_kernels=100"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """SIMULATED accelerations, headed as the raw channels of an insole."""
    folder = tmp_path_factory.mktemp("insole")
    write_dataset(folder, ["acc"], subjects=2, rooms=1)
    manifest = pd.read_csv(folder / "manifest.csv")
    manifest.assign(quantity="raw").to_csv(folder / "manifest.csv", index=False)
    for path in manifest["path"]:
        table = pd.read_csv(folder / path, comment="#").iloc[:, :4]
        table.set_axis([TIME, *CHANNELS], axis=1).to_csv(folder / path, index=False)
    return folder


@pytest.fixture(scope="module")
def workspace(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("workspace")
    run_stages(folder, data, *SETTINGS)
    (folder / "params.yaml").touch()
    return folder


@pytest.fixture(scope="module")
def model(workspace):
    return harflow.load_model(workspace)


@pytest.fixture
def table(data):
    return pd.read_csv(next(data.glob("s01/*fall.csv")))


def test_training_takes_a_file_whose_columns_are_in_another_order(workspace, data, tmp_path):
    copy = shutil.copytree(data, tmp_path / "set")
    for file in sorted(copy.glob("s01/*.csv"))[:3]:
        pd.read_csv(file, dtype=str).iloc[:, ::-1].to_csv(file, index=False)
    run_stages(tmp_path, copy, *SETTINGS)
    pd.testing.assert_frame_equal(predictions(tmp_path), predictions(workspace))


def test_training_warns_of_a_file_with_other_channels(data, tmp_path, capsys):
    copy = shutil.copytree(data, tmp_path / "set")
    file = min(copy.glob("s01/*.csv"))
    pd.read_csv(file).drop(columns="toe").to_csv(file, index=False)
    run_stages(tmp_path, copy, *SETTINGS, until="fuse")
    assert "channels differ from the usual heel, toe, arch" in capsys.readouterr().err
    frames = pd.read_parquet(tmp_path / "data/fuse/frames.parquet").set_index("recording")
    assert list(frames.index[frames.filter(like=".raw.").isna().all(axis=1)]) == [file.stem]


def test_training_leaves_out_a_channel_that_other_files_lack(workspace, data, tmp_path):
    copy = shutil.copytree(data, tmp_path / "set")
    file = min(copy.glob("s01/*.csv"))
    table = pd.read_csv(file, dtype=str).assign(battery=lambda table: table["toe"][::-1].array)
    table[[TIME, "battery", *CHANNELS]].to_csv(file, index=False)
    run_stages(tmp_path, copy, *SETTINGS)
    pd.testing.assert_frame_equal(predictions(tmp_path), predictions(workspace))


@pytest.mark.parametrize("columns", [["arch", "heel", TIME, "toe"], [TIME, "battery", *CHANNELS]])
def test_prediction_finds_the_channels_by_name(model, table, columns):
    given = table.assign(battery=table[TIME] % 1)[columns]
    predicted, expected = (model.predict(rows, quantity="raw") for rows in (given, table))
    pd.testing.assert_frame_equal(predicted, expected)


def test_convolutions_cannot_do_without_a_channel(model, table):
    with pytest.raises(harflow.InputError, match="lacks the channels toe"):
        model.predict(table.rename(columns={"toe": "battery"}), quantity="raw")
