"""A labelled data set: every person plays the scene in every room."""

import csv
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from harflow.core.errors import InputError
from harflow.core.settings import SceneName
from harflow.simulate.body import Person
from harflow.simulate.room import Room
from harflow.simulate.scenes import SCENES

_ABOUT = ("recording", "subject", "label", "environment")
_COLUMNS = (*_ABOUT, "sensor", "rate_hz", "quantity", "path", "simulated")


def write_dataset(
    folder: Path,
    kinds: Collection[str],
    subjects: int | None = None,
    rooms: int | None = None,
    seed: int = 0,
    scene: SceneName = "clips",
    duration_s: float | None = None,
) -> int:
    """Write captures of these kinds of stream with their manifest, and count the recordings.

    Each person, room and trial has its own random numbers, so a larger set holds a smaller one.
    """
    plan, rows, annotations = SCENES[scene], [], []
    for subject, place in product(range(subjects or plan.subjects), range(rooms or plan.rooms)):
        person = Person(*_dice(seed, 1, subject).uniform([1.55, 0.85], [1.95, 1.2]))
        room = Room.random(_dice(seed, 2, place))
        who, where = f"s{subject + 1:02}", f"room{place + 1}"
        (folder / who).mkdir(parents=True, exist_ok=True)
        dice = partial(_dice, seed, 3, subject, place)
        for take in plan.takes(person, duration_s or plan.duration_s, dice):
            name = f"SIMULATED_{who}_{where}_{take.name}"
            label = "" if take.annotations else take.name
            annotations += [(name, *annotation) for annotation in take.annotations]
            for sensor, rng in zip(plan.sensors, take.rng.spawn(len(plan.sensors)), strict=True):
                if set(sensor.kinds) & set(kinds):
                    path = f"{who}/{name}{sensor.suffix}"
                    with (folder / path).open("wb") as file:
                        file.writelines(sensor.capture(take.mover, room, take.duration_s, rng))
                    options = sensor.options().values()
                    rows.append((name, who, label, where, sensor.name, *options, path, "true"))
    if not rows:
        raise InputError(f"The scene {scene} has none of this recipe's sensors. Change scene.")
    if annotations:
        _write(folder / "annotations.csv", ("recording", "start_s", "end_s", "label"), annotations)
    _write(folder / "manifest.csv", _COLUMNS, rows)
    return len({row[0] for row in rows})


def _dice(*keys: int) -> np.random.Generator:
    return np.random.default_rng(keys)


def _write(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *rows])
