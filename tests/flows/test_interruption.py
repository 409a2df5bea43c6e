"""Stopping a run while its tasks are at work in threads."""

import signal

import pytest
from support import ONE_MODEL, started, wait_for

from harflow.simulate.dataset import write_dataset

ENDLESS_MODEL = """
import pathlib, time
import harflow
from sklearn.dummy import DummyClassifier

class Endless(DummyClassifier):
    def fit(self, *args, **kwargs):
        pathlib.Path("fitting").touch()
        while True:
            time.sleep(0.05)

@harflow.register("model")
def endless():
    return Endless()
"""


@pytest.mark.slow
def test_ctrl_c_ends_a_run_in_the_middle_of_a_fit(tmp_path, prefect_api):
    write_dataset(tmp_path / "data/raw", ["acc"], subjects=3, rooms=1)
    (tmp_path / "endless.py").write_text(ENDLESS_MODEL)
    settings = ONE_MODEL, "plugins=endless.py", "train.models.own={classifier: endless}"
    options = [f"--set={setting}" for setting in (*settings, "train.headline=own")]
    # A shell has its background jobs ignore Ctrl-C, and the command would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    running = started(
        "run", "--recipe=wiwehar", *options, cwd=tmp_path, PREFECT_API_URL=prefect_api
    )
    try:
        wait_for(lambda: (tmp_path / "fitting").exists() or running.poll() is not None)
        running.send_signal(signal.SIGINT)
        output, _ = running.communicate(timeout=60)
    finally:
        running.kill()
    assert running.returncode == 130, output
    assert "Traceback" not in output
