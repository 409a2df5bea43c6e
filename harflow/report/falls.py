"""The table of fall measures, as the terminal and the report both show it."""

from collections.abc import Iterator

from harflow.evaluation.metrics import Metrics
from harflow.evaluation.results import Scores
from harflow.report.terminal import format_number

HEADINGS = (
    *("missed", "sensitivity", "delay (s)", "other clips alarmed"),
    *("false alarms an hour", "95 % interval", "hours"),
)


def rows(scores: Scores) -> Iterator[tuple[str, list[str]]]:
    """Yield a row for all recordings, and for each data set and stream if there are several."""
    headline = scores.headline
    yield "all", cells(headline.fall)
    for name, dataset in scores.datasets.items() if len(scores.datasets) > 1 else []:
        yield name, cells(dataset.fall)
    for name, fall in headline.fall_by_stream.items() if len(headline.fall_by_stream) > 1 else []:
        yield f"{name} alone", cells(fall)


def cells(fall: Metrics) -> list[str]:
    rates = (fall[f"false_alarms_per_hour{end}"] for end in ("", "_low", "_high"))
    rate, low, high = (format_number(value, 2) for value in rates)
    return [
        _count(fall["missed"], fall["falls"]),
        format_number(fall["sensitivity"]),
        format_number(fall["delay_s"], 1),
        _count(fall["other_clips_alarmed"], fall["other_clips"]),
        rate,
        f"{low} to {high}" if fall["hours"] else "n/a",
        format_number(fall["hours"], 2),
    ]


def _count(part: float | None, whole: float | None) -> str:
    return f"{part:.0f} of {whole:.0f}" if whole else "n/a"
