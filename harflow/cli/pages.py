"""The option `--report FILE`, by which a command writes its result as a page."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from harflow.core.errors import InputError
from harflow.core.files import write_if_changed

ReportFile = Annotated[
    Path | None,
    typer.Option(
        "--report", metavar="FILE", dir_okay=False, help="Also write the result as an HTML page."
    ),
]


def check_page_file(file: Path | None) -> None:
    """In `--report a.csv b.csv`, the page's name was forgotten, and a capture would be lost."""
    if file and file.suffix.lower() not in (".html", ".htm") and file.exists():
        raise InputError(
            f"--report {file} would overwrite a file that is no page. Give a name ending in .html."
        )


def write_page(file: Path, page: str) -> None:
    """A file's name may have bytes that are no text, and the page quotes such names."""
    write_if_changed(file, page.encode(errors="backslashreplace"))
    print(f"Wrote {file}", file=sys.stderr)
