"""How large an input may be. Each limit lies above real use; docs/formats.md gives the reasons."""

from harflow.captures.capture import CaptureError

FILE_BYTES = 4_000_000_000
TEXT_BYTES = 1_000_000_000
SHEET_BYTES = 100_000_000
LINE_CHARACTERS = 100_000
ARCHIVE_BYTES = 1_000_000_000
ARCHIVE_FILES = 10_000
WORKBOOK_BYTES = 500_000_000
WORKBOOK_CELLS = 20_000_000


def check_size(size: int, limit: int, measure: str, fix: str) -> None:
    if size > limit:
        raise CaptureError(
            f"{measure} {size / 1e6:,.0f} MB, over the limit of {limit / 1e6:,.0f} MB. {fix}"
        )


def check_lines(text: str) -> None:
    start = 0
    while start + LINE_CHARACTERS < len(text):
        end = text.rfind("\n", start, start + LINE_CHARACTERS + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            raise CaptureError(
                f"line {line} is longer than the limit of {LINE_CHARACTERS:,} characters. "
                "Export it with one row on each line."
            )
        start = end + 1
