"""A first run on 60 short clips, and the prediction of one, beside an earlier commit of harflow.

    python benchmarks/startup.py [COMMIT]

COMMIT is the first release by default. Both sides have this Python and its libraries, and compiled
bytecode. Each first run starts with no workspace, no Prefect database and no compiled kernels. The
clips are SIMULATED. `ratio` is that of the first run. In `predict_ratio`, ours reads a model file
and the peer its workspace. Each is timed with its own `auto`, and with the peer's recipe ours must
give the peer's answers.
"""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from timing import finish, median_s

from harflow.simulate.dataset import write_dataset

CHECKOUT = Path(__file__).parents[1]
FIRST_RELEASE = "c220f64"
PACKAGES = "harflow", "flows", "tasks"


@dataclass(frozen=True)
class Harflow:
    """`state` holds all that a run leaves: the workspace, and Prefect's and numba's files."""

    source: Path
    state: Path

    def __call__(self, *arguments: str | Path) -> str:
        environment = os.environ | {
            "PYTHONPATH": str(self.source),
            "PREFECT_API_URL": "",
            "PREFECT_HOME": str(self.state / "prefect"),
            "NUMBA_CACHE_DIR": str(self.state / "numba"),
        }
        command = [sys.executable, "-P", "-m", "harflow", *arguments]
        process = subprocess.run(
            command, cwd=self.state / "workspace", env=environment, capture_output=True, text=True
        )
        assert process.returncode == 0, process.stderr
        return process.stdout

    def first_run(self, captures: Path, *options: str | Path) -> None:
        shutil.rmtree(self.state, ignore_errors=True)
        (self.state / "workspace").mkdir(parents=True)
        self("run", "--data", captures, *options)

    def predictions(self) -> pd.DataFrame:
        return pd.read_parquet(self.state / "workspace/data/evaluate/predictions.parquet")

    def ran_its_source(self) -> bool:
        return str(self.source) in (self.state / "workspace/dvc.yaml").read_text()


def check_out(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit, *PACKAGES], cwd=CHECKOUT)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def check_answers(ours: Harflow, peer: Harflow, captures: Path, clip: Path) -> None:
    """Ours may have more columns and keys than the peer."""
    ours.first_run(captures, "--recipe", peer.source / "harflow/recipes/auto.yaml")
    expected = peer.predictions()
    pd.testing.assert_frame_equal(ours.predictions()[list(expected)], expected, check_exact=True)
    our_row, peer_row = (json.loads(side("predict", clip, "--json")) for side in (ours, peer))
    assert our_row.items() >= peer_row.items()


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        released = check_out((sys.argv[1:] or [FIRST_RELEASE])[0], folder / "released")
        ours = Harflow(CHECKOUT, folder / "ours")
        peer = Harflow(released, folder / "peer")
        for package in PACKAGES:
            compileall.compile_dir(ours.source / package, quiet=1)
            compileall.compile_dir(peer.source / package, quiet=1)
        captures = folder / "captures"
        write_dataset(captures, ["acc"], subjects=5, rooms=3)
        clips = sorted(captures.glob("*/*.csv"))
        assert len(clips) == 60

        ours_s, peer_s = median_s(
            partial(ours.first_run, captures), partial(peer.first_run, captures), rounds=3
        )
        assert peer.ran_its_source()

        ours("export", folder / "model.harflow")
        ours_predict = partial(ours, "predict", clips[0], "--model", folder / "model.harflow")
        peer_predict = partial(peer, "predict", clips[0])
        predict_s, peer_predict_s = median_s(ours_predict, peer_predict, rounds=5)
        check_answers(ours, peer, captures, clips[0])
    finish(
        ours_s,
        peer_s,
        predict_ratio=peer_predict_s / predict_s,
        predict_ours_s=predict_s,
        predict_peer_s=peer_predict_s,
    )


if __name__ == "__main__":
    main()
