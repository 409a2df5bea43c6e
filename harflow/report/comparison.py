"""A comparison of runs for people to read: in the terminal, and as a page."""

from collections.abc import Iterator, Sequence
from string import ascii_uppercase
from typing import Any

from rich.console import Console

from harflow.core.settings import Recipe
from harflow.core.wording import counted, in_prose, p_value, signed
from harflow.evaluation.nested_choice import Choice
from harflow.evaluation.run_comparison import MEASURES, RATE, Change, Pair, RunComparison
from harflow.evaluation.significance import Difference
from harflow.report import terminal
from harflow.report.style import templates
from harflow.report.terminal import escape_controls, format_number

_HEADINGS = "difference", "95 % interval", "p", "subjects up, down", "verdict"
_CHANGES = {"classes": "F1", "subjects": "accuracy", "recordings": "accuracy"}
_COUNTS = {"n_recordings": "recordings", "n_subjects": "subjects"}
_MAX_KEYS = 12
_MAX_CHANGES = 3


def render_comparison(comparison: RunComparison, choice: Choice | None = None) -> str:
    page = templates().get_template("comparison.html")
    return page.render(
        comparison=comparison,
        heading=_heading(comparison),
        letters=_letters(comparison),
        what_differs=list(_what_differs(comparison)),
        what_is_the_same=_what_is_the_same(comparison),
        choice_lines=list(_describe_choice(comparison, choice)) if choice else [],
        measures=MEASURES,
        headings=_HEADINGS,
        cells=_cells,
        change_measures=_CHANGES,
        method=_method(comparison),
        score_table=_score_table(comparison),
    )


def print_comparison(comparison: RunComparison, choice: Choice | None = None) -> None:
    out, letters = terminal.console(), _letters(comparison)
    out.print("\n" + _heading(comparison), style="bold")
    for caveat in comparison.caveats:
        out.print(caveat, style="yellow")
    out.print()
    for run in comparison.runs:
        # The names of a sweep's runs only repeat their labels.
        names = dict.fromkeys([run.label] if choice else [run.label, run.name])
        out.print(escape_controls(f"{letters[run.name]}  {': '.join(names)}"))
    headings, *rows = _score_table(comparison)
    runs = terminal.table(*headings)
    for row in rows:
        runs.add_row(*row)
    out.print(runs)
    _print_what_differs(out, comparison)
    for pair in comparison.pairs:
        _print_pair(out, pair, letters[pair.run])
    out.print("\n" + _method(comparison), soft_wrap=False, width=min(out.width, 100))
    for number, line in enumerate(_describe_choice(comparison, choice) if choice else []):
        out.print("\n" * (not number) + escape_controls(line), style=None if number else "bold")


def _letters(comparison: RunComparison) -> dict[str, str]:
    """Name the runs A, B and so on, and number them past Z."""
    return {
        run.name: ascii_uppercase[position] if position < 26 else f"#{position + 1}"
        for position, run in enumerate(comparison.runs)
    }


def _score_table(comparison: RunComparison) -> list[list[str]]:
    """The headings, and a row of each run's own scores."""
    runs = [run.model_dump() for run in comparison.runs]
    measures = [key for key in MEASURES if any(run[key] is not None for run in runs)]
    rows = [
        [
            letter,
            *(format_number(run[key]) for key in measures),
            *(str(run[key]) for key in _COUNTS),
        ]
        for letter, run in zip(_letters(comparison).values(), runs, strict=True)
    ]
    return [["run", *(MEASURES[key] for key in measures), *_COUNTS.values()], *rows]


def _method(comparison: RunComparison) -> str:
    has_folds = any(pair.n_folds for pair in comparison.pairs)
    return (
        "A difference is the mean over subjects. The interval and p are those of a paired t-test"
        + ", corrected for the overlap of the folds' training sets" * has_folds
        + "."
        + " p has Holm's correction for the number of runs." * (len(comparison.pairs) > 1)
    )


def _verdict(measure: str, difference: Difference) -> str:
    if not difference.is_significant:
        return "no clear difference"
    return "better" if (difference.mean > 0) != (measure == RATE) else "worse"


def _heading(comparison: RunComparison) -> str:
    """Say how each run stands against the first, in the words of its metrics' verdicts."""
    letters, clauses = _letters(comparison), []
    for pair in comparison.pairs:
        for verdict in "better", "worse":
            rows = pair.differences.items()
            titles = [MEASURES[key] for key, row in rows if _verdict(key, row) == verdict]
            if titles:
                clauses.append(f"{letters[pair.run]} is {verdict} than A in {in_prose(titles)}")
    if len(comparison.pairs) == 1:
        return "; ".join(clauses) or "B is not clearly better or worse than A"
    if len(clauses) > 2:
        return f"Several of the {len(comparison.runs)} runs differ clearly from A"
    return "; ".join(clauses) or "No run is clearly better or worse than A"


def _cells(measure: str, difference: Difference) -> list[str]:
    return [
        signed(difference.mean),
        f"{signed(difference.low)} to {signed(difference.high)}",
        p_value(difference.p),
        f"{difference.n_higher}, {difference.n_lower}",
        _verdict(measure, difference),
    ]


def _what_differs(comparison: RunComparison) -> Iterator[tuple[str, dict[str, list[str]]]]:
    for title in "settings", "data", "code":
        rows: dict[str, list[Any]] = getattr(comparison, title)
        yield title, {key: list(map(_as_text, values)) for key, values in rows.items()}


def _what_is_the_same(comparison: RunComparison) -> str:
    same = [title for title, rows in _what_differs(comparison) if not rows]
    return f"The runs have the same {in_prose(same)}." if same else ""


def _as_text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_text, value))}]"
    if value is None:
        return "not set"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _print_what_differs(out: Console, comparison: RunComparison) -> None:
    table = terminal.table("what differs", *_letters(comparison).values())
    for column in table.columns:
        column.overflow = "fold"
    remarks = []
    # Two recipes differ in nearly all of their own settings.
    hidden = Recipe.model_fields if "recipe" in comparison.settings else {}
    for title, rows in _what_differs(comparison):
        shown = [key for key in rows if key.partition(".")[0] not in hidden][:_MAX_KEYS]
        for key in shown:
            table.add_row(*map(escape_controls, [key, *rows[key]]))
        if len(rows) > len(shown):
            remarks.append(f"--json and --report list {len(rows) - len(shown)} more {title}.")
    if table.row_count:
        out.print(table)
    out.print(" ".join([*remarks, _what_is_the_same(comparison)]).strip())


def _print_pair(out: Console, pair: Pair, letter: str) -> None:
    extent = f"{counted(pair.n_recordings, 'recording')} of {counted(pair.n_subjects, 'subject')}"
    out.print(f"\n{letter} minus A, on {extent}", style="bold")
    for note in pair.notes:
        out.print(note, style="yellow")
    table = terminal.table("metric", *_HEADINGS)
    for measure, difference in pair.differences.items():
        table.add_row(MEASURES[measure], *_cells(measure, difference))
    out.print(table)
    for kind, measure in _CHANGES.items():
        changes: list[Change] = getattr(pair, kind)
        better = [change for change in reversed(changes) if change.after > change.before]
        worse = [change for change in changes if change.after < change.before]
        for direction, selected in ("better", better), ("worse", worse):
            if selected:
                title = f"{kind.capitalize()} with {direction} {measure} ({len(selected)})"
                out.print(escape_controls(f"{title}: {_first_changes(selected)}"))


def _first_changes(changes: Sequence[Change]) -> str:
    """A clip's change is all or nothing, so it needs no number."""
    texts = [
        change.name + f" {signed(change.after - change.before)}" * (not change.detail)
        for change in changes[:_MAX_CHANGES]
    ]
    return ", ".join(texts) + ", ..." * (len(changes) > _MAX_CHANGES)


def _describe_choice(comparison: RunComparison, choice: Choice) -> Iterator[str]:
    letters = _letters(comparison)
    best = next(run for run in comparison.runs if run.name == choice.best)
    yield (
        f"The best macro-F1 is that of {letters[best.name]} ({best.label}): "
        f"{format_number(best.macro_f1)}, with accuracy {format_number(best.accuracy)}."
    )
    nested = choice.nested
    if nested is None:
        yield f"The best of several scores tends to be optimistic, and {choice.note}"
        return
    interval = " to ".join(map(format_number, nested.intervals.get("accuracy", ())))
    yield (
        "The best of several scores tends to be optimistic. Choosing on other subjects gives "
        f"macro-F1 {format_number(nested.macro_f1)} and accuracy {format_number(nested.accuracy)} "
        f"({interval}), which is the score to expect."
    )
    counts = [
        f"{letters[name]} for {counted(count, 'group')}"
        for name, count in nested.chosen.items()
        if count
    ]
    yield f"The choice was made anew for each group of subjects: {in_prose(counts)}."
