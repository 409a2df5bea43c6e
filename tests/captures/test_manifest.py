import pytest
from samples import xlsx

from harflow.captures.manifest import read_manifest
from harflow.captures.recording import read_recording
from harflow.core.errors import InputError

HEADER = "recording,subject,label,path"
MANIFEST = f"{HEADER}\nr1,01,café,in/a.csv\nr2,NA,sit down,in/b.csv\n"
UNLABELLED = "recording,subject,path\nr1,s1,in/a.csv\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "in").mkdir()
    for name, start_s in (("a", 1.7e9), ("b", 1.7e9 + 0.25), ("copy", 1.7e9), ("relative", 33)):
        rows = (f"{start_s + n / 10},{n},0,1\n" for n in range(10))
        (tmp_path / f"in/{name}.csv").write_text("t (s),x (g),y (g),z (g)\n" + "".join(rows))

    def read(manifest, annotations=None):
        content = manifest if isinstance(manifest, bytes) else manifest.encode()
        (tmp_path / "manifest.csv").write_bytes(content)
        if annotations:
            (tmp_path / "annotations.csv").write_text(
                "recording,start_s,end_s,label\n" + annotations
            )
        return read_manifest(tmp_path)

    return read


@pytest.mark.parametrize(
    "saved",
    [
        MANIFEST,
        MANIFEST.encode("utf-16"),
        MANIFEST.encode("cp1252"),
        MANIFEST.encode() + b"# added in Notepad \x96 later\n",
        MANIFEST.replace("é", "e\u0301"),
        MANIFEST.replace(",", " ; ").replace("/", "\\"),
        "Trials of March\n\n" + MANIFEST.replace(HEADER, HEADER.upper()) + ",,,\n",
        MANIFEST.replace("path", "path,remark").replace("a.csv", 'a.csv,"two,\nlines"'),
    ],
)
def test_a_manifest_reads_the_same_however_it_was_saved(read, saved):
    actual = [
        (recording.name, recording.subject, recording.label, recording.sources[0].name)
        for recording in read(saved)
    ]
    assert actual == [("r1", "01", "café", "in/a.csv"), ("r2", "NA", "sit down", "in/b.csv")]


@pytest.mark.parametrize(
    ("code_page", "word"), [("cp1251", "падение"), ("gbk", "跌倒"), ("cp1250", "chůze")]
)
def test_the_names_of_its_files_show_a_manifests_code_page(read, tmp_path, code_page, word):
    (tmp_path / "in/a.csv").rename(tmp_path / f"{word}.csv")
    assert read(f"{HEADER}\nr,s,{word},{word}.csv".encode(code_page))[0].label == word


def test_both_sheets_may_be_workbooks(read, tmp_path):
    rows = [["March"], [], ["Recording", "SUBJECT", "Path"], [7, "01", "in\\a.csv"]]
    (tmp_path / "Manifest.xlsx").write_bytes(xlsx(about=[["a path"]], files=rows))
    times = [["recording", "Start (s)", "End (s)", "label"], [7, 0, 2.5, "NA"]]
    (tmp_path / "annotations.xlsx").write_bytes(xlsx(times=times))
    (recording,) = read_manifest(tmp_path)
    assert (recording.name, recording.subject, recording.annotations) == (
        "7",
        "01",
        [(0, 2.5, "NA")],
    )
    (tmp_path / "annotations.xlsx").write_bytes(xlsx(times=[*times, [], [7, 2, 3, "sit"]]))
    with pytest.raises(InputError, match=r"annotations\.xlsx, line 4: it overlaps line 2"):
        read_manifest(tmp_path)


def with_column(name, value):
    return MANIFEST.replace("path", f"path,{name}").replace("b.csv", f"b.csv,{value}")


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        ("", "line 1: there is no header row"),
        (HEADER, "line 1: there is a header but no rows"),
        (MANIFEST.replace("subject", "subjct"), "line 1: .* no subject column. Rename 'subjct'"),
        (MANIFEST.replace("path", "path,label"), "line 1: there are two label columns"),
        (MANIFEST.replace("NA", ""), "line 3: its subject is empty"),
        (MANIFEST.replace("sit down", ""), "line 3: 'r2' has no label"),
        (MANIFEST.replace("sit down", "sit, down"), "line 3: it has more cells"),
        (MANIFEST.replace("sit down", "sit\0"), "line 3: its label holds a control character"),
        (MANIFEST.replace("b.csv", "c.csv"), "line 3: the file 'in/c.csv' does not exist"),
        (MANIFEST.replace("\nr2", "\n\n\nr1"), "line 5: its label .* line 2"),
        (MANIFEST + "r3,na,walk,in/relative.csv", "line 4: the subject 'na' differs only by case"),
        (MANIFEST + "r3,01,Café,in/relative.csv", "line 4: the label 'Café' differs only by case"),
        (MANIFEST + "r1,01,café,in/a.csv", "line 4: it repeats line 2"),
        (MANIFEST + "r3,03,walk,in/copy.csv", r"line 4: .* same content .*\(line 2\)"),
        (with_column("rate_hz", "fast"), "line 3: rate_hz is 'fast'"),
        (with_column("rate_hz", "0"), "line 3: rate_hz is 0"),
        (with_column("rate_hz", "1.000"), "line 3: rate_hz may be 1 or 1000"),
        (with_column("unit", "furlong"), "line 3: 'furlong' is not a known unit"),
        (with_column("quantity", "gyros"), "line 3: .* Did you mean 'gyro'"),
        (with_column("format", "intel"), "line 3: .* Did you mean 'intel5300'"),
    ],
)
def test_a_faulty_manifest_gives_the_line(read, manifest, message):
    with pytest.raises(InputError, match=f"manifest.csv, {message}"):
        read(manifest)


def test_identical_damaged_files_do_not_stop_the_run(read, tmp_path):
    for name in "ab":
        (tmp_path / f"in/{name}.csv").write_text("t,x,y,z\n")
    assert len(read(MANIFEST)) == 2


def test_annotations_come_sorted_and_may_touch(read):
    (recording,) = read(UNLABELLED, "r1,2.5,4,sit\nr1,0,2.5,walk\n")
    assert recording.annotations == [(0, 2.5, "walk"), (2.5, 4, "sit")]


@pytest.mark.parametrize(
    ("annotations", "message"),
    [
        ("r1,0,3,walk\nr1,2,4,sit", "line 3: it overlaps line 2"),
        ("r1,3,3,walk", "line 2: it runs from 3 s to 3 s"),
        ("r1,NaN,3,walk", "line 2: it lacks a start"),
        ("r1,0:30,45,walk", "line 2: start_s is '0:30'"),
        ('r1,0.5,2.5,walk\nr1,3,"1,200",sit', "line 3: '1,200' is ambiguous"),
        ("r9,0,3,walk", "line 2: the manifest has no recording 'r9'"),
    ],
)
def test_faulty_annotations_give_the_line(read, annotations, message):
    with pytest.raises(InputError, match=f"annotations.csv, {message}"):
        read(UNLABELLED, annotations)


def test_files_are_aligned_by_absolute_time_and_by_offset(read):
    rows = ["in/b.csv,first,", "in/a.csv,earlier,", "in/relative.csv,later,1.5"]
    (recording,) = read(f"{HEADER},sensor,offset_s\n" + "".join(f"r,s,x,{row}\n" for row in rows))
    starts_s = {
        stream.name: stream.time_s[0] for stream in read_recording(recording.sources).streams
    }
    assert starts_s == {"first.acc": 0, "earlier.acc": -0.25, "later.acc": 1.5}


def test_files_of_one_device_keep_its_clock(read, tmp_path):
    for name, unit, first_s in (("a", "m/s^2", 0.5), ("b", "rad/s", 0.25)):
        rows = "".join(f"{first_s + n / 10},{n},0,9\n" for n in range(10))
        (tmp_path / f"in/{name}.csv").write_text(
            f"Time (s),X ({unit}),Y ({unit}),Z ({unit})\n{rows}"
        )
    (recording,) = read(f"{HEADER}\nr,s,x,in/a.csv\nr,s,x,in/b.csv\n")
    assert [stream.time_s[0] for stream in read_recording(recording.sources).streams] == [0, -0.25]


def test_a_file_from_another_day_is_not_part_of_the_recording(read):
    (recording,) = read(f"{HEADER},sensor,offset_s\nr,s,x,in/a.csv\nr,s,x,in/b.csv,other,1e6\n")
    assert "offset_s" in read_recording(recording.sources).rejected[1]


def test_one_stream_never_replaces_another(read):
    (recording,) = read(f"{HEADER}\nr,s,x,in/a.csv\nr,s,x,in/b.csv\n")
    assert "sensor column" in read_recording(recording.sources).rejected[1]
