"""Ways to build inputs and to drive harflow, shared by the tests."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pandas as pd

from harflow import Stream
from harflow.core.validation import parse_yaml
from harflow.tracking import store
from harflow.workspace import params
from harflow.workspace.folder import Workspace
from harflow.workspace.runner import run_stage
from harflow.workspace.stages import PREDICTIONS, STAGES

CHECKOUT = Path(__file__).parents[1]
ONE_MODEL = "train.models.svm.compare_streams=false"


def curve(values, rate_hz=100.0, time_s=None, name="imu.acc"):
    values = np.asarray(values)
    time_s = np.arange(len(values)) / rate_hz if time_s is None else time_s
    channels = () if np.iscomplexobj(values) else ("x",)
    return Stream(name, "1", time_s, values[:, None], rate_hz, rate_hz / 2, channels)


def texts(caught):
    return " | ".join(warning.text for warning in caught)


class Computed(dict):
    """Each stage's computed jobs, and the `settings` that they ran with."""


def run_stages(folder, data, *assignments, until="evaluate"):
    """The stages in this process, without Prefect or DVC. The recipe is wiwehar unless set."""
    workspace = Workspace.at(folder)
    recipe = (
        []
        if workspace.params_file.exists() and workspace.params_file.read_text()
        else ["recipe=wiwehar"]
    )
    text = params.revised(workspace, data, None, [*recipe, *assignments])
    settings = workspace.settings(parse_yaml(text, "params.yaml"))
    names = list(STAGES)[: list(STAGES).index(until) + 1]
    found = Computed({name: run_stage(name, workspace, settings).computed for name in names})
    found.settings = settings
    return found


def predictions(folder):
    return pd.read_parquet(folder / PREDICTIONS)


def outputs(folder):
    """The bytes of everything that the stages wrote."""
    files = [*(folder / "data").rglob("*"), *(folder / "reports").rglob("*")]
    return {str(file.relative_to(folder)): file.read_bytes() for file in files if file.is_file()}


@contextmanager
def editing(manifest):
    table = pd.read_csv(manifest, dtype=str, keep_default_na=False)
    yield table
    table.to_csv(manifest, index=False)


def keep_rows(manifest, query):
    pd.read_csv(manifest, dtype=str).query(query).to_csv(manifest, index=False)


def environment(**extra):
    """That of a user who has activated this Python, and has told Git who they are."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    who = {
        f"GIT_{role}_{field}": value
        for role in ("AUTHOR", "COMMITTER")
        for field, value in (("NAME", "test"), ("EMAIL", "test@example.org"))
    }
    return os.environ | who | {"PATH": path} | extra


def shell(*command, cwd, status=0, **extra):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment(**extra), capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def computed(log):
    return {stage: int(n) for stage, n in re.findall(r"(?m)^(\w+) +(\d+) computed", log)}


def dvc_json(*command, cwd):
    return json.loads(shell("dvc", *command, "--json", cwd=cwd).stdout)


def all_runs(folder):
    client, experiment = store.connect(Workspace.at(folder))
    return client.search_runs([experiment])


def commit_all(folder):
    shell("git", "add", "--all", cwd=folder)
    shell("git", "commit", "--quiet", "--message", "Keep", cwd=folder)


def copy_checkout(folder):
    """The project as a clone has it, with any uncommitted edits to the code."""
    for name in ("harflow", "flows", "tasks"):
        skip = shutil.ignore_patterns("__pycache__")
        shutil.copytree(CHECKOUT / name, folder / name, ignore=skip)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(CHECKOUT / name, folder)
    return folder


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def fetch(url):
    with build_opener(ProxyHandler({})).open(url, timeout=30) as response:
        return response.read()


@contextmanager
def serving(*command, ready_url, **extra):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    server = subprocess.Popen(
        list(map(str, command)), env=environment(**extra), start_new_session=True, **quiet
    )
    try:
        for _ in range(360):
            assert server.poll() is None, f"{command} ended"
            try:
                fetch(ready_url)
                break
            except OSError:
                time.sleep(0.5)
        yield
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait(60)
