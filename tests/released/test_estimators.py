"""Each classifier, selector and fusion rule as format 1 stored it, with its answers of then."""

import numpy as np
import pandas as pd
import pytest
import skops.io
from support import unpack_released

from harflow.models import format_1
from harflow.models.serialisation import dump_estimator, load_estimator, stored_types


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return unpack_released("format_1/estimators", tmp_path_factory.mktemp("estimators"))


def test_they_answer_as_they_did_in_harflow_in_skops_and_once_stored_again(folder):
    rows = pd.read_parquet(folder / "rows.parquet")
    files = list(folder.glob("*.skops"))
    assert len(files) == 25
    for file in files:
        content = file.read_bytes()
        loaded = load_estimator(content)
        by_skops = skops.io.loads(content, trusted=skops.io.get_untrusted_types(data=content))
        for model in (loaded, by_skops, load_estimator(dump_estimator(loaded))):
            expected = np.load(file.with_suffix(".npy"))
            np.testing.assert_allclose(model.predict_proba(rows), expected, atol=1e-9, err_msg=file)
        assert b"harflow.models" not in dump_estimator(loaded)


def test_every_old_name_is_in_some_stored_model(folder, tmp_path):
    for recipe in ("auto", "continuous"):
        unpack_released(f"format_1/{recipe}", tmp_path / recipe)
    files = [*folder.glob("*.skops"), *tmp_path.glob("*/data/train/model.skops")]
    stored = {name for file in files for name in stored_types(file.read_bytes())}
    assert {name for name in stored if name[0].startswith("harflow")} == set(format_1.CLASSES)
