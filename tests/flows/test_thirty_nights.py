"""A month of a study that nobody looks after, on a few real clips of each person."""

import os
import resource
import shutil
import signal
import sys
import time

import pandas as pd
import pytest
from distributed import LocalCluster
from support import as_checkout, dvc_json, outputs, run_flow, run_stages, shell, started, task_runs
from typer.testing import CliRunner

import harflow
from harflow.cli import app

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

FALL = "fall_slip_forward"
LABELS = [FALL, "jump", "turn_in_bed"]
PARAMS = """\
recipe: auto
plugins: [lose_worker.py]
denoise: {acc: {lose_worker: }}
frames: {features: {acc: {convolutions: {clip_kernels: 100}}}}
train: {models: {detector: false}}
runtime: {keep_versions: 5}
"""
PLUGIN = """
import os, harflow
from pathlib import Path

@harflow.register("denoise")
def lose_worker(stream):
    mark = Path(__file__).with_name("lose a worker")
    if mark.exists():
        mark.unlink()
        os._exit(1)
    return stream
"""


class Study:
    def __init__(self, folder, source, api):
        self.folder, self.source, self.api = folder, source, api
        everyone = pd.read_csv(source / "manifest.csv").query("label in @LABELS")
        self.people = [rows for _, rows in everyone.groupby("subject") if len(rows) == 6]
        self.rows = everyone[:0]
        self.a_fall = source / self.people[-1].query("label == @FALL")["path"].iloc[0]
        self.nights = 0
        (folder / "data/raw").mkdir(parents=True)
        (as_checkout(folder) / "params.yaml").write_text(PARAMS)
        (folder / "lose_worker.py").write_text(PLUGIN)

    def add(self, count=1):
        for _ in range(count):
            person = self.people.pop(0)
            for path in person["path"]:
                shutil.copy(self.source / path, self.folder / "data/raw")
            self.rows = pd.concat([self.rows, person])
        return self.write()

    def drop_oldest(self, count=1):
        self.rows = self.rows[6 * count :]
        return self.write()

    def rename(self, prefix):
        for path in self.rows["path"]:
            (self.folder / "data/raw" / path).rename(self.folder / "data/raw" / (prefix + path))
        names = ["recording", "subject", "path"]
        self.rows = self.rows.assign(**{name: prefix + self.rows[name] for name in names})
        return self.write()

    def write(self, rows=None):
        """Rows that are given stand for one night only."""
        rows = self.rows if rows is None else rows
        rows.to_csv(self.folder / "data/raw/manifest.csv", index=False)
        return self

    def night(self, champion, saying, *assignments):
        assert saying in run_flow(self.folder, self.api, *assignments)
        self.ends_with(champion)

    def ends_with(self, champion):
        self.nights += 1
        model = harflow.load_model(self.folder)
        assert model.origin == f"the champion, version {champion}", f"night {self.nights}"
        assert model.predict(self.a_fall)[["label", "alarm"]].to_numpy().tolist() == [[FALL, True]]

    def has_the_outputs_of_a_fresh_run(self):
        fresh = self.folder.with_name(f"fresh {self.nights}")
        fresh.mkdir()
        for name in "params.yaml", "lose_worker.py":
            shutil.copy(self.folder / name, fresh)
        run_stages(fresh, self.folder / "data/raw", "runtime.workers=1")
        assert outputs(fresh).items() <= outputs(self.folder).items()

    def command(self, *arguments):
        result = CliRunner().invoke(app, [*arguments, "--workspace", str(self.folder)])
        assert result.exit_code == 0, result.output

    def killed_after(self, stage, seconds):
        running = started("run", cwd=self.folder, PREFECT_API_URL=self.api)
        next(line for line in running.stdout if line.startswith(stage))
        time.sleep(seconds)
        os.killpg(running.pid, signal.SIGKILL)
        running.communicate()

    def on_a_full_disk(self):
        """No file may grow past 20 kB, which stands in for a disk with that much room."""
        limited = f"import os, resource as r; r.setrlimit({resource.RLIMIT_FSIZE}, (20_000,) * 2); "
        command = sys.executable, "-c", limited + "os.execvp('harflow', ['harflow', 'run'])"
        return shell(*command, cwd=self.folder, status=2, PREFECT_API_URL=self.api).stderr


def spoiled(rows, last):
    """Give the last rows labels that have nothing to do with what was done."""
    labels = rows["label"].to_numpy(copy=True)
    labels[-last:] = [LABELS[(number + number // 3) % 3] for number in range(last)]
    return rows.assign(label=labels)


def test_thirty_nights(tmp_path, datasets, prefect_api):
    study = Study(tmp_path / "nächtlich läuft", datasets / "sisfall", prefect_api)
    study.add(3).night(1, "there was no champion")
    study.night(1, "nothing new since version 1")
    study.add().night(2, "on 18 shared recordings and 1 new subject:")
    study.rename("a ").night(3, "on 24 shared recordings:")

    # Labels are spoiled, and mended.
    swapped = study.rows["label"].replace({FALL: "jump", "jump": FALL})
    study.write(study.rows.assign(label=swapped)).night(
        3, "the labels of 16 recordings have changed"
    )
    study.night(3, "nothing new since version 4")
    study.write().night(3, "nothing new since version 3")
    study.add(2).write(spoiled(study.rows, 12)).night(3, "nearer to chance")
    study.write(spoiled(study.rows.iloc[[0, *range(-12, 0)]], 12)).night(3, "was not promoted")
    study.write().night(7, "on 24 shared recordings and 2 new subjects")

    # A class is lost, then the falls, then what counts as one.
    study.write(study.rows.query("label != 'jump'")).night(7, "lacks the champion's classes jump")
    study.write(study.rows.query("label != @FALL")).night(7, f"fall labels {FALL}")
    study.write().night(7, f"fall labels {FALL}", "evaluate.fall_labels=[]")
    study.night(7, "nothing new since version 7", "evaluate.fall_labels=null")

    # The machine fails.
    study.drop_oldest().add()
    for stage, seconds in ("ingest", 0.1), ("study", 0.5), ("publish", 0):
        study.killed_after(stage, seconds)
        study.ends_with(7)
    shutil.rmtree(study.folder / "data/fuse")
    assert "Traceback" not in study.on_a_full_disk()
    study.ends_with(7)
    study.night(11, "6 of the champion's 36 recordings are gone")
    assert dvc_json("status", cwd=study.folder) == {}
    study.has_the_outputs_of_a_fresh_run()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        (study.folder / "lose a worker").touch()
        study.drop_oldest().add().night(
            12, "1 new subject:", f"runtime.workers={cluster.scheduler_address}"
        )
    assert not (study.folder / "lose a worker").exists()
    assert any(task.name.startswith("jobs") for task in task_runs(prefect_api, study.folder))
    study.has_the_outputs_of_a_fresh_run()
    study.night(12, "nothing new since version 12", "runtime.workers=null")

    # A rollback stands until it is released.
    study.command("rollback")
    study.night(11, "nothing new since version 12")
    study.drop_oldest().add().night(11, "chosen by hand")
    study.night(11, "nothing new since version 13")
    study.command("champion", "--auto")
    study.night(13, "2 new subjects")

    # The window rolls past everyone whom the champion knows, and one person withdraws.
    study.drop_oldest(6).add(5).night(14, "on 0 shared recordings and 5 new subjects")
    withdrawn = study.rows["subject"].iloc[0]
    study.drop_oldest().command("forget", withdrawn, "--yes")
    study.night(15, "on 24 shared recordings:")
    study.night(15, "scored by kfold", "evaluate.protocol=kfold")
    study.add().night(17, "1 new subject:", "evaluate.protocol=loso")
    study.night(17, "nothing new since version 17")
    assert (study.nights, dvc_json("status", cwd=study.folder)) == (30, {})
