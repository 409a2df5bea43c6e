"""An hour of SIMULATED 1 kHz CSI through the stages in pieces, beside the same in one piece.

Both are harflow, so there is no peer. The events must be the same. One piece needs about 4 GB.
"""

import json
import os
import sys
import time
from pathlib import Path
from subprocess import Popen
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import harflow
from harflow.pipeline.preprocessing import feature_table
from harflow.recipes import resolve
from harflow.simulate.dataset import write_dataset
from harflow.tasks.__main__ import run_stage
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace

PARAMS = {"recipe": "falldefi", "data": "captures"}


def in_pieces(folder: Path) -> pd.DataFrame:
    for stage in ("ingest", "denoise", "segment", "extract"):
        run_stage(stage, Config.read(Workspace.at(folder), json.dumps(PARAMS)))
    return pd.read_parquet(folder / "data/segment/segments.parquet").dropna(subset="stream")


def in_one(folder: Path) -> pd.DataFrame:
    streams = harflow.read(next(folder.glob("captures/*/*.dat")))
    rows = feature_table("", streams, resolve(PARAMS, folder), "windows", continuous=True)
    return rows.dropna(subset="wifi.csi.burst.duration_s")


def measure(method: str, folder: Path) -> tuple[np.ndarray, float, float]:
    """The events, the peak resident GB, and the seconds, of a process of its own."""
    started = time.perf_counter()
    _, status, usage = os.wait4(Popen([sys.executable, __file__, method, folder]).pid, 0)
    assert status == 0
    return np.load(folder / f"{method}.npy"), usage.ru_maxrss / 1e6, time.perf_counter() - started


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_dataset(folder / "captures", ["csi"], 1, 1, scene="home", duration_s=3600)
        events, in_pieces_gb, in_pieces_s = measure("in_pieces", folder)
        expected, in_one_gb, _ = measure("in_one", folder)
    np.testing.assert_array_equal(events, expected)
    figures = {"in_pieces_gb": in_pieces_gb, "in_one_gb": in_one_gb, "in_pieces_s": in_pieces_s}
    print(json.dumps({"events": len(events)} | {key: round(x, 2) for key, x in figures.items()}))


if __name__ == "__main__":
    if sys.argv[1:]:
        events = {"in_pieces": in_pieces, "in_one": in_one}[sys.argv[1]](Path(sys.argv[2]))
        np.save(Path(sys.argv[2], sys.argv[1]), events[["start_s", "end_s"]].to_numpy())
    else:
        main()
