"""A paper's tables as text, for the page and for the terminal."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from harflow.core.wording import signed
from harflow.evaluation.paper_results import ExperimentResult, Figures, PaperResults, RowResult
from harflow.evaluation.protocols import DESCRIPTIONS
from harflow.report import terminal
from harflow.report.terminal import escape_controls, format_number

PUBLISHED = "published, on other data"
PAPER_PROTOCOL = "the paper's protocol"
_DECIMALS = {"n_features": 0, "fold_s": 1}


class Line(NamedTuple):
    """One measure of a row. Only a row's first line has its `name`.

    A row that was not measured has no cells, and its first line has the `reason`.
    """

    name: str
    measure: str
    measured: list[str]
    published: str
    reason: str = ""


def headings(experiment: ExperimentResult) -> list[str]:
    """The headings of what was measured."""
    if experiment.is_timing:
        return ["ms for a second of signal"]
    if not experiment.has_two_protocols:
        return ["unseen subjects, as in the paper", "95 % interval"]
    return [PAPER_PROTOCOL, "unseen subjects", "95 % interval", "gap"]


def protocol_note(experiment: ExperimentResult) -> str:
    if experiment.is_timing or not experiment.has_two_protocols:
        return ""
    across = " Across rooms and days, it trains in one and tests the same people in the others."
    note = f"The paper's protocol is {DESCRIPTIONS[experiment.protocol]}."
    return note + across * experiment.crosses_environments


def lines(experiment: ExperimentResult) -> Iterator[Line]:
    for row in experiment.rows:
        name = row.name if row.x is None else f"{row.name}, at {row.x:g}"
        reason = "" if row.is_measured else row.reason
        for measure, title in experiment.measures.items():
            measured = _measured(experiment, row, measure) if row.is_measured else []
            published = _published(row, measure, experiment.is_timing)
            if name or measured or published:
                yield Line(name, title, measured, published, reason)
            name = reason = ""


def remarks(experiment: ExperimentResult, n_recordings: int, with_lines: bool) -> Iterator[str]:
    """Tell of rows that lack figures or recordings. `with_lines`, leave out what `lines` tell."""
    names = defaultdict(list)
    for row in experiment.rows:
        if row.is_measured and row.n_recordings < n_recordings:
            text = f"Scored on the {row.n_recordings} recordings that have the sensors"
            names[text].append(row.name)
        if row.reason and (row.is_measured or not with_lines):
            has_others = any(
                other.is_measured for other in experiment.rows if other.name == row.name
            )
            names[f"Not measured{' in full' * has_others}, as {row.reason}"].append(row.name)
    for text, rows in names.items():
        yield f"{text}: {'; '.join(dict.fromkeys(rows))}."


def _measured(experiment: ExperimentResult, row: RowResult, measure: str) -> list[str]:
    if experiment.is_timing:
        return [_milliseconds(row.seconds.get(measure))]
    decimals = _DECIMALS.get(measure, 3)

    def text(figures: Figures | None) -> str:
        return format_number(figures.measures.get(measure) if figures else None, decimals)

    unseen = row.unseen_subjects
    ends = unseen.interval if unseen and measure == "accuracy" else None
    cells = [text(unseen), " to ".join(map(format_number, ends or ()))]
    if not experiment.has_two_protocols:
        return cells
    gap = None if measure in _DECIMALS else row.gap.get(measure)
    return [text(row.paper_protocol), *cells, "" if gap is None else signed(gap)]


def _published(row: RowResult, measure: str, is_timing: bool) -> str:
    if is_timing:
        return _milliseconds(row.published[measure]) if measure in row.published else ""
    texts = [
        format_number(figures[measure], _DECIMALS.get(measure, 3)) + suffix
        for figures, suffix in ((row.published, ""), (row.published_unseen, " unseen"))
        if measure in figures
    ]
    return ", ".join(texts)


def _milliseconds(seconds: float | None) -> str:
    return format_number(None if seconds is None else 1000 * seconds, 2)


def print_tables(results: PaperResults) -> None:
    """Print each table's first measure. The curves are on the page."""
    out = terminal.console()
    out.print("\n" + escape_controls(f"{results.source}, on {results.extent}"), style="bold")
    for caveat in results.caveats:
        out.print(escape_controls(caveat), style="yellow")
    for experiment in results.experiments.values():
        shown = list(experiment.measures.values())[-1 if experiment.is_timing else 0]
        out.print("\n" + escape_controls(f"{experiment.title} ({shown})"), style="bold")
        notes = list(remarks(experiment, results.n_recordings, with_lines=False))
        if experiment.is_measured and experiment.x_label:
            out.print("The curves are in the report.")
        elif experiment.is_measured:
            measured = headings(experiment)
            table, name = terminal.table("", *measured, PUBLISHED), ""
            for line in lines(experiment):
                name = line.name or name
                if line.measure == shown:
                    cells = line.measured or ["n/a", *[""] * (len(measured) - 1)]
                    table.add_row(escape_controls(name), *cells, line.published)
            out.print(table)
            notes.insert(0, protocol_note(experiment))
        for note in filter(None, notes):
            out.print(escape_controls(note))
