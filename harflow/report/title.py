"""The report's title: what was recognised, from what, and how well."""

from collections.abc import Iterable

from harflow.core.streams import INERTIAL, kind_of, sensor_of
from harflow.core.wording import counted, in_prose, percent
from harflow.evaluation.protocols import TESTED_ON
from harflow.evaluation.results import Scores

_DEVICES = {"csi": "Wi-Fi"} | dict.fromkeys(["fmcw", "cw", "uwb", "doppler"], "radar")


def report_title(scores: Scores, streams: Iterable[str]) -> str:
    """`streams` are those of the recordings. Only the sensors that the model uses are named."""
    names = set(streams)
    used = {name for name in names if sensor_of(name) in scores.sensors} or names
    n_classes = sum(bool(row["support"]) for row in scores.headline.per_class.values())
    is_about_falls = scores.is_about_falls or not n_classes
    task = "Detecting falls" if is_about_falls else f"Recognising {counted(n_classes, 'activity')}"
    result = _fall_result(scores) if is_about_falls else _accuracy(scores)
    return f"{scores.name_prefix}{task} from {_devices(used)}: {result} {_tested_on(scores)}"


def _devices(streams: set[str]) -> str:
    radios = {_DEVICES[kind] for kind in map(kind_of, streams) if kind in _DEVICES}
    worn = sorted({sensor_of(name) for name in streams if kind_of(name) in INERTIAL})
    others = sorted({sensor_of(name) for name in streams if kind_of(name) == "raw"} - {*worn})
    parts = sorted(radios, key=str.lower)
    for sensors, noun in (worn, "worn sensor"), (others, "sensor"):
        if sensors:
            amount = counted(len(sensors), noun) if len(sensors) > 1 else f"a {noun}"
            is_named = sensors not in (["imu"], ["sensor"]) and len(sensors) <= 4
            parts.append(amount + f" ({', '.join(sensors)})" * is_named)
    return in_prose(parts or sorted(set(map(sensor_of, streams))))


def _accuracy(scores: Scores) -> str:
    return f"{percent(scores.headline.pooled['accuracy'])} accuracy"


def _fall_result(scores: Scores) -> str:
    fall, parts = scores.headline.fall, []
    if fall.get("falls"):
        parts.append(f"{percent(fall['sensitivity'])} found")
    if fall.get("hours"):
        parts.append(f"{fall['false_alarms_per_hour']:.2f} false alarms per hour")
    return " with ".join(parts) or _accuracy(scores)


def _tested_on(scores: Scores) -> str:
    on_data = f"on {', '.join(scores.datasets)}" + " (OPTIMISTIC)" * scores.optimistic
    return TESTED_ON.get(scores.protocol, on_data)
