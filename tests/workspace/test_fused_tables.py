import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest
from support import ONE_MODEL, editing, keep_rows, outputs, run_stages

from harflow.models.sequence import fold_cache
from harflow.simulate.dataset import write_dataset
from harflow.workspace import fused_tables
from harflow.workspace.outputs import Fused
from harflow.workspace.stored_vectors import StoredVectors

AUTO = "recipe=auto", "train.models.ridge.grid.most_features=200"


@pytest.mark.parametrize("recipe", [[ONE_MODEL], AUTO])
def test_a_new_person_changes_no_file_of_the_others(tmp_path, recipe):
    def tables():
        run_stages(tmp_path, tmp_path / "set", *recipe, until="fuse")
        files = outputs(tmp_path).items()
        is_table = "data/extract/", "data/fuse/"
        return {
            (name, file) for name, file in files if name.startswith(is_table) and "warn" not in name
        }

    write_dataset(tmp_path / "set", ["acc"], subjects=3, rooms=1)
    everyone = tables()
    keep_rows(tmp_path / "set/manifest.csv", "subject != 's02'")
    others = tables()
    assert others < everyone
    assert all("s02" in name for name, _ in everyone - others)


def test_pandas_and_duckdb_read_every_part_whatever_its_name_and_streams(tmp_path, captures):
    with editing(captures / "manifest.csv") as manifest:
        manifest["recording"] = manifest["recording"].str.replace("SIMULATED_s01", "Émile")
    keep_rows(captures / "manifest.csv", "~(subject == 's02' and path.str.endswith('.dat'))")
    run_stages(tmp_path, captures, *AUTO, until="fuse")
    table = tmp_path / Fused.frames
    for rows in pd.read_parquet(table), duckdb.read_parquet(str(table)).df():
        assert rows.groupby("subject")["wifi.csi.convolutions.shares"].count().tolist() == [4, 0, 4]


def test_a_table_too_large_for_memory_gives_the_same_results(tmp_path, monkeypatch):
    data = tmp_path / "set"
    write_dataset(data, ["acc"], 3, 1, scene="home", duration_s=60)
    file = min(data.glob("s01/*.csv"))
    lines = file.read_text().splitlines(keepends=True)
    file.write_text("".join(lines[:4000] + lines[6000:]))
    run_stages(tmp_path / "small", data, *AUTO)

    monkeypatch.setattr(fused_tables, "_MAX_VALUES_IN_MEMORY", 0)
    monkeypatch.setattr(fold_cache, "_MAX_FEATURE_BYTES", 0)
    large = shutil.copytree(tmp_path / "small", tmp_path / "large")
    for stage in "train", "evaluate":
        shutil.rmtree(large / ".harflow/cache" / stage)
    assert run_stages(large, data, *AUTO)["evaluate"]
    assert outputs(large) == outputs(tmp_path / "small")
    shares = fused_tables.read_table(large / Fused.frames)["imu.acc.convolutions.shares"]
    assert (type(shares.array), shares.isna().any()) == (StoredVectors, True)


def test_a_large_table_does_not_go_back_to_the_file_of_each_clip(tmp_path, captures, monkeypatch):
    keep_rows(captures / "manifest.csv", "~(subject == 's02' and path.str.endswith('.dat'))")
    run_stages(tmp_path, captures, *AUTO, until="fuse")
    expected = fused_tables.read_table(tmp_path / Fused.frames).filter(like=".")
    monkeypatch.setattr(fused_tables, "_MAX_VALUES_IN_MEMORY", 0)
    stored = fused_tables.read_table(tmp_path / Fused.frames).filter(like=".")
    shutil.rmtree(tmp_path / Fused.frames)
    assert {type(column.array) for _, column in stored.items()} == {StoredVectors}
    for name in expected:
        np.testing.assert_equal(list(stored[name][::-1]), list(expected[name][::-1]))
