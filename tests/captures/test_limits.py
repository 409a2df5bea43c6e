import os
import struct
import tracemalloc
from io import BytesIO

import openpyxl
import pytest
import samples
from samples import csv, look

import harflow
from harflow.captures import limits


def error_message(path):
    """Return the error message, and check that it came before any large allocation."""
    tracemalloc.start()
    with pytest.raises(harflow.InputError) as caught:
        harflow.read(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 30e6
    return str(caught.value)


@pytest.mark.parametrize(
    ("start", "size", "message"),
    [
        (samples.intel(), limits.MAX_FILE_BYTES, "over the limit of 4,000 MB"),
        ((csv() * 400).encode(), limits.MAX_TEXT_BYTES, "over the limit of 1,000 MB"),
        (samples.zipped({"a": ""}), limits.MAX_ARCHIVE_BYTES, "archive of 1,000 MB"),
        (b"\1", 3 * 10**9, "no samples in a format"),
    ],
    ids=["binary", "text", "zip", "unknown"],
)
def test_a_huge_file_is_refused_unread(tmp_path, start, size, message):
    path = tmp_path / "huge"
    path.write_bytes(start)
    os.truncate(path, size + 1)
    assert message in error_message(path)


@pytest.mark.parametrize(
    ("before", "line"), [("", 1), (csv(), 42), (csv() * 400, 16401)], ids=range(3)
)
def test_an_endless_line_is_refused_by_its_number(tmp_path, before, line):
    path = tmp_path / "long"
    path.write_text(before + "1.5," * 500_000)
    assert f"line {line} is longer than the limit of 100,000" in error_message(path)


def test_an_archive_is_judged_by_what_it_unpacks_to(tmp_path):
    content = bytearray(samples.zipped({"acc.csv": csv() * 100}))
    size_offset = content.rindex(b"PK\x01\x02") + 24
    struct.pack_into("<I", content, size_offset, 3 * 10**9)
    path = tmp_path / "a.zip"
    path.write_bytes(content)
    assert "unpacks to 3,000 MB" in error_message(path)
    struct.pack_into("<I", content, size_offset, 500)
    path.write_bytes(content)
    assert "damaged archive" in error_message(path)


def test_nested_archives_and_too_many_members_are_refused(tmp_path):
    with pytest.raises(harflow.InputError, match="archive inside an archive"):
        look(tmp_path, samples.zipped({"in.zip": samples.zipped({"acc.csv": csv()})}))
    with pytest.raises(harflow.InputError, match="10,000 files"):
        look(tmp_path, samples.zipped(dict.fromkeys(map(str, range(10_001)), "")))


def test_a_stray_cell_does_not_claim_all_memory(tmp_path):
    book = openpyxl.load_workbook(BytesIO(samples.xlsx(data=samples.ROWS)))
    book["data"]["XFD1000000"] = 1
    path = tmp_path / "a.xlsx"
    book.save(path)
    assert "stray cell" in error_message(path)


def test_a_pipe_is_refused_without_blocking(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "is not a file" in error_message(tmp_path / "pipe")
