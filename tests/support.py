"""Ways to build inputs and to drive harflow, shared by the tests."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tarfile
import time
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from itertools import pairwise
from pathlib import Path
from urllib.request import ProxyHandler, build_opener
from zipfile import is_zipfile

import mlflow
import numpy as np
import pandas as pd
from mlflow.cli import cli as mlflow_commands
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.settings import PREFECT_API_URL, temporary_settings
from sklearn.datasets import make_classification

from harflow import Stream
from harflow.core.tables import typed_frame
from harflow.core.zips import unzip_files
from harflow.evaluation.ground_truth import GroundTruth
from harflow.flows.launch import run_workspace
from harflow.inference.scoring import DatasetScorer
from harflow.simulate.dataset import write_dataset
from harflow.tasks.__main__ import run_stage
from harflow.tasks.check import check
from harflow.tasks.promote import promote
from harflow.tracking.registry import Registry
from harflow.tracking.store import connect
from harflow.workspace import params
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.initialise import check_params
from harflow.workspace.outputs import Evaluated, Fused, Ingested
from harflow.workspace.stages import STAGES

CHECKOUT = Path(__file__).parents[1]
ONE_MODEL = "train.models.svm.compare_streams=false"
# The simulated one is mostly noise, which can cost a small model a clip, and so its promotion.
NO_MAGNETOMETER = "extract.mag=false"


def curve(values, rate_hz=100.0, time_s=None, name="imu.acc"):
    values = np.asarray(values)
    time_s = np.arange(len(values)) / rate_hz if time_s is None else time_s
    channels = () if np.iscomplexobj(values) else ("x",)
    return Stream(name, "1", time_s, values[:, None], rate_hz, rate_hz / 2, channels)


def texts(caught):
    return " | ".join(warning.text for warning in caught)


def configure(folder, data, *assignments):
    """A run's config, without writing params.yaml. The recipe is wiwehar unless it is set."""
    workspace = Workspace.at(folder)
    has_params = workspace.params_file.exists() and workspace.params_file.read_text()
    assignments = assignments if has_params else ("recipe=wiwehar", *assignments)
    folders = data if isinstance(data, list) else [data] if data else []
    text = params.apply_changes(workspace, folders, None, assignments)
    return Config.read(workspace, text)


def checked_settings(folder, *assignments, recipe="wiwehar"):
    """The settings that `harflow run --set` would start with."""
    workspace = Workspace.at(folder)
    text = params.apply_changes(workspace, [], recipe, assignments)
    config = Config.read(workspace, text)
    check_params(config)
    return config.settings


def run_stages(folder, data, *assignments, start="ingest", until="evaluate"):
    """Run the stages in this process, without Prefect or DVC. Return each one's computed jobs."""
    config = configure(folder, data, *assignments)
    names = list(STAGES)[list(STAGES).index(start) : list(STAGES).index(until) + 1]
    return {name: list(run_stage(name, config).summary.computed) for name in names}


def night(folder, *assignments, one_model=True):
    """Run as the flow does, without Prefect or DVC, and tell what became of the model."""
    assignments = *[ONE_MODEL, NO_MAGNETOMETER] * one_model, *assignments
    run_stages(folder, folder / "set", *assignments, until="study")
    config = configure(folder, folder / "set", *assignments)
    published = run_stage("publish", config)
    checked = check(config, Ingested(folder))
    outputs = Ingested(folder), checked, Fused(folder), Evaluated(folder), published
    return promote(config, None, *outputs).message


def run_flow(folder, api, *assignments):
    """Do what `harflow run` does, but in this process, and tell what became of the model."""
    with temporary_settings({PREFECT_API_URL: api}):
        _, result = run_workspace(Workspace.at(folder), assignments=assignments)
    return result.promoted.message


def small_study(folder, subjects=3, data="data/raw"):
    """Make a workspace of simulated clips that runs quickly."""
    write_dataset(folder / data, ["acc"], subjects=subjects, rooms=1)
    (folder / "params.yaml").write_text(
        f"data: {data}\nrecipe: wiwehar\nextract: {{mag: false}}\n"
        "train: {models: {svm: {compare_streams: false}}}\n"
    )
    return folder


def as_checkout(folder):
    """Link the code into a workspace, so that DVC tracks a few folders and is much quicker."""
    for name in "harflow", "flows", "tasks":
        (folder / name).symlink_to(CHECKOUT / name)
    return folder


def files_that_hold(text, folder):
    """Search the bytes of every file, and inside Parquet and zip files too."""

    def holds(content):
        if content.startswith(b"PAR1"):
            return text in pd.read_parquet(BytesIO(content)).select_dtypes("str").to_csv()
        if content.startswith(b"PK") and is_zipfile(BytesIO(content)):
            return any(map(holds, unzip_files(content).values()))
        return text.encode() in content

    files = (file for file in folder.rglob("*") if file.is_file())
    names = {file.relative_to(folder).as_posix(): file for file in files}
    return {name for name, file in names.items() if text in name or holds(file.read_bytes())}


def predictions(folder):
    return pd.read_parquet(folder / Evaluated.predictions)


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
    identity = {
        f"GIT_{role}_{field}": value
        for role in ("AUTHOR", "COMMITTER")
        for field, value in (("NAME", "test"), ("EMAIL", "test@example.org"))
    }
    return os.environ | identity | {"PATH": path} | extra


def shell(*command, cwd, status=0, **extra):
    process = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment(**extra), capture_output=True, text=True
    )
    assert process.returncode == status, process.stdout + process.stderr
    return process


def wait_for(condition, patience_s=240):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return result


def started(*arguments, cwd, **extra):
    options = {"cwd": cwd, "env": environment(**extra), "text": True, "start_new_session": True}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(["harflow", *map(str, arguments)], **options, **pipes)


def computed(log):
    return {stage: int(n) for stage, n in re.findall(r"(?m)^(\w+) +(\d+) computed", log)}


def task_runs(api, folder, flow_run=-1):
    """The tasks of a workspace's finished flow run, which Prefect records some time after it."""
    with SyncPrefectClient(api) as client:
        runs = [run for run in client.read_flow_runs() if run.parameters["folder"] == str(folder)]
        runs.sort(key=lambda run: run.start_time)
        of_run = FlowRunFilter(id={"any_": [runs[flow_run].id]})

        def recorded():
            tasks = client.read_task_runs(flow_run_filter=of_run)
            return any(task.name == "promote" and task.state.is_final() for task in tasks) and tasks

        return wait_for(recorded)


def dvc_json(*command, cwd):
    return json.loads(shell("dvc", *command, "--json", cwd=cwd).stdout)


def all_runs(folder):
    store = connect(Workspace.at(folder))
    return store.client.search_runs([store.experiment_id])


def parent_run(folder):
    (parent,) = (run for run in all_runs(folder) if "mlflow.parentRunId" not in run.data.tags)
    return parent


def use_store(folder):
    """Point MLflow's own functions at a workspace, as an analyst would. conftest.py undoes it."""
    mlflow.set_tracking_uri(connect(Workspace.at(folder)).uri)


def purge_champion_run(folder):
    """Delete it in MLflow, and have `mlflow gc` remove it for good."""
    registry = Registry.open(Workspace.at(folder))
    registry.store.client.delete_run(registry.champion().run_id)
    gc = ["gc", "--backend-store-uri", registry.store.uri, "--tracking-uri", registry.store.uri]
    mlflow_commands(gc, standalone_mode=False)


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


def unpack_released(name, folder):
    with tarfile.open(CHECKOUT / f"tests/released/{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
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
        os.killpg(server.pid, signal.SIGKILL)  # Some take half a minute to end by themselves.
        server.wait()


def chunks(content, count):
    """Cut bytes into parts, as a pipe or a growing file would give them."""
    edges = np.linspace(0, len(content), count + 1).astype(int)
    return [content[first:stop] for first, stop in pairwise(edges)]


def stream(values, rate_hz=25, name="imu.acc", **fields):
    channels = tuple(f"c{index}" for index in range(values.shape[1])) if values.ndim == 2 else ()
    blank = curve(np.zeros(len(values)), rate_hz, name=name)
    return replace(blank, **{"values": values, "channels": channels} | fields)


def classification_problem(seed=0, classes=3, rows=180):
    """Features, labels, and six subjects."""
    values, codes = make_classification(
        rows, 8, n_informative=5, n_classes=classes, random_state=seed
    )
    labels = np.array(list("abcd"))[codes]
    return pd.DataFrame(values).add_prefix("f"), labels, np.arange(rows) % 6


def ground_truth(recordings, annotations=(), fall_labels=("fall",)):
    """Fill in what a table of recordings leaves out. An annotation is a tuple."""
    table = pd.DataFrame(recordings)
    defaults = {"label": None, "subject": "s", "dataset": None, "no_falls": None}
    defaults |= {"simulated": False, "recorded_s": table["end_s"]}
    table = table.assign(**{key: value for key, value in defaults.items() if key not in table})
    table = table.astype({"label": "str", "dataset": "str", "no_falls": "boolean"})
    spans = typed_frame(annotations, recording="str", start_s="float", end_s="float", label="str")
    return GroundTruth(table, spans, list(fall_labels))


def scored(model, folder, *fall_labels):
    with model.model.activate():
        scorer = DatasetScorer(model, folder, fall_labels)
        for recording in scorer.recordings:
            scorer.predict(recording)
        return scorer.finish()
