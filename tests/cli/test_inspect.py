import csv
import json
import re
import sys

import numpy as np
import pytest
import samples
from matplotlib.image import imread
from support import CHECKOUT, run_stages, shell
from typer.testing import CliRunner

import harflow
from harflow.captures.formats import format_names
from harflow.cli import app
from harflow.report.panels import columns, panels


def inspect(path, *options):
    process = CliRunner().invoke(
        app, ["inspect", str(path), "--json", *map(str, options)], catch_exceptions=False
    )
    return json.loads(process.stdout)


def test_every_real_sample_is_as_expected(datasets):
    with (datasets / "formats/expected.csv").open() as file:
        expected = list(csv.DictReader(file))
    assert len(expected) > 40
    for row in expected:
        path = datasets / "formats" / row["path"]
        if row["note"].startswith("refuse"):
            with pytest.raises(
                harflow.InputError, match="counts" if "counts" in row["note"] else "empty"
            ):
                inspect(path)
            continue
        alike = [
            stream
            for stream in inspect(path)["streams"]
            if stream["samples"] == int(row["samples"])
        ]
        assert alike, path
        if row["rate_hz"]:
            assert alike[0]["rate_hz"] == pytest.approx(float(row["rate_hz"]), rel=0.01), path


def test_real_picoscenes_files_are_read(datasets):
    paths = list((datasets / "formats/picoscenes").iterdir())
    assert paths
    for path in paths:
        assert inspect(path)["format"] == "picoscenes"


def test_the_table_and_the_json_tell_the_same(tmp_path):
    (tmp_path / "[red]a").write_text(samples.csv([*samples.ROWS, samples.ROWS[-1]]))
    assert inspect(tmp_path / "[red]a") == {
        "format": "table",
        "streams": [
            {"name": "imu.acc", "kind": "acc", "samples": 41, "kept": 40, "rate_hz": 50}
            | {"duration_s": 0.8, "unit": "m/s^2", "shape": [3]}
        ],
        "warnings": ["samples that repeated a timestamp and its values were dropped"],
    }
    words = " ".join(shell("harflow", "inspect", "[red]a", cwd=tmp_path).stdout.split())
    assert words.startswith("[red]a: table")
    assert "imu.acc 41 40 50 0.80 m/s^2 3 warning: samples that repeated" in words


def test_a_message_names_the_option_that_mends_it(tmp_path):
    (tmp_path / "a.txt").write_text(samples.csv(row[1:] for row in samples.ROWS))
    process = shell("harflow", "inspect", "a.txt", "--json", cwd=tmp_path, status=2)
    assert (process.stdout, process.stderr[:12]) == ("", "error: a.txt")
    assert "On the command line, use --rate-hz." in process.stderr
    assert inspect(tmp_path / "a.txt", "--rate-hz", 8)["streams"][0]["duration_s"] == 5


def test_inspect_starts_without_the_stack(tmp_path):
    (tmp_path / "a").write_text(samples.csv())
    script = "import sys, harflow.cli as c; c.app(['inspect', 'a'], standalone_mode=False)"
    loaded = shell(sys.executable, "-c", f"{script}; print(*sys.modules)", cwd=tmp_path).stdout
    assert "imu.acc" in loaded
    assert not {"scipy", "pandas", "matplotlib", "prefect", "mlflow", "dvc"} & set(loaded.split())


def test_read_warns_of_each_repair(tmp_path):
    (tmp_path / "a").write_bytes(samples.intel()[:-9])
    with pytest.warns(UserWarning, match="a: records that were cut off"):
        (stream,) = harflow.read(str(tmp_path / "a"))
    assert stream.values.shape == (39, 30, 3, 1)


@pytest.mark.parametrize(
    "content",
    [
        samples.intel(),
        samples.nexmon(),
        samples.xethru_datafloat(),
        samples.npz(),
        samples.csv().encode(),
        samples.ancortek(samples.channel(400, 16)).encode(),
        samples.ancortek(samples.channel(400, 16), bandwidth_hz=0).encode(),
    ],
    ids=["csi", "one antenna", "uwb without a rate", "doppler", "acc", "fmcw", "cw"],
)
def test_every_kind_of_stream_has_a_picture(tmp_path, content):
    (tmp_path / "$a^$").write_bytes(content)
    inspect(tmp_path / "$a^$", "--plot", tmp_path / "a.png")
    coloured = np.ptp(imread(tmp_path / "a.png")[..., :3], axis=2) > 0.2
    assert coloured.mean() > 0.005


def test_a_picture_shows_a_target_where_physics_puts_it(tmp_path):
    time_s = np.arange(1000 * 64) / 64_000
    range_m, carrier_hz = 6 - time_s, 5.8e9 + 4e8 * (time_s * 1000 % 1 - 0.5)
    beat = 500 * np.exp(4j * np.pi * carrier_hz * range_m / 299_792_458)
    (stream,) = samples.look(tmp_path, samples.ancortek(beat, 64))[0].streams
    peaks = [panel.rows[columns(panel.stream)[1][500].argmax()] for panel in panels(stream)]
    assert peaks == [pytest.approx(5.5, abs=0.375), pytest.approx(38.7, abs=3)]


PLUGIN = """
import numpy as np
import harflow


@harflow.register("format")
def acme(content):
    if not content.startswith(b"ACME"):
        return None
    rows = np.frombuffer(content, "<f8", offset=4).reshape(-1, 4)
    return [harflow.Stream("acme.acc", "m/s^2", rows[:, 0], rows[:, 1:], 50, 25, ("x", "y", "z"))]
"""


def test_a_user_adds_a_format(tmp_path):
    rows = np.array(samples.ROWS[1:])
    (tmp_path / "a.bin").write_bytes(b"ACME" + rows[np.r_[:9, 10, 9, 11:40]].tobytes())
    (tmp_path / "cut.bin").write_bytes(b"ACME123")
    (tmp_path / "acme_format.py").write_text(PLUGIN)
    (tmp_path / "params.yaml").write_text("plugins: acme_format.py\n")
    report = json.loads(shell("harflow", "inspect", "a.bin", "--json", cwd=tmp_path).stdout)
    assert (report["format"], report["warnings"]) == ("acme", ["samples out of order were sorted"])

    (tmp_path / "manifest.csv").write_text(
        "recording,subject,label,format,path\na,s1,x,acme,a.bin\nb,s2,y,,cut.bin\n"
    )
    (tmp_path / "params.yaml").write_text("plugins: acme_format.py\ndata: .\n")
    shell(sys.executable, "-m", "harflow.tasks", "ingest", cwd=tmp_path)
    assert 'cut.bin,"the reader acme fails' in (tmp_path / "reports/rejected.csv").read_text()


def test_a_copy_that_was_saved_differently_still_leaks(tmp_path):
    (tmp_path / "a.csv").write_text(samples.csv())
    (tmp_path / "b.xlsx").write_bytes(samples.xlsx(data=samples.ROWS))
    (tmp_path / "manifest.csv").write_text(
        "recording,subject,label,path\na,1,x,a.csv\nb,2,x,b.xlsx"
    )
    with pytest.raises(harflow.InputError, match=r"line 3: 'b.xlsx' has the same content .*line 2"):
        run_stages(tmp_path / "work", tmp_path, until="ingest")


def test_a_changed_meta_file_is_read_again(tmp_path):
    (captures := tmp_path / "in").mkdir()
    (captures / "a.dat").write_bytes(samples.xethru_baseband())
    (captures / "manifest.csv").write_text("recording,subject,label,rate_hz,path\na,1,x,9,a.dat")
    for meta, computed in ((b"1", ["a"]), (b"1", []), (b"2", ["a"])):
        (captures / "xethru_recording_meta.dat").write_bytes(meta)
        assert run_stages(tmp_path / "work", captures, until="ingest")["ingest"] == computed


def test_the_docs_list_every_format_once():
    table = (
        (CHECKOUT / "docs/reference/formats.md")
        .read_text()
        .split("## The formats")[1]
        .split("###")[0]
    )
    assert sorted(re.findall(r"(?m)^\| `(\w+)`", table)) == sorted(format_names())
