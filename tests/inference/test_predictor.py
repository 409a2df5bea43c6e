from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from trained import RECIPES

import harflow

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("recipe", RECIPES)
def test_raw_files_of_a_new_subject_get_what_their_fold_predicted(held_out, recipe):
    model, files, fold, _ = held_out(recipe)
    predicted = model.predict(sorted(files.iterdir()))
    # A fold's rows are cut where the truth changes.
    both = predicted.merge(fold, on=["recording", "start_s"], suffixes=("", " in fold"))
    assert len(both) == len(predicted) >= fold["recording"].nunique()
    assert list(both["label"]) == list(both["predicted"])
    for label in model.classes:
        np.testing.assert_allclose(both[f"p_{label}"], both[f"p_{label} in fold"], atol=1e-6)


def test_one_sensor_is_enough_and_a_wrong_one_or_a_slow_one_gets_a_message(held_out, tmp_path):
    model, files, *_ = held_out("wiwehar")
    fall = next(files.glob("*fall.csv"))
    assert list(model.predict(fall)[["label", "alarm"]].iloc[0]) == ["fall", True]

    lines = fall.read_text().splitlines(keepends=True)
    (tmp_path / "slow.csv").write_text("".join(lines[:2] + lines[2::40]))
    with pytest.raises(
        harflow.InputError, match=r"slow.csv: imu.\w+ is sampled at 10 Hz, too slow"
    ):
        model.predict(tmp_path / "slow.csv")
    with pytest.raises(harflow.InputError, match=r"holds imu.acc, and the model takes only wifi"):
        held_out("falldefi").model.predict(fall)
    with pytest.raises(harflow.InputError, match="does not exist"):
        model.predict(tmp_path / "absent")


def test_a_bad_file_among_several_can_be_skipped_and_is_reported(held_out, tmp_path):
    model, files, *_ = held_out("wiwehar")
    good = sorted(files.glob("*.csv"))
    (empty := tmp_path / "empty.csv").touch()
    paths = [good[0], empty, tmp_path / "absent.csv", *good[1:]]
    with pytest.raises(harflow.InputError, match=r"absent\.csv"):
        model.predict(paths)

    with pytest.warns(UserWarning, match=r"was skipped: .*empty\.csv: it is empty"):
        predicted = model.predict(paths, errors="skip")
    pd.testing.assert_frame_equal(predicted, model.predict(good))
    absent_message, empty_message = predicted.attrs["skipped"]
    assert "absent.csv does not exist" in absent_message
    assert "empty.csv: it is empty" in empty_message

    with pytest.raises(harflow.InputError, match="it is empty"):
        model.predict(empty, errors="skip")
    with pytest.raises(harflow.InputError, match="Give 'raise' or 'skip'"):
        model.predict(good, errors="ignore")


def test_an_empty_folder_is_reported_and_does_not_stop_the_rest(held_out, tmp_path):
    model, files, *_ = held_out("wiwehar")
    table = pd.read_csv(min(files.glob("*.csv")), comment="#")
    with pytest.warns(UserWarning, match=f"a folder holds no file.*{tmp_path.name}"):
        assert len(model.predict([tmp_path, table])) == 1
    with pytest.raises(harflow.InputError, match="holds no file"):
        model.predict(tmp_path)


def test_a_recording_that_denoising_leaves_nothing_of_gets_no_label(held_out):
    model, files, *_ = held_out("wiwehar")
    csi = harflow.read(min(files.glob("*.dat")))[0]
    with pytest.raises(
        harflow.InputError, match=r"no part of it can be used.*two receive antennas"
    ):
        model.predict(replace(csi, values=csi.values[:, :, :1]))
