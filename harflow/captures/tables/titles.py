"""What the text above a table states of its clock."""

import re

import numpy as np

from harflow.captures.capture import CaptureError
from harflow.captures.clock.stamps import Timestamps
from harflow.captures.tables.dates import DateParser
from harflow.captures.tables.delimited import to_float
from harflow.core.warnings import suppress_warnings

_RATE_NAME = (
    r"(?:sampl\w*|update|output|data|measurement|acquisition|recording|logging|capture)"
    r"[ _]?(?:rate|freq\w*)|\bfs\b|\bodr\b|^\W*(?:rate|freq\w*)|ActiGraph.* at"
)
_NUMBER = r"\d+(?:[.,]\d+)?"
_RATE = re.compile(
    rf"(?im)(?:{_RATE_NAME})(?:\W+({_NUMBER})[ ,;\t]*(k?)(?:Hz|sps\b|samples ?(?:/|per) ?s)"
    rf"|[\W_]+Hz\W+({_NUMBER}))"
)
_BARE_RATE = re.compile(
    rf"(?im)(?:sampl\w*|acquisition)[ _]?(?:rate|freq\w*)[ :=,;\t]+({_NUMBER})[ ,;\t]*$"
)
_START_TIME = re.compile(r"(?im)^\W*Start Time\W+(\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: ?[ap]m)?)")
_START_DATE = re.compile(r"(?im)^\W*Start Date\W+(\d+[-/.]\d+[-/.]\d+)")


def stated_rate_hz(title: str) -> float | None:
    """Read the rate from a line such as `// Sample rate: 50.0Hz`. None if lines disagree."""
    numbers = [(before or after, kilo) for before, kilo, after in _RATE.findall(title)]
    numbers = numbers or [(number, "") for number in _BARE_RATE.findall(title)]
    # 1,000 Hz may be one or a thousand.
    rates_hz = {
        0 if re.fullmatch(r"[1-9][.,]\d00", number) else to_float(number) * (1000 if kilo else 1)
        for number, kilo in numbers
    }
    return (rates_hz.pop() or None) if len(rates_hz) == 1 else None


def stated_start(title: str, timezone: str) -> Timestamps:
    """Read the time of the first sample from lines such as `Start Date` and `Start Time`."""
    date, time = _START_DATE.search(title), _START_TIME.search(title)
    if date and time:
        parser = DateParser()
        try:
            with suppress_warnings():
                parser.add([f"{date[1]} {time[1]}"], [0])
                return parser.timestamps(timezone)
        except CaptureError:
            pass
    return Timestamps(np.zeros(1), "")
