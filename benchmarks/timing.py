"""What the benchmarks share: the real data, timing rivals in turn, and the last line."""

import json
import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryFile
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    peak_gb: float
    log: str


def real_data() -> Path:
    if not os.environ.get("HARFLOW_DATASETS"):
        sys.exit("This needs real recordings. Set HARFLOW_DATASETS to their folder.")
    return Path(os.environ["HARFLOW_DATASETS"])


def labelled_sets(names: Sequence[str] = ()) -> list[Path]:
    """The folders of the sets with these names, or of all that have a manifest."""
    if names:
        return [real_data() / name for name in names]
    return sorted(file.parent for file in real_data().glob("*/manifest.csv"))


def median_s(*calls: Callable[[], object], rounds: int = 9) -> list[float]:
    """Each call's median time. They take turns, so that a busy moment costs them alike."""
    times_s: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, call_times_s in zip(calls, times_s, strict=True):
            started = time.perf_counter()
            call()
            call_times_s.append(time.perf_counter() - started)
    return list(map(median, times_s))


def measure_command(*arguments: str | Path) -> Cost:
    """Run harflow. Its memory is the peak resident size, summed over all its processes."""
    command = [sys.executable, "-m", "harflow", *arguments]
    started, peak = time.perf_counter(), 0
    with TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdout=output, stderr=output)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.2)
        output.seek(0)
        log = output.read()
    print(log, file=sys.stderr)
    assert process.returncode == 0
    return Cost(time.perf_counter() - started, peak / 1e9, log)


def finish(ours_s: float, peer_s: float, **others: float) -> None:
    figures = {"ratio": peer_s / ours_s, "ours_s": ours_s, "peer_s": peer_s, **others}
    print(json.dumps({name: round(value, 3) for name, value in figures.items()}))
