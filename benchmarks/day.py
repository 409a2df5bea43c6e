"""`harflow predict` with `falls` on a day of 50 Hz acceleration, beside pandas reading that file.

The day is HAPT's recordings, repeated, and the model is trained on SisFall. Each side is a process
of its own, with its imports. The times are CPU seconds.
"""

import json
import resource
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from timing import finish, real_data

from harflow.inference.model_file import read_model_folder, write_model_file
from harflow.tasks.__main__ import run_stage
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Trained

RATE_HZ, DAY_S = 50, 24 * 3600
READ = "import sys, pandas; print(len(pandas.read_csv(sys.argv[1])))"


def write_day(file: Path) -> None:
    recordings = sorted(real_data().glob("hapt/RawData/acc_*"))
    acc_g = np.resize(np.vstack(list(map(np.loadtxt, recordings))), (DAY_S * RATE_HZ, 3))
    table = pd.DataFrame(acc_g, np.arange(len(acc_g)) / RATE_HZ, [f"acc_{x} (g)" for x in "xyz"])
    table.to_csv(file, index_label="time (s)", float_format="%.3f")


def train(folder: Path, file: Path) -> None:
    params = {"recipe": "falls", "data": str(real_data() / "sisfall")}
    for stage in ("ingest", "denoise", "segment", "extract", "fuse", "train"):
        run_stage(stage, Config.read(Workspace.at(folder), json.dumps(params)))
    write_model_file(read_model_folder(Trained(folder).folder, "model", lambda card: []), file)


def cpu_s(*arguments: str | Path) -> tuple[float, list[str]]:
    """Run Python, and return its time as user and as system, and the lines that it printed."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    process = subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, process.stdout.decode().splitlines()


def main() -> None:
    with TemporaryDirectory() as name:
        day, model = Path(name, "day.csv"), Path(name, "falls.harflow")
        write_day(day)
        train(Path(name), model)
        predict = "-m", "harflow", "predict", day, "--model", model, "--json"
        rounds = [(cpu_s(*predict), cpu_s("-c", READ, day)) for _ in range(5)]
    (_, lines), (_, [n_samples]) = rounds[0]
    rows = list(map(json.loads, lines))
    assert rows[-1]["end_s"] == int(n_samples) / RATE_HZ == DAY_S
    ours_s, peer_s = (median(seconds for seconds, _ in side) for side in zip(*rounds, strict=True))
    finish(ours_s, peer_s, alarms=sum(row["alarm"] for row in rows))


if __name__ == "__main__":
    main()
