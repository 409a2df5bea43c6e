"""`harflow.load_model` as a guest in a program that has its own use for MLflow."""

import os
import sys

import mlflow
import pytest
from support import shell

import harflow


def test_the_callers_store_and_active_run_stay_as_they_were(two_versions, tmp_path, monkeypatch):
    own_store = f"sqlite:///{tmp_path}/own.db"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", own_store)
    with mlflow.start_run() as run:
        environment = dict(os.environ)
        assert "champion" in harflow.load_model(two_versions).origin
        assert dict(os.environ) == environment
        assert (mlflow.get_tracking_uri(), mlflow.get_registry_uri()) == (own_store, own_store)
        assert mlflow.active_run().info.run_id == run.info.run_id
        mlflow.log_metric("after", 1)
    assert mlflow.MlflowClient(own_store).get_run(run.info.run_id).data.metrics == {"after": 1}


def test_a_program_without_a_store_is_given_none(two_versions, tmp_path):
    program = f"""
import os, harflow
harflow.load_model({str(two_versions)!r})
import mlflow
print(os.environ.get("MLFLOW_TRACKING_URI"), mlflow.is_tracking_uri_set(), mlflow.active_run())
"""
    assert shell(sys.executable, "-c", program, cwd=tmp_path).stdout == "None False None\n"
    assert list(tmp_path.iterdir()) == []


def test_a_folder_that_is_no_workspace_is_named(tmp_path):
    with pytest.raises(harflow.InputError, match="is no workspace"):
        harflow.load_model(tmp_path)
