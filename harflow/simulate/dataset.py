"""A labelled data set: every person does every activity in every room."""

import csv
from collections.abc import Collection, Iterator
from itertools import product
from pathlib import Path

import numpy as np

from harflow.simulate import card, imu, radars
from harflow.simulate.activities import ACTIVITIES, DURATION_S, perform
from harflow.simulate.body import Body, Person
from harflow.simulate.channel import transfer_function
from harflow.simulate.room import Room

_COLUMNS = (
    "recording",
    "subject",
    "label",
    "environment",
    "sensor",
    "rate_hz",
    "path",
    "simulated",
)
_RADARS = {"fmcw": radars.fmcw, "cw": radars.cw, "uwb": radars.uwb}


def write_dataset(
    folder: Path, kinds: Collection[str], subjects: int = 5, rooms: int = 2, seed: int = 0
) -> int:
    """Write captures of these kinds of stream with their manifest, and count the recordings.

    Each person, room and trial has its own random numbers, so a larger set holds a smaller one.
    """
    rows = []
    trials = list(product(range(subjects), range(rooms), enumerate(ACTIVITIES)))
    for subject, place, (number, activity) in trials:
        height_m, pace = np.random.default_rng([seed, 1, subject]).uniform(
            [1.55, 0.85], [1.95, 1.2]
        )
        room = Room.random(np.random.default_rng([seed, 2, place]))
        rng = np.random.default_rng([seed, 3, subject, place, number])
        body = perform(activity, Person(height_m, pace), rng)
        who, where = f"s{subject + 1:02}", f"room{place + 1}"
        name = f"SIMULATED_{who}_{where}_{activity}"
        (folder / who).mkdir(parents=True, exist_ok=True)
        for sensor, suffix, content in _captures(body, room, kinds, rng):
            path = f"{who}/{name}{suffix}"
            (folder / path).write_bytes(content)
            rate_hz = radars.FRAME_HZ if sensor == "uwb" else ""
            rows.append((name, who, activity, where, sensor, rate_hz, path, "true"))
    with (folder / "manifest.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([_COLUMNS, *rows])
    return len(trials)


def _captures(
    body: Body, room: Room, kinds: Collection[str], rng: np.random.Generator
) -> Iterator[tuple[str, str, bytes]]:
    radio, inertial, *echoes = rng.spawn(2 + len(_RADARS))
    if "csi" in kinds:
        time_s = card.packet_times(DURATION_S, radio)
        channel = transfer_function(room, *body.scatterers(time_s))
        yield "wifi", ".dat", card.capture(time_s, channel, radio)
    if {"acc", "gyro", "mag"} & set(kinds):
        yield "imu", ".csv", imu.capture(body, room, DURATION_S, inertial)
    for (kind, radar), own in zip(_RADARS.items(), echoes, strict=True):
        if kind in kinds:
            yield kind, f"_{kind}.dat", radar(body, room, DURATION_S, own)
