"""Find the rows of each device in a table that holds several, and refuse one of several people."""

import re
from collections.abc import Sequence

import numpy as np

from harflow.captures.capture import CaptureError
from harflow.captures.clock.stamps import is_unix
from harflow.captures.corrections import keeps_old_reading
from harflow.captures.tables.columns import Heading, split_words
from harflow.captures.tables.samples import Label
from harflow.captures.tables.timestamps import usual_step
from harflow.core.streams import Array, FloatArray

_PERSON_WORDS = {
    *("subject", "subj", "sub", "user", "person", "participant", "volunteer", "patient", "wearer"),
    *("subjectid", "userid", "personid", "participantid", "pid", "uid", "username", "proband"),
    *("athlete", "player", "actor", "student", "resident"),
}
_DEVICE_WORDS = {
    *("device", "dev", "sensor", "node", "mac", "address", "imu", "source", "serial", "tracker"),
    *("deviceid", "devicename", "sensorid", "sensortype", "nodeid"),
}
# These may also be a posture's, a step's or a packet's.
_PLACE_WORDS = {
    *("position", "location", "placement", "side", "hand", "foot", "arm", "leg", "limb", "id"),
}
_NEUTRAL_WORDS = {"no", "nr", "num", "number", "code", "index", "body", "name", "type", "tag"}
_NEUTRAL_WORDS |= _PLACE_WORDS
_NUMBERED_NAME = re.compile(r"[^\W\d]* ?\d+")
_MAX_DEVICES = 32
_MAX_ROWS = 50_000
_ADVICE = "Save the rows of each device or person in a separate file."


def split_devices(
    labels: Sequence[Label],
    headings: Sequence[Heading],
    stamps: FloatArray | None,
    values: FloatArray,
    first_reading: int,
) -> dict[str, Array | slice]:
    """Return the rows of each device by its name, or all rows under an empty one."""
    splits: list[Label] = []
    for label in map(_filled, labels):
        n_values = len(np.unique(label.codes))
        if not 1 < n_values <= len(label.codes) / 5:
            continue
        words = headings[label.column].words if headings else ()
        name = f"'{' '.join(words)}'" if headings else str(label.column + 1)
        jumps = _jumps(label.codes, stamps)
        restarts = np.mean(jumps < 0) > 0.5
        is_device = _says(words, _DEVICE_WORDS)
        people = (
            f"its column {name} names {n_values} people, but a recording must be of one person."
        )
        if _says(words, _PERSON_WORDS):
            cause = people
        elif (
            (is_device and (restarts or _alternates(label.codes)))
            or (restarts and (_says(words, _PLACE_WORDS) or _share_time(label.codes, stamps)))
            or _has_own_motion(label.codes, values)
        ):
            splits.append(label)
            continue
        elif words == ("name",) and not _alternates(label.codes):
            cause = f"{people} If they are activities, rename the column to label."
        elif is_device or (words == ("id",) and n_values <= 10 and not _alternates(label.codes)):
            cause = f"its column {name} names {n_values} devices or people, one after another."
        elif not headings and _may_identify(label, labels, jumps, first_reading):
            cause = (
                f"its column {name} has {n_values} values, which may be devices or people. If they "
                "are activities, add column headers, such as label,time,x,y,z."
            )
        else:
            continue
        if not keeps_old_reading("the rows of several devices or people were read as one stream"):
            raise CaptureError(f"{cause} {_ADVICE}")
    if not splits or keeps_old_reading("the rows of several devices were read as one stream"):
        return {"": slice(None)}
    return _rows_by_name(splits)


def check_single_device(stamps: FloatArray, values: FloatArray) -> None:
    """Refuse rows that come from several devices in turn, with no column to tell which."""
    stamps, values = stamps[:_MAX_ROWS], np.nan_to_num(values[:_MAX_ROWS])
    if len(values) < 60 or not np.isfinite(stamps).all():
        return
    steps = np.diff(stamps)
    for count in range(2, 7):
        turn_steps = [np.median(steps[turn::count]) for turn in range(count)]
        is_in_turn = count == 2 or np.ptp(turn_steps) > 0.2 * abs(np.mean(turn_steps))
        if is_in_turn and _mean_change(values, count) < _mean_change(values, 1) / 4:
            if keeps_old_reading("the rows of several devices were read as one stream"):
                return
            raise CaptureError(
                f"its rows come from {count} devices in turn, and no column tells which. Add a "
                "column named device, or save each device's rows as a file of its own."
            )


def _mean_change(values: FloatArray, lag: int) -> float:
    return float(np.abs(values[lag:] - values[:-lag]).mean())


def _says(words: tuple[str, ...], meaning: set[str]) -> bool:
    """Whether a heading says this and nothing else: `sensor id`, but not `sensor accuracy`."""
    return bool(meaning & set(words)) and set(words) <= meaning | _NEUTRAL_WORDS


def _filled(label: Label) -> Label:
    """Fill each empty cell with the value above it, or else with the first."""
    is_filled = np.array([bool(name) for name in label.names])[label.codes]
    rows = np.where(is_filled, np.arange(len(is_filled)), is_filled.argmax())
    return label._replace(codes=label.codes[np.maximum.accumulate(rows)])


def _alternates(codes: Array) -> bool:
    return bool(np.count_nonzero(np.diff(codes)) > 4 * len(np.unique(codes)))


def _jumps(codes: Array, stamps: FloatArray | None) -> Array:
    """At each change of the value, give 1 if the clock jumps on, -1 if it jumps back, or else 0."""
    is_change = np.diff(codes) != 0
    if stamps is None or np.isfinite(stamps).sum() < 2:
        return np.zeros(is_change.sum())
    steps = np.diff(stamps)
    is_jump = np.abs(steps[is_change]) > 20 * usual_step(stamps[np.isfinite(stamps)])
    direction = np.sign(np.nansum(np.sign(steps)))  # A file may start with its last row.
    return np.asarray(np.where(is_jump, np.sign(steps[is_change]) * direction, 0))


def _share_time(codes: Array, stamps: FloatArray | None) -> bool:
    """Whether the first two values have rows of the same moments, by the calendar."""
    if stamps is None or not any(is_unix(stamps / 1000**power) for power in range(4)):
        return False
    first, second = (
        np.nanquantile(stamps[codes == code], [0.25, 0.75]) for code in np.unique(codes)[:2]
    )
    return bool(first[0] < second[1] and second[0] < first[1])


def _has_own_motion(codes: Array, values: FloatArray) -> bool:
    """Whether the readings go on from the last row of the same value, not from the row above."""
    codes, values = codes[:_MAX_ROWS], np.nan_to_num(values[:_MAX_ROWS])
    if not _alternates(codes):
        return False
    order = np.argsort(codes, kind="stable")
    is_return = (np.diff(codes[order]) == 0) & (np.diff(order) > 1)
    rows, earlier = order[1:][is_return], order[:-1][is_return]
    own_change, change = (
        np.median(np.abs(values[rows] - values[other]).sum(axis=1)) for other in (earlier, rows - 1)
    )
    return bool(change > 2 * own_change)


def _may_identify(label: Label, labels: Sequence[Label], jumps: Array, first_reading: int) -> bool:
    """Without headings, the first of several labels may be a person's, as may `7` or `S07`."""
    if label.column != labels[0].column or _alternates(label.codes):
        return False
    is_numbered = all(map(_NUMBERED_NAME.fullmatch, label.names))
    is_identifier = len(labels) > 1 or (is_numbered and (label.column == 0 or jumps.all()))
    return bool(np.mean(jumps < 0) > 0.5 or (label.column < first_reading and is_identifier))


def _rows_by_name(splits: list[Label]) -> dict[str, Array | slice]:
    """Name each combination of the labels' values. A label that adds none is left out."""
    codes = np.zeros(len(splits[0].codes), int)
    used = []
    for label in splits:
        finer = np.unique(codes * len(label.names) + label.codes, return_inverse=True)[1]
        used += [label] if finer.max() > codes.max() else []
        codes = finer
    if codes.max() >= _MAX_DEVICES:
        raise CaptureError(f"it holds the rows of over {_MAX_DEVICES} devices. {_ADVICE}")
    by_name: dict[str, Array | slice] = {}
    for code in range(codes.max() + 1):
        rows = np.flatnonzero(codes == code)
        words = split_words(" ".join(label.names[label.codes[rows[0]]] for label in used))
        name = "_".join(["device", *words] if not words or words[0].isdigit() else words)
        by_name[name if name not in by_name else f"{name}_{code + 1}"] = rows
    return by_name
