"""Remakes the tables of docs/results.md that give the time and memory of whole commands.

    python benchmarks/costs.py

There is no peer. Each run is timed once, in a new workspace, and each short command nine times.
Memory is the peak resident size, summed over all processes.
"""

import os
import resource
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from pages import write_tables
from timing import labelled_sets, measure_command, median_s, real_data

from harflow.core.environment import configure_process
from harflow.simulate.dataset import write_dataset

INSPECTED = {
    "401 Intel 5300 packets": "intel5300/walk_1597159688.dat",
    "a CSV of 4,647 rows": "wearables/phyphox_comma_long/Accelerometer.csv",
    "a workbook with sheets of 4,057 rows": "wearables/phyphox_xlsx/experiment.xlsx",
}
WATCHED_S = 60, 180


def harflow(*arguments: str | Path, **environment: str) -> None:
    command = [sys.executable, "-m", "harflow", *arguments]
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)


def whole_runs(folder: Path) -> Iterator[list[str]]:
    networks = "--recipe", "continuous", "--set", "evaluate.protocol=subject_kfold"
    runs = {
        "simulated": ("`auto` on simulated recordings",),
        **{data.name: (f"`auto` on {data.name}", "--data", data) for data in labelled_sets()},
        "networks": (
            "`continuous` on hapt, by `subject_kfold`",
            "--data",
            real_data() / "hapt",
            *networks,
        ),
    }
    for name, (title, *options) in runs.items():
        cost = measure_command("run", "--workspace", folder / name, *options)
        yield [title, f"{cost.seconds:.0f} s", f"{cost.peak_gb:.1f} GB"]


def short_commands(folder: Path) -> Iterator[list[str]]:
    workspace = "--workspace", folder / "umafall"
    with prefect_server() as url:
        (seconds,) = median_s(partial(harflow, "run", *workspace, PREFECT_API_URL=url))
    yield ["`harflow run` on umafall with nothing changed, and Prefect running", f"{seconds:.1f} s"]
    calls = {
        "`harflow compare` of a umafall run with itself": partial(
            harflow, "compare", "1", "1", *workspace
        ),
        "`harflow --help`": partial(harflow, "--help"),
        **{
            f"`harflow inspect` of {title}": partial(
                harflow, "inspect", real_data() / "formats" / path
            )
            for title, path in INSPECTED.items()
        },
    }
    for title, seconds in zip(calls, median_s(*calls.values()), strict=True):
        yield [title, f"{seconds:.1f} s"]
    harflow("run", "--workspace", folder / "falldefi", "--recipe", "falldefi")
    for recipe, name in ("auto", "simulated"), ("falldefi", "falldefi"):
        short_s, long_s = (watch_cpu_s(folder, folder / name, length_s) for length_s in WATCHED_S)
        each_s = (long_s - short_s) / (WATCHED_S[1] - WATCHED_S[0])
        yield [
            f"`harflow watch` with `{recipe}`, per second of 1 kHz CSI",
            f"{each_s:.2f} s of CPU",
        ]


def watch_cpu_s(folder: Path, workspace: Path, length_s: float) -> float:
    """Feed a simulated capture through a pipe at its own pace, as a card would."""
    captures = folder / f"{length_s} s"
    write_dataset(captures, ["csi"], subjects=1, rooms=1, scene="home", duration_s=length_s)
    content = next(captures.glob("*/*.dat")).read_bytes()
    command = [sys.executable, "-m", "harflow", "watch", "-", "--workspace", workspace]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as watch:
        size = len(content) // round(10 * length_s)
        for first in range(0, len(content), size):
            watch.stdin.write(content[first : first + size])
            time.sleep(0.1)
    assert watch.returncode == 0
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@contextmanager
def prefect_server() -> Iterator[str]:
    configure_process()  # It turns Prefect's telemetry off, and so comes before the import.
    from harflow.flows.server import lasting_server

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with TemporaryDirectory() as folder, lasting_server(port, Path(folder, "log")) as url:
        yield url


def main() -> None:
    with TemporaryDirectory() as name:
        runs = [["run", "time", "memory"], *whole_runs(Path(name))]
        write_tables("results.md", {"runs": runs})
        write_tables("results.md", {"commands": [["command", "time"], *short_commands(Path(name))]})


if __name__ == "__main__":
    main()
