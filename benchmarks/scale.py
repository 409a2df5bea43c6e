"""A set of clips beside the same set ten times over: time and memory, to `fuse` and after it.

    python benchmarks/scale.py [SET]

SET is a folder in HARFLOW_DATASETS, umafall by default. Its copies keep their subjects, so the
scores mean nothing, and only the headline is scored. `ratio` is ten times the small set's time to
`fuse`, over the large one's. Memory is the peak resident size, summed over all processes.
"""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import psutil
from timing import real_data

from harflow.tasks.__main__ import run_stage
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace

PARAMS = {"data": "captures", "train": {"models": {"ridge": {"compare_sensors": False}}}}
PARTS = {"to_fuse": "ingest denoise segment extract fuse", "later": "train evaluate"}


def copies(source: Path, folder: Path, times: int) -> None:
    manifest = pd.read_csv(source / "manifest.csv", dtype=str, keep_default_na=False)
    folder.mkdir(parents=True)
    parts = []
    for number in range(times):
        (folder / str(number)).symlink_to(source.resolve())
        renamed = {key: f"{number}/" + manifest[key] for key in ("recording", "path")}
        parts.append(manifest.assign(**renamed))
    pd.concat(parts).to_csv(folder / "manifest.csv", index=False)


def measure(folder: Path, stages: str) -> tuple[float, float]:
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, __file__, "--stages", folder, stages], stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.2)
    assert process.returncode == 0
    return time.perf_counter() - started, peak / 1e9


def main() -> None:
    costs = {}
    for times in (1, 10):
        with TemporaryDirectory() as name:
            copies(real_data() / (sys.argv[1:] or ["umafall"])[0], Path(name, "captures"), times)
            for part, stages in PARTS.items():
                seconds, peak_gb = measure(Path(name), stages)
                costs |= {f"{part}_{times}_s": seconds, f"{part}_{times}_gb": peak_gb}
    growth = {
        unit: costs[f"to_fuse_10_{unit}"] / costs[f"to_fuse_1_{unit}"] for unit in ("s", "gb")
    }
    figures = {"ratio": 10 / growth["s"], "time_growth": growth["s"], "memory_growth": growth["gb"]}
    print(json.dumps({key: round(value, 2) for key, value in (figures | costs).items()}))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--stages"]:
        for stage in sys.argv[3].split():
            run_stage(stage, Config.read(Workspace.at(Path(sys.argv[2])), PARAMS))
    else:
        main()
