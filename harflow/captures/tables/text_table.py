"""The cells of a table that is text."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from harflow.captures.tables.columns import Heading
from harflow.captures.tables.delimited import NumberParser, Row
from harflow.captures.tables.layout import Layout
from harflow.captures.tables.samples import Block
from harflow.core.streams import Array
from harflow.core.warnings import warn

_LOST_SAMPLE = re.compile(r"(?i)([-+.\de ,;|\t\"]|nan|n/?a|null|none)*")


class TextTable:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.headings: list[Heading] = layout.headings
        self.width = layout.width
        self.title = layout.preamble

    @cached_property
    def _first_rows(self) -> list[Row]:
        return self._layout.first_rows()

    def first_rows(self) -> list[Row]:
        return self._first_rows

    def read(self, numbers: Sequence[int], texts: Sequence[int]) -> Iterator[Block]:
        layout = self._layout
        parser = NumberParser()
        plain = parser.read_plain(
            layout.text, layout.dialect.separator, self.width, layout.body_start
        )
        if plain is not None:
            lines = range(layout.first_line, layout.first_line + len(plain))
            yield Block(plain[:, numbers], [plain[:, column] for column in texts], lines)
            return
        for rows in layout.blocks():
            cells = [[row.cells[column] for row in rows] for column in texts]
            yield Block(parser.read(rows, numbers), cells, [row.line for row in rows])

    def sample_numbers(self, lines: Array) -> Array:
        """A row that is cut short, or has only empty cells, stands for a sample that was lost.

        A blank line does not, nor does an empty row that follows every sample.
        """
        layout = self._layout
        n_lines = layout.text.count("\n", 0, len(layout.text.rstrip())) + 2 - layout.first_line
        if n_lines == len(lines):
            return np.arange(len(lines))
        body = layout.text.split("\n")[layout.first_line - 1 :][:n_lines]
        is_filled = np.array([bool(line.strip(" ")) for line in body])
        is_sample = is_filled.copy()
        if is_filled.sum() > len(lines):  # The lines are not all samples, so they were numbered.
            is_sample[:] = False
            is_sample[lines - layout.first_line] = True
        is_lost = is_filled & ~is_sample
        is_lost[is_lost] = [bool(_LOST_SAMPLE.fullmatch(body[n])) for n in np.flatnonzero(is_lost)]
        spacings = np.diff(np.flatnonzero(is_sample), prepend=-1)
        if np.median(spacings) > 1:
            return np.arange(len(lines))
        warn("rows without values were counted as samples that were lost", is_lost.sum())
        blank_runs = ~is_filled[1:] & ~is_filled[:-1]
        warn(
            "runs of blank lines were not counted as lost samples, as the file has no clock",
            blank_runs.any(),
        )
        return np.asarray((np.cumsum(is_sample | is_lost) - 1)[is_sample])
