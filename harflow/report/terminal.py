"""Results on standard output, in which a user's text stays text."""

import re

from rich import box
from rich.console import Console
from rich.table import Table


def console() -> Console:
    out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    if not out.is_terminal:
        out.width = 200
    return out


def table(first: str, *numbers: str) -> Table:
    """A column of names, and columns that are set to the right."""
    made = Table(box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False)
    made.add_column(first, overflow="fold")
    for heading in numbers:
        made.add_column(heading, justify="right")
    return made


def figure(value: float | None, places: int = 3) -> str:
    return "n/a" if value is None else f"{value:.{places}f}"


def printable(text: str) -> str:
    """A file's name may hold characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", lambda match: ascii(match[0])[1:-1], text)
