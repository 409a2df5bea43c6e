import pandas as pd
import pytest
from samples import csv
from support import shell

from harflow import InputError
from harflow.captures.manifest import read_manifest
from harflow.captures.manifest_writer import drafts
from harflow.captures.manifest_writer.layouts import from_layout
from harflow.captures.manifest_writer.patterns import from_pattern
from harflow.captures.manifest_writer.repeats import leave_out_repeats
from harflow.simulate.phone import write_phone_recordings


def create_files(folder, *paths):
    for path in paths:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(path)
    return folder


def columns(draft, *names):
    return [tuple(row.get(name) for name in names) for row in draft.rows]


def test_the_command_shows_what_it_matched_and_left_out(tmp_path):
    create_files(tmp_path, "01/sit_down_2.DAT", "NA/walk_1.dat", "NA/notes.txt", "NA/.DS_Store")
    command = "harflow", "manifest", ".", "--pattern", "{subject}/{label}_{trial}.dat"
    output = shell(*command, cwd=tmp_path).stdout
    assert "Matched 2 files" in output
    assert "label, 2: sit_down (1), walk (1)" in output
    assert "1, as the path does not fit the pattern: NA/notes.txt" in output
    recordings = [
        (recording.name, recording.subject, recording.label)
        for recording in read_manifest(tmp_path)
    ]
    assert recordings == [("01_sit_down_2", "01", "sit_down"), ("NA_walk_1", "NA", "walk")]

    shell(*command, cwd=tmp_path)
    (tmp_path / "manifest.csv").write_text("my edits")
    assert "--force" in shell(*command, cwd=tmp_path, status=2).stderr
    assert (tmp_path / "manifest.csv").read_text() == "my edits"
    shell(*command, "--force", cwd=tmp_path)
    assert len(read_manifest(tmp_path)) == 2


@pytest.mark.parametrize(
    ("pattern", "paths", "recordings"),
    [
        ("{subject}/{label}/*.dat", ["a/x/1.dat", "a/x/2.dat"], ["a_x_1", "a_x_2"]),
        ("{subject}_{label}.*", ["a_x.csv", "a_x.dat"], ["a_x", "a_x"]),
        ("{subject}\\{label}\\{sensor}.csv", ["a/x/hip.csv", "a/x/arm.csv"], ["a_x", "a_x"]),
        ("{subject}/{label}/{part}", ["a/x/p.csv", "a/x/q.dat"], ["a_x", "a_x"]),
        ("**/{subject}-{label}", ["a-x", "d/e/a-x"], ["a_x", "d_e_a_x"]),
        ("{subject}/{subject}_{label}", ["a/a_x", "a/b_x"], ["a_x"]),
        ("{subject}/{label}", ["a/b_c", "a_b/c"], ["a_b_c", "a_b_c (2)"]),
    ],
)
def test_which_files_make_a_recording(tmp_path, pattern, paths, recordings):
    draft = from_pattern(create_files(tmp_path, *paths), pattern)
    assert [row["recording"] for row in draft.rows] == recordings


def test_a_quantity_is_taken_from_an_apps_file_names(tmp_path):
    create_files(tmp_path, "a/x/Gyroscope.csv", "a/x/Metadata.csv")
    draft = from_pattern(tmp_path, "{subject}/{label}/{quantity}.csv")
    assert columns(draft, "quantity") == [("gyro",)]
    assert draft.left_out == {"a/x/Metadata.csv": "'metadata' is not a known quantity"}


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{label}.dat", "no {subject}"),
        ("{subject/x", "brace"),
        ("{subject}/{}", "not a valid field"),
        ("{subject}/{lable}", "Did you mean 'label'"),
    ],
)
def test_a_faulty_pattern_is_explained(tmp_path, pattern, message):
    with pytest.raises(InputError, match=message):
        from_pattern(tmp_path, pattern)


def test_names_stay_text_in_the_sheet_and_come_back_whole(tmp_path):
    create_files(tmp_path, "=1+1/café, noir", "b/line\nbreak")
    draft = from_pattern(tmp_path, "{subject}/{label}")
    drafts.save(draft, tmp_path, force=False)
    assert pd.read_csv(tmp_path / "manifest.csv")["subject"].tolist() == ["'=1+1"]
    assert [(recording.subject, recording.label) for recording in read_manifest(tmp_path)] == [
        ("=1+1", "café, noir")
    ]
    assert list(draft.left_out) == ["b/line\nbreak"]


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        (
            "SisFall",
            {
                "SA01/D19_SA01_R01.txt": ("SA01", "jump"),
                "SA01/F15_SA01_R02.txt": ("SA01", "fall_sideways_seated"),
                "SA15/D17_SE15_R01.txt": ("SA15", "get_into_car"),
                "SA15/F16_SA15_R01.txt": None,
                "Readme.txt": None,
            },
        ),
        (
            "wiar",
            {
                "volunteerD_1/csi_a12_3.dat": ("volunteer_d", "walk"),
                "volunteerD_2/csi_a12_3.dat": ("volunteer_d", "walk"),
                "volunteer_10/volunteer_10/csi_a16_1.dat": ("volunteer_10", "squat"),
                "volunteer_a_all_data/csi_a1_30.dat": ("volunteer_a", "horizontal_arm_wave"),
                "distance_factor_activity_data/1_alldata/csi_a1_1.dat": None,
            },
        ),
        (
            "glasgow",
            {
                "1 December 2017 Dataset/6P36A06R01.dat": ("C1P36", "fall"),
                "4 July 2018 Dataset/2P36A02R1.dat": ("C4P36", "sit_down"),
                "4 July 2018 Dataset/2P36A03R1.dat": None,
                "4 July 2018 Dataset/4P64A04R3 - Copy.dat": None,
            },
        ),
    ],
)
def test_a_layout_gives_each_files_subject_and_label(tmp_path, layout, expected):
    draft = from_layout(create_files(tmp_path, *expected), layout)
    described = {row["path"]: (row["subject"], row["label"]) for row in draft.rows}
    assert described | dict.fromkeys(draft.left_out) == expected


@pytest.mark.parametrize("name", ["umafall", "hapt", "glasgow"])
def test_a_layout_gives_the_published_manifest(datasets, name):
    draft = from_layout(datasets / name, name)
    for sheet, rows in (("manifest", draft.rows), ("annotations", draft.annotations)):
        if rows or sheet == "manifest":
            published = pd.read_csv(datasets / name / f"{sheet}.csv", dtype=str)
            drafted = pd.DataFrame(rows)[published.columns]
            numeric = {column: float for column in published if column.endswith("_s")}
            assert sorted(map(tuple, drafted.astype(numeric).values)) == sorted(
                map(tuple, published.astype(numeric).values)
            )


def test_two_files_of_one_stream_are_not_both_listed(tmp_path):
    acc, gyro = csv(), csv().replace("acc", "gyro").replace("(g)", "(rad/s)")
    for name, content in {"a": acc, "b": gyro, "c": acc}.items():
        (tmp_path / f"s1_walk_{name}.csv").write_text(content)
    draft = from_pattern(tmp_path, "{subject}_{label}_{part}.csv")
    leave_out_repeats(draft, tmp_path)
    assert columns(draft, "path") == [("s1_walk_a.csv",), ("s1_walk_b.csv",)]
    assert "another file of its recording holds imu.acc" in draft.left_out["s1_walk_c.csv"]


def test_a_simulated_table_stays_marked_in_a_manifest_that_is_written_anew(tmp_path):
    write_phone_recordings(tmp_path, subjects=1, long_s=5)
    (tmp_path / "s01/walk_1.csv").write_text("time (s),acc x (g)\n0,1\n")
    rows = from_pattern(tmp_path, "{subject}/{label}_{trial}.csv").rows
    assert len(rows) == 12
    assert [row["path"] for row in rows if row.get("simulated") != "true"] == ["s01/walk_1.csv"]
