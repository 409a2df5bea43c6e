import sys

import pytest
from support import CHECKOUT, copy_checkout, free_port, shell

from harflow.captures.manifest import read_manifest
from harflow.workspace.folder import Workspace


def refusal(*arguments, cwd, **extra):
    process = shell("harflow", *arguments, cwd=cwd, status=2, **extra)
    assert process.stdout == ""
    assert "Traceback" not in process.stderr
    return process.stderr


def test_a_faulty_manifest_stops_the_run_before_any_work(tmp_path, captures):
    (captures / "s02/SIMULATED_s02_room1_walk.dat").unlink()
    message = refusal("run", "--data", "captures", "--workspace", "new", cwd=tmp_path)
    assert "manifest.csv, line 10: the file 's02/SIMULATED_s02_room1_walk.dat'" in message
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--data", "absent"], "manifest.csv does not exist"),
        (["run", "--data", "data/train"], "There are captures in"),
        (["run", "--set", "evaluate.protocl=loso"], "Did you mean 'protocol'"),
        (["simulate", "."], "is not empty"),
        (["ui"], "has no runs to show"),
    ],
)
def test_bad_input_gets_a_message_and_changes_nothing(tmp_path, arguments, message):
    (tmp_path / "params.yaml").write_text("seed: 4\n")
    assert message in refusal(*arguments, cwd=tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["seed: 4\n"]


def test_a_users_own_folder_is_not_taken_for_a_stages(tmp_path):
    (tmp_path / "data/train").mkdir(parents=True)
    assert "harflow would replace it" in refusal("run", cwd=tmp_path)


def test_one_run_at_a_time(tmp_path):
    with Workspace.at(tmp_path).locked():
        assert "busy" in refusal("run", cwd=tmp_path)


def test_a_prefect_server_that_is_down_is_named(tmp_path, simulated):
    url = f"http://127.0.0.1:{free_port()}/api"
    message = refusal("run", "--data", simulated, cwd=tmp_path, PREFECT_API_URL=url)
    assert f"{url} does not answer" in message


@pytest.mark.slow
def test_a_fault_found_inside_a_task_is_a_message_too(tmp_path, simulated, prefect_api):
    arguments = "run", "--data", simulated, "--set", "denoise.csi.channel_curves=false"
    assert "needs real channels" in refusal(*arguments, cwd=tmp_path, PREFECT_API_URL=prefect_api)


def test_simulate_writes_a_marked_data_set(tmp_path):
    assert (
        "8 SIMULATED" in shell("harflow", "simulate", "set", "--subjects", 1, cwd=tmp_path).stdout
    )
    recordings = read_manifest(tmp_path / "set")
    assert [recording.simulated for recording in recordings] == [True] * 8
    assert {recording.environment for recording in recordings} == {"room1", "room2"}


def test_the_checkouts_pipeline_is_the_one_that_init_writes(tmp_path):
    shell("harflow", "init", copy_checkout(tmp_path / "copy"), cwd=tmp_path)
    assert (tmp_path / "copy/dvc.yaml").read_text() == (CHECKOUT / "dvc.yaml").read_text()


def test_init_inside_a_repository_joins_it_and_keeps_the_users_stages(tmp_path):
    shell("git", "init", cwd=tmp_path)
    (tmp_path / "study").mkdir()
    (tmp_path / "study/dvc.yaml").write_text("stages:\n  mine:\n    cmd: echo  # keep\n")
    shell("harflow", "init", "study", cwd=tmp_path)
    assert not (tmp_path / "study/.git").exists()
    assert "cmd: echo  # keep" in (tmp_path / "study/dvc.yaml").read_text()
    stages = shell("dvc", "stage", "list", "--name-only", cwd=tmp_path / "study").stdout.split()
    assert (stages[0], len(stages)) == ("mine", 10)


def test_the_command_line_starts_without_the_stack(tmp_path):
    script = "import sys, harflow.cli; print(*sys.modules)"
    loaded = shell(sys.executable, "-c", script, cwd=tmp_path).stdout.split()
    assert "typer" in loaded
    assert not {"numpy", "prefect", "mlflow", "dvc"} & set(loaded)
