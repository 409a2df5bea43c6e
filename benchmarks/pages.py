"""Writing measured tables into the docs, each under a comment that names it."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def write_tables(page: str, tables: dict[str, list[list[str]]]) -> None:
    text = (DOCS / page).read_text()
    for name, (head, *body) in tables.items():
        lines = [f"| {' | '.join(cells)} |\n" for cells in (head, ["---"] * len(head), *body)]
        text = re.sub(rf"(<!-- {name} -->\n)(\|.*\n)*", rf"\1{''.join(lines)}", text)
    (DOCS / page).write_text(text)
