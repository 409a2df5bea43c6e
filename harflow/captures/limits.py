"""How large an input may be. docs/reference/formats.md gives the reason for each limit."""

from harflow.captures.capture import CaptureError

MAX_FILE_BYTES = 4_000_000_000
MAX_CWA_BYTES = 1_200_000_000
MAX_TEXT_BYTES = 1_000_000_000
MAX_JSON_BYTES = 500_000_000
MAX_SHEET_BYTES = 100_000_000
MAX_CONFIGURATION_BYTES = 10_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_ARCHIVE_BYTES = 1_000_000_000
MAX_ARCHIVE_FILES = 10_000
MAX_WORKBOOK_BYTES = 500_000_000
MAX_WORKBOOK_CELLS = 20_000_000
MAX_ARRAY_BYTES = 2_000_000_000
MAX_VARIABLES = 10_000


def check_size(size: int, limit: int, lead_in: str, advice: str) -> None:
    if size > limit:
        raise CaptureError(
            f"{lead_in} {size / 1e6:,.0f} MB, over the limit of {limit / 1e6:,.0f} MB. {advice}"
        )


def check_lines(text: str) -> None:
    start = 0
    while start + MAX_LINE_CHARACTERS < len(text):
        end = text.rfind("\n", start, start + MAX_LINE_CHARACTERS + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            raise CaptureError(
                f"line {line} is longer than the limit of {MAX_LINE_CHARACTERS:,} characters. "
                "Export it with one row on each line."
            )
        start = end + 1
