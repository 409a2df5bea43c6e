import os
import shutil
from functools import cache
from pathlib import Path

import pytest

from harflow.core.environment import configure_process

configure_process()  # It turns telemetry off, and so comes before MLflow and Prefect.

import mlflow
import numpy as np
from support import as_checkout, editing, free_port, night, run_flow, serving, small_study
from trained import train_without_s03

from harflow.features.kernels import draw_kernels
from harflow.simulate.dataset import write_dataset


@pytest.fixture(scope="session", autouse=True)
def _private_homes(tmp_path_factory):
    """No test may reach the user's own Prefect or MLflow."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_PROFILE", "DVC_ROOT"):
            patch.delenv(name, raising=False)
        for name in ("MLFLOW_TRACKING_URI", "HARFLOW_MLFLOW_URI", "HARFLOW_NOTIFY"):
            patch.delenv(name, raising=False)
        # The tests already run side by side, and workers would only cost their start.
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        yield


@pytest.fixture(autouse=True)
def _no_tracking_uri():
    yield
    mlflow.set_tracking_uri(None)


@pytest.fixture(scope="session")
def datasets():
    if not os.environ.get("HARFLOW_DATASETS"):
        pytest.skip("needs real recordings: set HARFLOW_DATASETS to their folder")
    return Path(os.environ["HARFLOW_DATASETS"]).resolve()


@pytest.fixture(scope="session")
def prefect_api():
    """A real server for the whole session, which spares each run from starting its own."""
    port = free_port()
    url = f"http://127.0.0.1:{port}/api"
    command = "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"
    with serving(*command, ready_url=f"{url}/health"):
        yield url


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Three people do four activities, seen by Wi-Fi and an IMU. Not to be changed."""
    folder = tmp_path_factory.mktemp("simulated")
    write_dataset(folder, ["csi", "acc"], subjects=3, rooms=1)
    return folder


@pytest.fixture
def captures(simulated, tmp_path):
    return shutil.copytree(simulated, tmp_path / "captures")


@pytest.fixture(scope="session")
def held_out(tmp_path_factory):
    """A function from a recipe's name to its `HeldOut`. Not to be changed."""
    return cache(lambda recipe: train_without_s03(recipe, tmp_path_factory.mktemp(recipe)))


@pytest.fixture(scope="session")
def two_versions(tmp_path_factory):
    """A workspace whose champion is version 1. Version 2 takes a fall for a walk."""
    folder = tmp_path_factory.mktemp("versions")
    write_dataset(folder / "set", ["acc"], subjects=3, rooms=1)
    (folder / "params.yaml").touch()
    night(folder)
    with editing(folder / "set/manifest.csv") as manifest:
        manifest["label"] = manifest["label"].replace({"fall": "walk", "walk": "fall"})
    night(folder)
    return folder


@pytest.fixture(scope="session")
def three_nights(tmp_path_factory, prefect_api):
    """Version 1 has not seen s04, who is in version 2, and in version 3 under the name Zoë."""
    folder = as_checkout(small_study(tmp_path_factory.mktemp("study")))
    run_flow(folder, prefect_api)
    write_dataset(folder / "data/raw", ["acc"], subjects=4, rooms=1)
    (folder / "data/raw/s04/SIMULATED_s04_room1_sit.csv").write_text("damaged")
    run_flow(folder, prefect_api)
    with editing(folder / "data/raw/manifest.csv") as manifest:
        manifest[["subject", "recording"]] = manifest[["subject", "recording"]].replace(
            "s04", "Zoë", regex=True
        )
    run_flow(folder, prefect_api)
    return folder


@pytest.fixture
def another_generator(monkeypatch):
    """As under a NumPy whose random numbers have changed."""
    draw_kernels.cache_clear()
    monkeypatch.setattr(np.random, "default_rng", lambda _: np.random.Generator(np.random.SFC64(1)))
    yield
    draw_kernels.cache_clear()
