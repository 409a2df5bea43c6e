"""What `harflow manifest` says of the files that it matched, and of those that it left out."""

from collections import Counter, defaultdict

from harflow.captures.manifest_writer.drafts import Draft
from harflow.report import terminal
from harflow.report.terminal import printable

_MOST_VALUES = 40
_MOST_PATHS = 10


def show(found: Draft) -> None:
    out = terminal.console()
    recordings = len({row["recording"] for row in found.rows})
    out.print(f"Matched {len(found.rows)} files, in {recordings} recordings.", style="bold")
    for column in ("subject", "label", "environment", "sensor", "quantity"):
        rows = found.annotations if column == "label" and found.annotations else found.rows
        counts = Counter(row[column] for row in rows if column in row)
        values = [f"{value} ({count})" for value, count in sorted(counts.items())]
        if values:
            out.print(printable(f"  {column}, {len(values)}: {_some(values, _MOST_VALUES)}"))

    out.print(f"Left out {len(found.left_out)} files.", style="bold")
    by_reason = defaultdict(list)
    for path, reason in found.left_out.items():
        by_reason[reason].append(path)
    for reason, paths in by_reason.items():
        out.print(printable(f"  {len(paths)}, as {reason}: {_some(paths, _MOST_PATHS)}"))


def _some(items: list[str], most: int) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if items[most:] else "")
