"""One known signal, written in seeded mixtures of every way that docs/reference/formats.md accepts.

Each file must read back right or be refused, and one that leaves nothing unsaid must be read.
"""

import gzip
import os
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from motion import tumble
from samples import look, xlsx, zipped
from scipy.constants import g

from harflow import InputError

N_FILES = int(os.environ.get("HARFLOW_PROPERTY_FILES", 100))
UNITS = {
    "acc": {"m/s^2": 1, "m/s²": 1, "g": g, "mg": g / 1000, "1/256 g": g / 256},
    "gyro": {"rad/s": 1, "deg/s": np.pi / 180, "°/s": np.pi / 180, "mdps": np.pi / 180_000},
    "mag": {"uT": 1, "µT": 1, "nT": 1e-3, "gauss": 100, "mT": 1000},
}
NAMES = {
    "acc": ["Accelerometer {X}", "acc{X}", "a{x}", "acc_{x}", "Accel-{X}", "Acceleration{X}"],
    "gyro": ["Gyroscope {X}", "gyro{X}", "g{x}", "gyr_{x}", "w{x}", "Angular velocity {X}"],
    "mag": ["Magnetometer {X}", "mag{X}", "m{x}", "mag_{x}", "B{x}", "Compass {X}"],
}
BERLIN = ZoneInfo("Europe/Berlin")
STARTS = [
    datetime(2023, 11, 14, 21, 13, 20, tzinfo=UTC),
    datetime(2024, 3, 4, 22, 59, 57, tzinfo=UTC),  # over midnight, on a day that may be a month
    datetime(2024, 3, 31, 0, 59, 57, tzinfo=UTC),  # into summer time
    datetime(2024, 10, 27, 0, 59, 57, tzinfo=UTC),  # and out of it
]
DATE_FORMATS = [
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y-%m-%dT%H:%M:%S.%f%z",
    "%Y/%m/%d %H:%M:%S:%f",
    "%d.%m.%Y %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%d-%b-%Y %H:%M:%S.%f",
    "%a %b %d %H:%M:%S.%f %Z %Y",
    "%Y-%m-%d %H:%M:%S.%f Europe/Berlin",
]


@dataclass
class Export:
    """The columns of a file as pairs of a heading and cells, and what it leaves to be guessed."""

    columns: list = field(default_factory=list)
    options: dict = field(default_factory=dict)
    title: list = field(default_factory=list)
    is_explicit: bool = True


def numbers(values, digits=6):
    return [f"{value:.{digits}f}" for value in values]


def draw_stamps(pick, time_s, rate_hz):
    """Return the stamps that a device gives to samples at these times."""
    size = pick.choice([2, 5, 10])
    batch_ends_s = (np.round(time_s * rate_hz) // size * size + size - 1) / rate_hz
    return pick.choice(
        [
            time_s,
            time_s,
            np.round(time_s, 3),
            batch_ends_s,
            batch_ends_s + np.round(time_s * rate_hz) % size * 0.0002,
            np.floor(time_s + 1e-9),
        ]
    )


def add_time(pick, export, time_s, rate_hz, has_headings):
    way = pick.choice(["number", "number", "date", "date", "day", "clock", "counter"])
    stamps_s, start = draw_stamps(pick, time_s, rate_hz), pick.choice(STARTS)
    if way == "number":
        unit, per_s = pick.choice([("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
        first = round(pick.choice([0, 4711, start.timestamp()])) * per_s
        cells = [str(first + round(stamp * per_s)) for stamp in stamps_s]
        if per_s < 10**6:
            cells = numbers(first + stamps_s * per_s)
        heading = pick.choice([f"time ({unit})", f"timestamp_{unit}", f"T [{unit}]", "time"])
        export.is_explicit &= heading != "time"
        export.columns.append((heading, cells))
    elif way == "counter":
        export.columns.append(("sample", [str(round(t * rate_hz)) for t in time_s]))
        if has_headings and pick.random() < 0.5:
            export.title.append(
                f"{pick.choice(['Sample rate', 'Acquisition frequency'])}: {rate_hz} Hz"
            )
        else:
            export.options["rate_hz"] = rate_hz
    else:
        zone = BERLIN if way == "date" else timezone(timedelta(hours=1))
        moments = [(start + timedelta(seconds=stamp)).astimezone(zone) for stamp in stamps_s]
        if way == "day":
            days = [25_569 + (moment.timestamp() + 3600) / 86_400 for moment in moments]
            export.columns.append(("time", numbers(days, 11)))
            export.is_explicit = False
        elif way == "clock":
            if pick.random() < 0.5:
                export.columns.append(("date", [f"{moment:%d/%m/%Y}" for moment in moments]))
            export.columns.append(("time", [f"{moment:%H:%M:%S.%f}" for moment in moments]))
        else:
            format_ = pick.choice(DATE_FORMATS)
            export.columns.append(("timestamp", [moment.strftime(format_) for moment in moments]))
            export.options["timezone"] = "Europe/Berlin"


def add_readings(pick, export, truth, has_headings):
    stated_in = pick.choice(["heading", "heading", "manifest", "nowhere"])
    stated_in = "manifest" if stated_in == "heading" and not has_headings else stated_in
    order = pick.choice(["xyz", "xyz", "zyx"]) if has_headings else "xyz"
    export.is_explicit &= stated_in != "nowhere"
    style = pick.randrange(6)
    for quantity, values in truth.items():
        units = UNITS[quantity]
        unit = pick.choice(
            list(units)[: 3 if quantity == "gyro" else 2] if stated_in == "nowhere" else list(units)
        )
        if stated_in == "manifest":
            export.options["units"] = (*export.options.get("units", ()), unit)
        for axis in order:
            heading = NAMES[quantity][style].format(x=axis, X=axis.upper())
            heading += f" ({unit})" if stated_in == "heading" else ""
            export.columns.append((heading, numbers(values[:, "xyz".index(axis)] / units[unit])))


def add_extras(pick, export, n_rows):
    rows = np.arange(n_rows)
    extras = [
        ("subject", ["7"] * n_rows),
        ("device", ["A4:C1:38:00:11:22"] * n_rows),
        ("index", list(map(str, rows + 1))),
        ("label", [("walk", "sit")[row * 2 // n_rows] for row in rows]),
        ("activity", [str(1 + row * 3 // n_rows) for row in rows]),
        ("temperature (°C)", numbers(24 + np.sin(rows / 90), 2)),
        ("battery", [str(90 - row // 150) for row in rows]),
        ("accuracy", [str(pick.choice([2, 3])) for _ in rows]),
    ]
    for extra in pick.sample(extras, pick.choice([0, 1, 1, 2, 3])):
        export.columns.insert(pick.choice([0, 1, len(export.columns)]), extra)


def reorder(pick, rows):
    third = len(rows) // 30 * 10
    swapped = rows[:third] + rows[2 * third :] + rows[third : 2 * third]
    return pick.choice([rows, rows, rows, rows, swapped, rows[::-1], rows + rows])


def save(pick, title, header, rows):
    container = pick.choice(["text"] * 12 + ["zip", "gzip", "xlsx"])
    if container == "xlsx":
        return xlsx(data=[[line] for line in title] + header + rows)
    separator = pick.choice([",", ",", ";", "\t", "|"])
    has_commas = separator != "," and pick.random() < 0.3
    end = pick.choice(["", "", separator, ";" if separator == "," else ""])
    lines = [pick.choice(["", "# "]) + line for line in title] + [
        separator.join(row) for row in header
    ]
    for row in rows:
        cells = (
            cell.replace(".", ",") if has_commas and cell.count(".") == 1 else cell for cell in row
        )
        lines.append(separator.join(cells) + end)
    text = pick.choice(["\n", "\r\n"]).join([*lines, ""])
    content = text.encode(pick.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return {"zip": zipped({"run.csv": content}), "gzip": gzip.compress(content, 1)}.get(
        container, content
    )


def draw_file(seed):
    pick = Random(seed)
    rate_hz = pick.choice([20, 30, 50, 80])
    time_s = np.arange(8 * rate_hz) / rate_hz
    time_s[5 * rate_hz :] += pick.choice([0, 0, 10])
    quantities = pick.choice([["acc"], ["acc", "gyro"], ["gyro", "acc"], ["acc", "gyro", "mag"]])
    truth = {quantity: tumble(time_s)[quantity] for quantity in quantities}
    has_headings = pick.random() < 0.7
    export = Export(is_explicit=has_headings)
    add_time(pick, export, time_s, rate_hz, has_headings)
    add_readings(pick, export, truth, has_headings)
    if has_headings or pick.random() < 0.7:
        add_extras(pick, export, len(time_s))
    headings, columns = zip(*export.columns, strict=True)
    rows = list(map(list, zip(*columns, strict=True)))
    # Without a date, the order of the rows is all that tells one day from the next.
    rows = reorder(pick, rows) if "timestamp" in headings else rows
    content = save(pick, export.title, [list(headings)] * has_headings, rows)
    return content, export, time_s, truth, rate_hz


def check(folder, seed):
    """Return whether the file was read."""
    content, export, time_s, truth, rate_hz = draw_file(seed)
    try:
        capture, _ = look(folder, content, **export.options)
        refusal = capture.defect
    except InputError as error:
        refusal = str(error)
    if refusal:
        assert not export.is_explicit, f"file {seed} is refused: {refusal}"
        return False
    for stream in capture.streams:
        message = f"file {seed}, {stream.name}"
        assert stream.name in (f"imu.{stream.kind}", "compass.mag"), message
        np.testing.assert_allclose(stream.values, truth[stream.kind], atol=0.002, err_msg=message)
        np.testing.assert_allclose(stream.time_s, time_s, atol=0.004, err_msg=message)
        assert stream.rate_hz == pytest.approx(rate_hz, rel=0.005), message
    assert len(capture.streams) == len(truth) or not export.is_explicit, f"file {seed}"
    return True


def test_a_table_is_read_right_or_refused(tmp_path):
    n_read = sum(check(tmp_path, seed) for seed in range(N_FILES))
    assert n_read > 0.85 * N_FILES
