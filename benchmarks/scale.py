"""How a whole `harflow run` grows with its data: in time, in memory and in what DVC stores.

    python benchmarks/scale.py [hours] [clips] [night]

- `hours`: 16 people of HAPT, each repeated to one hour and then to ten. This part alone takes
  over half an hour.
- `clips`: UMAFall beside ten copies of it.
- `night`: UMAFall without the person who has the fewest recordings, and then with them.

There is no peer. Repeated data makes the scores meaningless. Memory is the peak resident size,
summed over all processes.
"""

import json
import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from timing import Cost, measure_command, real_data

HEADLINE_ONLY = "train.models.ridge.compare_sensors=false"
PEOPLE, RATE_HZ = 16, 50


def run(workspace: Path, data: Path) -> Cost:
    return measure_command("run", "--data", data, "--set", HEADLINE_ONLY, "--workspace", workspace)


def read_sheet(file: Path) -> pd.DataFrame:
    return pd.read_csv(file, dtype=str, keep_default_na=False)


def write_hours(folder: Path, hours_each: int) -> Path:
    """Repeat each person's first recording, and its annotations, until it is so long."""
    source, length_s = real_data() / "hapt", 3600 * hours_each
    manifest = read_sheet(source / "manifest.csv")
    recordings = manifest.groupby("subject")["recording"].first()[:PEOPLE]
    manifest = manifest[manifest["recording"].isin(recordings)]
    annotations = pd.read_csv(source / "annotations.csv").set_index(["recording", "label"])
    repeated = []
    for recording, paths in manifest.groupby("recording")["path"]:
        for path in paths:
            lines = (source / path).read_text().splitlines(keepends=True)
            repeats = length_s * RATE_HZ // len(lines) + 1
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text("".join((lines * repeats)[: length_s * RATE_HZ]))
        period_s = len(lines) / RATE_HZ
        repeated += [annotations.loc[[recording]] + turn * period_s for turn in range(repeats)]
    pd.concat(repeated).round(2).query(f"end_s < {length_s}").to_csv(folder / "annotations.csv")
    manifest.to_csv(folder / "manifest.csv", index=False)
    return folder


def write_clips(folder: Path, copies: int, without: str = "") -> Path:
    source = (real_data() / "umafall").resolve()
    manifest = read_sheet(source / "manifest.csv")
    manifest = manifest[manifest["subject"] != without].assign(path=f"{source}/" + manifest["path"])
    parts = (manifest.assign(recording=manifest["recording"] + f"_{n}") for n in range(copies))
    folder.mkdir(exist_ok=True)
    pd.concat(parts).to_csv(folder / "manifest.csv", index=False)
    return folder


def hours(folder: Path) -> dict[str, float]:
    small, large = (run(folder / f"run {n}", write_hours(folder / f"{n}", n)) for n in (1, 10))
    return growth("hours", small, large)


def clips(folder: Path) -> dict[str, float]:
    small, large = (run(folder / f"run {n}", write_clips(folder / f"{n}", n)) for n in (1, 10))
    return growth("clips", small, large)


def night(folder: Path) -> dict[str, float]:
    def stored_bytes() -> int:
        return sum(file.stat().st_size for file in folder.glob("run/.dvc/cache/files/*/*/*"))

    counts = read_sheet(real_data() / "umafall/manifest.csv")["subject"].value_counts()
    run(folder / "run", write_clips(folder / "set", 1, without=counts.idxmin()))
    before = stored_bytes()
    log = run(folder / "run", write_clips(folder / "set", 1)).log
    model_bytes = (folder / "run/data/train/model.skops").stat().st_size
    computed = dict(re.findall(r"(?m)^(\w+) +(\d+) computed", log))
    # A recording has a job for its frames, and one for its candidates.
    assert (int(computed["denoise"]), int(computed["extract"])) == (counts.min(), 2 * counts.min())
    return {
        "night_data_growth": counts.min() / (counts.sum() - counts.min()),
        "night_storage_growth": stored_bytes() / before - 1,
        "night_storage_growth_without_model": (stored_bytes() - model_bytes) / before - 1,
        "night_stored_mb": before / 1e6,
        "night_model_mb": model_bytes / 1e6,
    }


def growth(name: str, small: Cost, large: Cost) -> dict[str, float]:
    return {
        f"{name}_time_growth": large.seconds / small.seconds,
        **{f"{name}_1_s": small.seconds, f"{name}_1_gb": small.peak_gb},
        **{f"{name}_10_s": large.seconds, f"{name}_10_gb": large.peak_gb},
    }


def main() -> None:
    parts = {part.__name__: part for part in (hours, clips, night)}
    figures = {}
    for name in sys.argv[1:] or parts:
        with TemporaryDirectory() as folder:
            figures |= parts[name](Path(folder))
    print(json.dumps({key: round(float(value), 3) for key, value in figures.items()}))


if __name__ == "__main__":
    main()
