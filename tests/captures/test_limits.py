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


def refusal(path):
    """The message, which must come before any real work."""
    tracemalloc.start()
    with pytest.raises(harflow.InputError) as caught:
        harflow.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
    return str(caught.value)


@pytest.mark.parametrize(
    ("start", "size", "message"),
    [
        (samples.intel(), limits.FILE_BYTES, "over the limit of 4,000 MB"),
        ((csv() * 400).encode(), limits.TEXT_BYTES, "over the limit of 1,000 MB"),
        (samples.zipped({"a": ""}), limits.ARCHIVE_BYTES, "archive of 1,000 MB"),
        (b"\1", 3 * 10**9, "no samples in a format"),
    ],
    ids=["binary", "text", "zip", "unknown"],
)
def test_a_huge_file_is_refused_unread(tmp_path, start, size, message):
    (path := tmp_path / "huge").write_bytes(start)
    os.truncate(path, size + 1)
    assert message in refusal(path)


@pytest.mark.parametrize(
    ("before", "line"), [("", 1), (csv(), 42), (csv() * 400, 16401)], ids=range(3)
)
def test_an_endless_line_is_refused_by_its_number(tmp_path, before, line):
    (path := tmp_path / "long").write_text(before + "1.5," * 500_000)
    assert f"line {line} is longer than the limit of 100,000" in refusal(path)


def test_an_archive_is_judged_by_what_it_unpacks_to(tmp_path):
    content = bytearray(samples.zipped({"acc.csv": csv() * 100}))
    size_at = content.rindex(b"PK\x01\x02") + 24
    struct.pack_into("<I", content, size_at, 3 * 10**9)
    (path := tmp_path / "a.zip").write_bytes(content)
    assert "unpacks to 3,000 MB" in refusal(path)
    struct.pack_into("<I", content, size_at, 500)
    path.write_bytes(content)
    assert "damaged archive" in refusal(path)


def test_archives_do_not_nest_or_teem(tmp_path):
    with pytest.raises(harflow.InputError, match="archive inside an archive"):
        look(tmp_path, samples.zipped({"in.zip": samples.zipped({"acc.csv": csv()})}))
    with pytest.raises(harflow.InputError, match="10,000 files"):
        look(tmp_path, samples.zipped(dict.fromkeys(map(str, range(10_001)), "")))


def test_a_stray_cell_does_not_claim_all_memory(tmp_path):
    book = openpyxl.load_workbook(BytesIO(samples.xlsx(data=samples.ROWS)))
    book["data"]["XFD1000000"] = 1
    book.save(path := tmp_path / "a.xlsx")
    assert "stray cell" in refusal(path)


def test_what_is_no_file_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "is not a file" in refusal(tmp_path / "pipe")
