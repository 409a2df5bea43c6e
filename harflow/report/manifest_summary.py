"""The output of `harflow manifest`: the files that it matched, and those that it left out."""

from collections import Counter, defaultdict

from harflow.captures.manifest_writer.drafts import Draft
from harflow.core.wording import counted
from harflow.report import terminal
from harflow.report.terminal import escape_controls

_MAX_VALUES = 40
_MAX_PATHS = 10


def show(draft: Draft) -> None:
    console = terminal.console()
    n_recordings = len({row["recording"] for row in draft.rows})
    files, recordings = counted(len(draft.rows), "file"), counted(n_recordings, "recording")
    console.print(f"Matched {files}, in {recordings}.", style="bold")
    for column in ("subject", "label", "environment", "sensor", "quantity"):
        rows = draft.annotations if column == "label" and draft.annotations else draft.rows
        counts = Counter(row[column] for row in rows if column in row)
        values = [f"{value} ({count})" for value, count in sorted(counts.items())]
        if values:
            listing = _truncated_list(values, _MAX_VALUES)
            console.print(escape_controls(f"  {column}, {len(values)}: {listing}"))

    console.print(f"Left out {counted(len(draft.left_out), 'file')}.", style="bold")
    by_reason = defaultdict(list)
    for path, reason in draft.left_out.items():
        by_reason[reason].append(path)
    for reason, paths in by_reason.items():
        listing = _truncated_list(paths, _MAX_PATHS)
        console.print(escape_controls(f"  {len(paths)}, as {reason}: {listing}"))


def _truncated_list(items: list[str], limit: int) -> str:
    return ", ".join(items[:limit]) + (f" and {len(items) - limit} more" if items[limit:] else "")
