"""The table of what each sensor is worth, as the terminal and the report both show it."""

from collections.abc import Iterator

from harflow.core.wording import signed
from harflow.evaluation.results import Scores
from harflow.report.terminal import format_number

HEADINGS = "recordings", "alone", "all sensors", "without it", "gain", "95 % interval"


def rows(scores: Scores) -> Iterator[tuple[str, list[str]]]:
    for name, sensor in scores.sensor_scores.items():
        accuracies = map(format_number, (sensor.alone, sensor.with_all, sensor.without))
        gain = sensor.gain
        gains = [signed(gain.mean), f"{signed(gain.low)} to {signed(gain.high)}"] if gain else []
        yield name, [str(sensor.n_recordings), *accuracies, *(gains or ["n/a", "n/a"])]


def is_any_missing(scores: Scores) -> bool:
    return any(row.n_recordings < scores.n_recordings for row in scores.sensor_scores.values())
