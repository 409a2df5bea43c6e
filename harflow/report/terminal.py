"""Terminal output that never interprets a user's text as markup or control codes."""

import re

from rich import box
from rich.console import Console
from rich.table import Table


def console() -> Console:
    result = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    if not result.is_terminal:
        result.width = 200
    return result


def table(name_heading: str, *number_headings: str) -> Table:
    """Make a table with a column of names, followed by right-aligned columns."""
    result = Table(box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False)
    result.add_column(name_heading, overflow="fold")
    for heading in number_headings:
        result.add_column(heading, justify="right")
    return result


def format_number(value: float | None, decimals: int = 3) -> str:
    return "n/a" if value is None else f"{value:.{decimals}f}"


def escape_controls(text: str) -> str:
    """Escape control characters, which a file's name may hold and a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", lambda match: ascii(match[0])[1:-1], text)
