"""Write a labelled data set, in which every subject performs the scene in every room."""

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

_RECORDING_COLUMNS = ("recording", "subject", "label", "environment")
_COLUMNS = (*_RECORDING_COLUMNS, "sensor", "rate_hz", "quantity", "path", "simulated")


def write_dataset(
    folder: Path,
    kinds: Collection[str],
    subjects: int | None = None,
    rooms: int | None = None,
    seed: int = 0,
    scene: SceneName = "clips",
    duration_s: float | None = None,
) -> int:
    """Write captures of these kinds of stream and their manifest. Return the recording count.

    Each person, room and trial has its own random numbers, so a larger set holds a smaller one.
    """
    spec = SCENES[scene]
    subject_count = subjects or spec.subjects
    room_count = rooms or spec.rooms
    rows = []
    annotations = []
    for subject_index, room_index in product(range(subject_count), range(room_count)):
        person = Person.random(_seeded_rng(seed, 1, subject_index))
        room = Room.random(_seeded_rng(seed, 2, room_index))
        subject = f"s{subject_index + 1:02}"
        environment = f"room{room_index + 1}"
        (folder / subject).mkdir(parents=True, exist_ok=True)
        make_rng = partial(_seeded_rng, seed, 3, subject_index, room_index)
        for recording in spec.recordings(person, duration_s or spec.duration_s, make_rng):
            name = f"SIMULATED_{subject}_{environment}_{recording.name}"
            label = "" if recording.annotations else recording.name
            annotations += [(name, *annotation) for annotation in recording.annotations]
            sensor_rngs = recording.rng.spawn(len(spec.sensors))
            for sensor, rng in zip(spec.sensors, sensor_rngs, strict=True):
                if set(sensor.kinds) & set(kinds):
                    path = f"{subject}/{name}{sensor.suffix}"
                    with (folder / path).open("wb") as file:
                        file.writelines(
                            sensor.capture(recording.target, room, recording.duration_s, rng)
                        )
                    options = sensor.options().values()
                    rows.append(
                        (name, subject, label, environment, sensor.name, *options, path, "true")
                    )
    if not rows:
        raise InputError(
            f"The scene {scene} has none of this recipe's sensors. Choose another scene."
        )
    if annotations:
        _write_csv(
            folder / "annotations.csv", ("recording", "start_s", "end_s", "label"), annotations
        )
    _write_csv(folder / "manifest.csv", _COLUMNS, rows)
    return len({row[0] for row in rows})


def _seeded_rng(*keys: int) -> np.random.Generator:
    return np.random.default_rng(keys)


def _write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *rows])
