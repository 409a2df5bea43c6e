import gc
import os
import shutil
from functools import cache, partial
from pathlib import Path

import pytest
from filelock import FileLock

from harflow.core.environment import configure_process

configure_process()  # It turns telemetry off, and so comes before MLflow and Prefect.

import mlflow
import numpy as np
from support import as_checkout, editing, free_port, night, run_flow, serving, small_study
from trained import load_held_out, train_without_s03

from harflow.features.kernels import draw_kernels
from harflow.simulate.dataset import write_dataset


def pytest_collection_finish():
    gc.freeze()  # Each large job ends by collecting garbage, and need not search the imports.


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
def built_once(tmp_path_factory, worker_id):
    """A function that has a folder filled, once for all workers. Nothing in it is to be changed."""
    root = tmp_path_factory.getbasetemp()
    root = root if worker_id == "master" else root.parent

    def folder_of(name, fill):
        folder, done = root / name, root / f"{name}.done"
        with FileLock(root / f"{name}.lock"):
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                fill(folder)
                done.touch()
        return folder

    return folder_of


@pytest.fixture(scope="session")
def simulated(built_once):
    """Three people do four activities, seen by Wi-Fi and an IMU."""
    return built_once("simulated", lambda folder: write_dataset(folder, ["csi", "acc"], 3, 1))


@pytest.fixture
def captures(simulated, tmp_path):
    return shutil.copytree(simulated, tmp_path / "captures")


@pytest.fixture(scope="session")
def held_out(built_once):
    """A function from a recipe's name to its `HeldOut`."""
    return cache(lambda name: load_held_out(built_once(name, partial(train_without_s03, name))))


@pytest.fixture(scope="session")
def two_versions(built_once):
    """A workspace whose champion is version 1. Version 2 takes a fall for a walk."""

    def fill(folder):
        write_dataset(folder / "set", ["acc"], subjects=3, rooms=1)
        (folder / "params.yaml").touch()
        night(folder)
        with editing(folder / "set/manifest.csv") as manifest:
            manifest["label"] = manifest["label"].replace({"fall": "walk", "walk": "fall"})
        night(folder)

    return built_once("versions", fill)


@pytest.fixture(scope="session")
def one_night(built_once, prefect_api):
    """A small study after its first run of the flow."""
    return built_once("first", lambda new: run_flow(as_checkout(small_study(new)), prefect_api))


@pytest.fixture(scope="session")
def three_nights(built_once, one_night, prefect_api):
    """Version 1 has not seen s04, who is in version 2, and in version 3 under the name Zoë."""

    def fill(folder):
        shutil.copytree(one_night, folder, symlinks=True, dirs_exist_ok=True)
        write_dataset(folder / "data/raw", ["acc"], subjects=4, rooms=1)
        (folder / "data/raw/s04/SIMULATED_s04_room1_sit.csv").write_text("damaged")
        run_flow(folder, prefect_api)
        with editing(folder / "data/raw/manifest.csv") as manifest:
            manifest[["subject", "recording"]] = manifest[["subject", "recording"]].replace(
                "s04", "Zoë", regex=True
            )
        run_flow(folder, prefect_api)

    return built_once("study", fill)


@pytest.fixture
def another_generator(monkeypatch):
    """As under a NumPy whose random numbers have changed."""
    draw_kernels.cache_clear()
    monkeypatch.setattr(np.random, "default_rng", lambda _: np.random.Generator(np.random.SFC64(1)))
    yield
    draw_kernels.cache_clear()
