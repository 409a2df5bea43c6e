"""How many labels of unseen people's clips stay as they were when 9 s of rest are added.

    python benchmarks/rest.py WORKSPACES [SET...]

The rest comes before the clip, after it, or half on each side, by chance. It is the clip's outer
sample, held, with a sensor's noise. For a radar it is noise alone. It remakes the table in
docs/methods/auto.md.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pages import write_tables
from trials import Trial, measure_sets

from harflow.core.errors import InputError
from harflow.core.streams import Array, Stream

RESTS_S = (9, 0), (4.5, 4.5), (0, 9)
RECIPES = "auto", "multisensory"
NOISE = {"acc": 0.08, "gyro": 0.02, "mag": 0.5}
CSI_NOISE = 0.025  # of the packet's level
RNG = np.random.default_rng(0)


def resting(stream: Stream, sample: Array, count: int) -> Array:
    noise = RNG.normal(size=(2, count, *sample.shape))
    if stream.doppler_hz:
        return np.quantile(stream.values, 0.25) * np.exp(0.2 * noise[0])
    if stream.kind == "csi":
        level = np.sqrt(np.nanmean(np.abs(sample) ** 2))
        return sample + CSI_NOISE * level * (noise[0] + 1j * noise[1])
    return sample + NOISE[stream.kind] * noise[0]


def lengthened(stream: Stream, rests_s: Array) -> Stream:
    early_s, late_s = (
        np.arange(1, round(rest_s * stream.rate_hz) + 1) / stream.rate_hz for rest_s in rests_s
    )
    before = resting(stream, stream.values[0], len(early_s))
    after = resting(stream, stream.values[-1], len(late_s))
    time_s = [stream.time_s[0] - early_s[::-1], stream.time_s, stream.time_s[-1] + late_s]
    values = np.concatenate([before, stream.values, after]).astype(stream.values.dtype)
    start_s = early_s.max(initial=0)
    return replace(stream, time_s=np.concatenate(time_s) + start_s, values=values)


def with_rest(streams: list[Stream]) -> list[Stream]:
    rests_s = RNG.choice(RESTS_S)
    return [lengthened(stream, rests_s) for stream in streams]


def agreement(trial: Trial) -> float:
    kept = []
    for fold in trial.fitted():
        rested = trial.predict(*fold, with_rest)
        labels = (
            rows.set_index("recording")["predicted"] for rows in (trial.predict(*fold), rested)
        )
        kept.append(pd.Series.eq(*labels))
    return float(pd.concat(kept).mean())


def measure(workspace: Path, data: Path) -> dict[str, float]:
    result = {}
    for recipe in RECIPES if not (data / "annotations.csv").exists() else []:
        try:
            result[recipe] = agreement(Trial(workspace, data, recipe))
        except InputError as reason:
            print(f"{recipe} does not fit {data.name}: {reason}")
    return result


def main() -> None:
    results = {data: result for data, result in measure_sets("rest", measure).items() if result}
    rows = [
        [
            f"`{recipe}`",
            *(f"{100 * r[recipe]:.1f} %" if recipe in r else "" for r in results.values()),
        ]
        for recipe in RECIPES
    ]
    write_tables("methods/auto.md", {"rest": [["labels kept", *results], *rows]})


if __name__ == "__main__":
    main()
