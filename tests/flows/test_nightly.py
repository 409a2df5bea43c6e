"""`harflow schedule`, against a real Prefect server on loopback."""

from contextlib import suppress

import pytest
from prefect.client.orchestration import SyncPrefectClient
from support import as_checkout, editing, free_port, shell, small_study, started, wait_for


@pytest.fixture
def workspace(tmp_path):
    return as_checkout(small_study(tmp_path / "nächtlich läuft"))


@pytest.mark.slow
def test_a_schedule_promotes_and_pushes_by_itself_and_refuses_spoiled_labels(workspace, tmp_path):
    shell("harflow", "init", ".", cwd=workspace)
    shell("dvc", "remote", "add", "--default", "shelf", tmp_path / "remote", cwd=workspace)
    port = free_port()
    options = "--cron", "* * * * *", "--timezone", "Asia/Kathmandu", "--port", port
    service = started("schedule", *options, cwd=workspace, PREFECT_HOME=str(tmp_path / "prefect"))
    client = SyncPrefectClient(f"http://127.0.0.1:{port}/api")

    def summaries(text):
        assert service.poll() is None, service.stdout.read()
        with suppress(Exception):
            return [artifact.data for artifact in client.read_artifacts() if text in artifact.data]

    try:
        wait_for(lambda: summaries("version 1 is the champion"))
        with editing(workspace / "data/raw/manifest.csv") as manifest:
            manifest["label"] = manifest["label"].sample(frac=1, random_state=0).to_numpy()
        assert "beyond the margin" in wait_for(lambda: summaries("version 2 was not promoted"))[0]
        (deployment,) = client.read_deployments()
        assert deployment.schedules[0].schedule.timezone == "Asia/Kathmandu"
    finally:
        service.terminate()
        service.communicate(timeout=120)
    assert list((tmp_path / "remote").rglob("*.dir"))
    assert "   1  champion" in shell("harflow", "champion", cwd=workspace).stdout
