import errno
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import (
    ONE_MODEL,
    configure,
    copy_checkout,
    editing,
    keep_rows,
    outputs,
    run_stages,
    shell,
)

from harflow.captures.formats import read_capture
from harflow.core.errors import InputError
from harflow.simulate.dataset import write_dataset
from harflow.workspace.cache import Job
from harflow.workspace.job_runner import JobRunner
from harflow.workspace.stages import STAGES, source_files

PER_RECORDING = ["ingest", "denoise", "segment", "extract"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory, simulated):
    folder = tmp_path_factory.mktemp("finished")
    assert all(run_stages(folder, simulated, ONE_MODEL).values())
    return folder


@pytest.fixture
def workspace(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "workspace")


@pytest.fixture
def rerun(workspace, captures):
    """What is computed again. The workspace and the captures have moved, which is no reason to."""

    def rerun(*assignments):
        computed = run_stages(workspace, captures, ONE_MODEL, *assignments)
        return {stage: jobs for stage, jobs in computed.items() if jobs}

    return rerun


def test_a_second_run_computes_nothing(rerun, workspace, finished):
    assert rerun() == {}
    assert outputs(workspace) == outputs(finished)


def test_a_new_subject_reruns_only_its_recordings_and_the_stages_after_them(rerun, captures):
    write_dataset(captures, ["csi", "acc"], subjects=4, rooms=1)
    computed = rerun()
    for stage in PER_RECORDING:
        assert [name.split("_")[1] for name in computed[stage]] == ["s04"] * 4
    assert list(computed) == [*PER_RECORDING, "fuse", "train", "evaluate"]


@pytest.mark.parametrize(
    ("assignment", "stages"),
    [
        ("train.models.svm.grid.c=[2]", ["train", "evaluate"]),
        ("evaluate.protocol=kfold", ["evaluate"]),
        ("extract.acc.rms=false", ["extract", "fuse", "train", "evaluate"]),
        ("denoise.csi.low_pass.order=4", ["denoise"]),
        ("windows.hop_s=1", []),
    ],
)
def test_a_setting_reruns_only_what_it_changes(rerun, assignment, stages):
    assert list(rerun(assignment)) == stages


def test_an_edited_capture_reruns_its_recording_even_with_the_same_size_and_date(rerun, captures):
    file = captures / "s02/SIMULATED_s02_room1_fall.csv"
    original = shutil.copy2(file, captures / "original")
    file.write_text(file.read_text().replace(",0.9", ",0.8"))
    shutil.copystat(original, file)
    computed = rerun()
    assert [computed[stage] for stage in PER_RECORDING] == [[file.stem]] * 4
    assert "evaluate" in computed


def test_a_corrected_label_reads_no_capture_again(rerun, captures):
    with editing(captures / "manifest.csv") as manifest:
        manifest["label"] = manifest["label"].replace("sit", "sit_down")
        manifest.iloc[:] = np.roll(manifest, 2, axis=0)
    assert list(rerun()) == ["fuse", "train", "evaluate"]


def test_settings_a_then_b_then_a_give_a(rerun, workspace, finished):
    rerun("denoise.acc.loess.window_s=0.5")
    assert outputs(workspace) != outputs(finished)
    assert rerun() == {}
    assert outputs(workspace) == outputs(finished)


def test_a_removed_recording_leaves_nothing_behind(rerun, workspace, captures):
    keep_rows(captures / "manifest.csv", "subject != 's03'")
    rerun()
    assert not list((workspace / "data").rglob("*s03*"))


def test_lost_outputs_and_a_damaged_cache_are_made_again(rerun, workspace, finished):
    shutil.rmtree(workspace / "data")
    entry = next((workspace / ".harflow/cache/denoise").iterdir())
    entry.write_bytes(entry.read_bytes()[:500] + b"\0" * 9 + entry.read_bytes()[509:])
    assert {stage: len(jobs) for stage, jobs in rerun().items()} == {"denoise": 1}
    assert outputs(workspace) == outputs(finished)


def test_the_cache_keeps_what_was_used_last_within_its_limit(rerun, workspace):
    def size():
        return sum(file.stat().st_size for file in workspace.glob(".harflow/cache/*/*"))

    limit = size() / 3
    assert list(rerun(f"runtime.cache_gb={limit / 1e9}", "seed=1"))[-1] == "evaluate"
    assert 0 < size() <= limit
    assert len(list(workspace.glob(".harflow/cache/evaluate/*"))) >= 4


def test_a_cache_far_under_a_runs_size_still_gives_hits(rerun, workspace, captures):
    size = sum(file.stat().st_size for file in workspace.glob(".harflow/cache/*/*"))
    limit = f"runtime.cache_gb={size / 20e9}"
    write_dataset(captures, ["csi", "acc"], subjects=4, rooms=1)
    rerun(limit)
    assert rerun(limit) == {}


def test_only_harflows_own_files_are_removed(rerun, workspace, captures):
    names = "data/ingest/notes.txt", "data/fuse/mine.parquet", "data/denoise/streams/s03.parquet"
    own = [workspace / name for name in (*names, "reports/plots/a.png", ".harflow/cache/fuse/a")]
    for file in own:
        shutil.copy(workspace / "data/ingest/files.parquet", file)
        os.utime(file, (0, 0))
    keep_rows(captures / "manifest.csv", "subject != 's03'")
    rerun()
    assert all(map(Path.exists, own))


def test_a_file_that_is_named_like_a_part_is_not_removed(rerun, workspace):
    streams = workspace / "data/denoise/streams"
    backup = shutil.copy(min(streams.iterdir()), streams / "backup-1766675000.parquet")
    with pytest.raises(InputError, match=r"backup-1766675000\.parquet is named like"):
        rerun()
    assert backup.exists()


def test_a_passing_read_error_is_not_kept(workspace, captures, monkeypatch):
    file = captures / "s02/SIMULATED_s02_room1_fall.csv"
    file.write_text(file.read_text() + "\n")
    path_open, opened = Path.open, []

    def open_failing_after_its_hash(path, *arguments, **options):
        opened.append(path)
        if path == file and opened.count(file) > 1:
            raise OSError(errno.EIO, "Input/output error")
        return path_open(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", open_failing_after_its_hash)
        patch.setattr("harflow.captures.manifest._check_duplicates", lambda entries: None)
        run_stages(workspace, captures, until="ingest")
    assert "Input/output error" in (workspace / "reports/rejected.csv").read_text()
    assert run_stages(workspace, captures, until="ingest") == {"ingest": [file.stem]}
    assert (workspace / "reports/rejected.csv").read_text() == "path,reason\n"


def test_a_file_that_is_out_of_reach_for_a_moment_is_read_again(workspace, captures, monkeypatch):
    """As on a network share that is mounted again: the file comes back with its size and date."""
    file = captures / "s02/SIMULATED_s02_room1_fall.csv"
    file.write_text(file.read_text() + "\n")

    def read_while_away(path, options):
        hidden = file.rename(captures / "away")
        try:
            return read_capture(path, options)
        finally:
            hidden.rename(file)

    with monkeypatch.context() as patch:
        patch.setattr("harflow.captures.recording.read_capture", read_while_away)
        run_stages(workspace, captures, until="ingest")
    assert "does not exist" in (workspace / "reports/rejected.csv").read_text()
    assert run_stages(workspace, captures, until="ingest") == {"ingest": [file.stem]}


def test_a_result_is_not_kept_if_its_file_changed_as_it_was_read(tmp_path):
    file = tmp_path / "capture"

    def read_after_a_change(path):
        path.write_bytes(b"changed")
        return path.read_bytes()

    for _ in range(2):
        file.write_bytes(b"first")
        runner = JobRunner("ingest", [], configure(tmp_path, None))
        runner.compute_one(Job("read", read_after_a_change, file))
        assert (runner.computed, runner.is_provisional) == (["read"], True)


@pytest.mark.slow
@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_lists_all_the_code_that_it_imports_and_needs_no_prefect(stage, tmp_path):
    script = f"""
import sys, harflow.tasks.{stage}
assert "prefect" not in sys.modules
for name, module in sys.modules.items():
    if name.startswith("harflow.") and name != "harflow.tasks":
        print(module.__file__)
"""
    imported = set(shell(sys.executable, "-c", script, cwd=tmp_path).stdout.splitlines())
    listed = {str(file) for source in STAGES[stage].sources for file in source_files(source)}
    assert imported
    assert imported - listed == set()


def test_code_that_is_edited_under_a_running_harflow_is_refused(tmp_path):
    script = """
from pathlib import Path
from harflow.core.plugins import Plugins
from harflow.workspace.fingerprints import Code

Code.loaded(["harflow/features"], Plugins(()))
helper = Path("harflow/features/totals.py")
helper.write_text(helper.read_text())
Code.loaded(["harflow/features"], Plugins(()))
print("a file that is only saved again passes")
helper.write_text(helper.read_text() + "REFERENCE_S = 6.0")
Code.loaded(["harflow/features"], Plugins(()))
"""
    process = shell(sys.executable, "-c", script, cwd=copy_checkout(tmp_path), status=1)
    assert "passes" in process.stdout
    assert "totals.py has changed while harflow was running" in process.stderr
