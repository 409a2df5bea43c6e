"""Decide from a table's first rows what each column is for: time, a reading, or a label."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harflow.captures.capture import CaptureError
from harflow.captures.clock.stamps import is_unix
from harflow.captures.corrections import keeps_old_reading
from harflow.captures.tables import dates
from harflow.captures.tables.columns import Heading
from harflow.captures.tables.delimited import Row, is_missing, is_number, to_float
from harflow.captures.tables.split_clock import SplitClock, find_split_clock
from harflow.captures.tables.timestamps import usual_step
from harflow.core.streams import FloatArray

_MAX_LABELS = 50


@dataclass(frozen=True)
class Roles:
    """The columns of a table by their roles.

    `calendar` is a second time column that dates the first, and `date` holds the day of a time of
    day. `labels` have few values, such as a device's name. `bookkeeping` are those of the
    `readings` that hardly change, or only count. The clock is `split` if `time` has only its whole
    seconds.
    """

    time: int | None
    calendar: int | None
    date: int | None
    as_text: frozenset[int]
    readings: list[int]
    labels: list[int]
    bookkeeping: frozenset[int]
    split: SplitClock | None


class _Column:
    """The first cells of a column, without the empty ones."""

    def __init__(self, rows: Sequence[Row], index: int) -> None:
        self._rows = rows
        self._index = index

    @cached_property
    def cells(self) -> list[str]:
        cells = (row.cells[self._index] for row in self._rows)
        return [cell for cell in cells if not is_missing(cell)]

    @cached_property
    def numbers(self) -> FloatArray:
        return np.array([to_float(cell) for cell in self.cells if is_number(cell)]).clip(
            -1e30, 1e30
        )

    @cached_property
    def steps(self) -> FloatArray:
        return np.diff(self.numbers) if len(self.numbers) > 1 else np.zeros(1)

    @property
    def is_numeric(self) -> bool:
        return any(map(is_number, self.cells[:100]))

    @property
    def is_text_time(self) -> bool:
        return any(map(dates.is_time, self.cells[:20]))

    @property
    def is_date(self) -> bool:
        return bool(self.cells) and all(map(dates.is_date, self.cells[:20]))

    @cached_property
    def is_whole(self) -> bool:
        numbers = (to_float(cell) for cell in self.cells if is_number(cell))
        return all(number.is_integer() for number in numbers)

    @property
    def is_unix(self) -> bool:
        return any(is_unix(self.numbers / 1000**power) for power in range(4))

    @property
    def is_label(self) -> bool:
        return bool(self.cells) and self.is_whole and len(set(self.cells)) <= _MAX_LABELS

    @property
    def is_sorted(self) -> bool:
        return bool(self.steps.min() >= 0 or self.steps.max() <= 0)

    @property
    def counts_by_one(self) -> bool:
        return bool(np.mean(self.steps == 1) > 0.8)

    def is_bookkeeping(self, beside_decimals: bool) -> bool:
        """Whole numbers may be a sensor's counts, but not if they are few and the rest are not."""
        if not self.is_whole:
            return False
        is_regular = np.mean(self.steps == np.median(self.steps)) > 0.8
        seldom_falls = np.mean(self.steps < 0) < 0.02
        return bool(is_regular or seldom_falls or (beside_decimals and self.is_label))

    def rises(self, least_share: float) -> bool:
        """Whether the numbers run one way, as a clock does. A file may start with its last row."""
        backward, forward = sorted([np.mean(self.steps < 0), np.mean(self.steps > 0)])
        # A clock steps back once at a time. A reading that drifts turns round for longer.
        signs = np.sign(self.steps[self.steps != 0])
        streaks = np.convolve(np.append(signs, 0), np.ones(3))
        turns_round = streaks.max() == -streaks.min() == 3
        return bool(forward > least_share and backward < min(0.1, forward / 4) and not turns_round)

    def misses(self, rate_hz: float) -> bool:
        """Whether the numbers are no date, and step at another rate in s, ms, µs and ns alike."""
        period = usual_step(self.numbers) * rate_hz
        return not self.is_unix and not any(0.8 < period / 1000**power < 1.25 for power in range(4))


def find_roles(
    headings: Sequence[Heading],
    rows: Sequence[Row],
    width: int,
    rate_hz: float | None,
    is_raw: bool,
) -> Roles:
    columns = [_Column(rows, index) for index in range(width)]
    split = find_split_clock(headings, lambda index: columns[index].numbers)
    if headings:
        times = [split.whole] if split else _named_time_columns(headings, columns, rate_hz)
        others = [
            index
            for index, heading in enumerate(headings)
            if heading.words and not (heading.is_time or heading.is_counter)
        ]
        readings = [index for index in others if columns[index].is_numeric or headings[index].axis]
        others = [index for index in others if not headings[index].axis]
        bookkeeping = frozenset[int]()
    else:
        numeric = [index for index, column in enumerate(columns) if column.is_numeric]
        has_decimals = sum(not columns[index].is_whole for index in numeric) >= 3
        bookkeeping = frozenset(i for i in numeric if columns[i].is_bookkeeping(has_decimals))
        times = _unnamed_time_columns(columns, numeric, bookkeeping, rate_hz, is_raw)
        was_axis = rate_hz and times and times[0] in set(numeric[:3]) - {0}
        if was_axis and keeps_old_reading("a column of times or counts was read as an axis"):
            times = []
        readings = [index for index in numeric if index not in times[:1]]
        others = [
            i for i in range(width) if i not in times and (i in bookkeeping or i not in numeric)
        ]
    if not readings:
        raise CaptureError("it has no column of readings. Check the export.")

    time = next(iter(times), None)
    is_dated = [columns[index].is_text_time or columns[index].is_unix for index in times]
    calendar = times[is_dated.index(True)] if any(is_dated) and not is_dated[0] else None
    as_text = frozenset(index for index in times if columns[index].is_text_time)
    date = next((index for index, column in enumerate(columns) if column.is_date), None)
    labels = [index for index in others if index != date and columns[index].is_label]
    return Roles(time, calendar, date, as_text, readings, labels, bookkeeping, split)


def _named_time_columns(
    headings: Sequence[Heading], columns: list[_Column], rate_hz: float | None
) -> list[int]:
    """List the time columns that run, the best first. If none does, list the first alone.

    A spreadsheet rounds the longer numbers, which can spoil one of them.
    """
    filled = [index for index, column in enumerate(columns) if column.cells and not column.is_date]
    named = [
        index
        for index in filled
        if headings[index].is_time
        or (headings[index].words[-1:] == ("date",) and columns[index].is_text_time)
    ]
    counters = [index for index in filled if rate_hz and headings[index].is_counter]
    # A device's counter skips the samples that were lost, and a table's index does not.
    counters.sort(key=lambda index: headings[index].words == ("index",))

    def rank(index: int) -> int:
        column = columns[index]
        if column.is_text_time:
            return 1
        if np.mean(column.steps > 0) > 0.9:
            # The milliseconds within a second rise too, but start again each time.
            restarts = column.numbers.max() < 1000 and np.sum(column.steps < -500) > 0
            return 2 if index in counters else 3 if restarts else 0
        return 3 if index in named and np.sum(column.steps > 0) > 2 else 4

    running = sorted((index for index in named + counters if rank(index) < 4), key=rank)
    return running or named[:1]


def _unnamed_time_columns(
    columns: list[_Column],
    numeric: list[int],
    bookkeeping: frozenset[int],
    rate_hz: float | None,
    is_raw: bool,
) -> list[int]:
    """Find the time column of a table without headings.

    Three columns of numbers are the axes of a sensor, even if one happens to rise.
    """
    as_text = [index for index, column in enumerate(columns) if column.is_text_time]
    if as_text or len(numeric) == 3:
        return as_text[:1]
    has_spare = len(set(numeric) - bookkeeping) % 3 != 0
    running = [
        index
        for index in (numeric[:1] if is_raw else numeric)
        if (index == numeric[0] or index in bookkeeping or (has_spare and columns[index].is_sorted))
        and columns[index].rises(0 if columns[index].is_unix else 0.1)
    ]
    if running:
        # A clock comes before a counter, and a counter that skips before one that does not.
        counters = [index for index in running if columns[index].counts_by_one]
        clocks = [
            index
            for index in running
            if index not in counters
            and not (counters and rate_hz and columns[index].misses(rate_hz))
        ]
        clocks.sort(key=lambda index: not columns[index].is_sorted)
        return clocks[:1] or [max(counters, key=lambda index: np.ptp(columns[index].numbers))]
    if len(numeric) != 4 or (bookkeeping - {numeric[0]} and not is_raw):
        return []
    first = columns[numeric[0]]
    if min(np.mean(first.steps > 0), np.mean(first.steps < 0)) <= 0.2:
        return numeric[:1]
    if numeric[0] in bookkeeping and not is_raw:
        return []
    raise CaptureError(
        "it has four columns and no headers, and the first is not time. Add column headers, such "
        "as time,x,y,z."
    )
