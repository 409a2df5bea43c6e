"""How often `auto` marks what it was not taught, on people whom it has not seen.

    python benchmarks/unfamiliar.py WORKSPACES [SET...]

Each class is kept from training in turn, and where there are many also three at a time. Worn
sensors are also given at another scale, and from another position. It remakes the tables of
docs/guides/unfamiliar.md.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pages import write_tables
from trials import Trial, measure_sets

from harflow.core.streams import Stream, sensor_of
from harflow.evaluation.metrics import unfamiliar_share

MIN_CLASSES_FOR_THREES = 30


def without(trial: Trial, labels: list[str]) -> list[float | None]:
    """The shares marked of the classes that were left out, and of the others."""
    rows = pd.concat(trial.predict(*fold) for fold in trial.fitted(labels))
    is_new = rows["label"].isin(labels)
    return [unfamiliar_share(rows[which], trial.truth.by_time) for which in (is_new, ~is_new)]


def rescaled(name: str, factor: float, streams: list[Stream]) -> list[Stream]:
    return [replace(s, values=s.values * factor) if s.name == name else s for s in streams]


def swapped(first: str, second: str, streams: list[Stream]) -> list[Stream]:
    names = {first: second, second: first}
    return [
        replace(s, name=f"{names.get(sensor_of(s.name), sensor_of(s.name))}.{s.kind}")
        for s in streams
    ]


def with_faults(trial: Trial) -> dict[str, float | None]:
    """One accelerometer is at fault, or two sensors, and the others are as they should be."""
    accelerometers = [name for name in trial.spec.model.streams if name.endswith(".acc")]
    changes: dict[str, Any] = {"none": list}
    for name in accelerometers[-1:]:
        factors = {"half": 0.5, "twice": 2, "9.8 times": 9.8, "a 9.8th of": 1 / 9.8}
        changes |= {f"{word} the scale": partial(rescaled, name, factors[word]) for word in factors}
    if len(accelerometers) > 1:
        changes["two positions swapped"] = partial(swapped, *trial.spec.model.sensors[-2:])
    parts = {title: [] for title in changes}
    for fold in trial.fitted():
        for title, change in changes.items():
            parts[title].append(trial.predict(*fold, change))
    by_time = trial.truth.by_time
    return {title: unfamiliar_share(pd.concat(rows), by_time) for title, rows in parts.items()}


def measure(workspace: Path, data: Path) -> dict[str, Any]:
    trial = Trial(workspace, data)
    classes = sorted(trial.table["label"].dropna().unique())
    result = {"faults": with_faults(trial), "1": {name: without(trial, [name]) for name in classes}}
    if len(classes) >= MIN_CLASSES_FOR_THREES:
        shuffled = np.random.default_rng(0).permutation(classes).tolist()
        threes = zip(shuffled[::3], shuffled[1::3], shuffled[2::3], strict=False)
        result["3"] = {", ".join(names): without(trial, list(names)) for names in threes}
    return result


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def main() -> None:
    results = measure_sets("unfamiliar", measure)
    classes = [["data", "left out at a time", "their rows marked", "other rows marked"]]
    classes[0] += ["least marked", "most marked"]
    for data, result in results.items():
        for size in sorted(result.keys() - {"faults"}):
            shares = pd.DataFrame(result[size], ["new", "others"]).T
            new = shares["new"]
            ends = [f"{name} ({percent(new[name])})" for name in (new.idxmin(), new.idxmax())]
            classes.append([data, size, *map(percent, shares.mean()), *ends])
    faults = pd.DataFrame({data: result["faults"] for data, result in results.items()})
    cells = faults.map(percent, na_action="ignore").fillna("").reset_index(names="fault")
    tables = {"classes": classes, "faults": [list(cells), *cells.to_numpy().tolist()]}
    write_tables("guides/unfamiliar.md", tables)


if __name__ == "__main__":
    main()
