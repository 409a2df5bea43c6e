import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import files_that_hold, keep_rows, outputs, run_stages
from typer.testing import CliRunner

from harflow import InputError
from harflow.cli import app
from harflow.recipes import BUILT_IN, read_paper
from harflow.reproduction.configs import Configs
from harflow.reproduction.paper import check_rows
from harflow.workspace.folder import Workspace

STUDY = Path(__file__).with_name("study.yaml")
PLACES = "den@monday", "den@friday", "hall"
# Each person's classes are far apart, and the nearest other person has them the other way round.
TILTS = {"ann": (1, 2), "bo": (2.1, 1.1), "<i>cy</i>": (3, 4), "di": (4.1, 3.1)}


def write_people(folder):
    """The accelerometer tells a class only for a known person, and the gyroscope for anyone.

    In the hall the gyroscope is worn the other way round, and further from zero.
    """
    rng, rows = np.random.default_rng(0), []
    for subject, tilts in TILTS.items():
        for number in range(18):
            code, place = number % 2, PLACES[number % 3]
            turn = (code - 0.5) * (-3 if place == "hall" else 1)
            levels = [tilts[code]] * 3 + [turn, rng.normal(0, 0.01), rng.normal(0, 0.01)]
            columns = [
                f"{kind}_{axis} ({unit})"
                for kind, unit in (("acc", "m/s^2"), ("gyro", "rad/s"))
                for axis in "xyz"
            ]
            time_s = pd.Index(np.arange(40) / 20, name="time (s)")
            path = f"{len(rows)}.csv"
            pd.DataFrame(rng.normal(levels, 0.01, (40, 6)), time_s, columns).to_csv(folder / path)
            rows.append((f"r{len(rows)}", subject, ["sit", "walk"][code], place, path, True))
    columns = ["recording", "subject", "label", "environment", "path", "simulated"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "manifest.csv", index=False)


def reproduce(folder, *arguments, name=STUDY):
    command = ["reproduce", name, "--workspace", folder, *arguments]
    return CliRunner().invoke(app, list(map(str, command)), catch_exceptions=False).stdout


def rows_of(folder, key):
    return json.loads((folder / "reports/paper.json").read_text())["experiments"][key]["rows"]


def accuracies(row):
    figures = row["paper_protocol"], row["unseen_subjects"]
    return [entry and entry["measures"]["accuracy"] for entry in figures]


@pytest.fixture(scope="module")
def people(built_once):
    return built_once("people", write_people)


@pytest.fixture(scope="module")
def study(built_once, people):
    def fill(folder):
        only = [f"--only={key}" for key in ("alone", "places", "neighbours", "times")]
        (folder / "printed").write_text(reproduce(folder, "--data", people, *only))

    return built_once("reproduced", fill)


def test_a_model_that_only_knows_its_people_shows_the_whole_gap(study):
    accelerometer, gyroscope, _ = rows_of(study, "alone")
    assert (accuracies(accelerometer), accelerometer["gap"]["accuracy"]) == ([1, 0], 1)
    assert accelerometer["unseen_subjects"]["confusion"] == [[0, 36], [36, 0]]
    assert accelerometer["paper_protocol"]["by"] == {"subject": dict.fromkeys(TILTS, 1)}
    assert min(accuracies(gyroscope)) > 0.9
    printed = (study / "printed").read_text()
    (line,) = (line for line in printed.splitlines() if line.startswith(" accelerometer"))
    assert line.split()[1:] == ["1.000", "0.000", "0.000", "to", "0.000", "+1.000", "0.123"]
    assert "CHANGED" not in printed


def test_the_unseen_subjects_are_scikit_learns_and_those_of_a_run(study, people, tmp_path):
    manifest = pd.read_csv(people / "manifest.csv")
    means = pd.DataFrame(pd.read_csv(people / path).mean() for path in manifest["path"])

    def expected(kind, k):
        model = make_pipeline(StandardScaler(), KNeighborsClassifier(k))
        table, folds = means.filter(like=kind), LeaveOneGroupOut()
        scores = cross_val_score(model, table, manifest.label, groups=manifest.subject, cv=folds)
        return pytest.approx(scores.mean())

    curve = {row["x"]: accuracies(row)[1] for row in rows_of(study, "neighbours")}
    assert curve == {1: expected("acc", 1), 15: expected("acc", 15)}
    unseen = accuracies(rows_of(study, "alone")[1])[1]
    assert unseen == expected("gyro", 1)
    run_stages(tmp_path, people, f"recipe={STUDY}", "extract.acc=false")
    assert unseen == json.loads((tmp_path / "reports/metrics.json").read_text())["accuracy"]


def test_a_row_says_which_sensor_the_data_lacks_and_keeps_its_published_figure(study):
    row = rows_of(study, "alone")[2]
    assert (row["missing"], accuracies(row)) == ("the data has no Wi-Fi", [None, None])
    page = (study / "reports/paper.html").read_text()
    assert "the data has no Wi-Fi</td>" in page
    assert '<td class="published">0.456' in page
    assert "published, on other data" in page
    assert "SIMULATED" in page
    assert "Not measured, as the data has no Wi-Fi: Wi-Fi." in (study / "printed").read_text()


def test_a_row_is_scored_on_the_recordings_that_have_its_sensors(people, tmp_path):
    data = shutil.copytree(people, tmp_path / "data")
    keep_rows(data / "manifest.csv", "environment != 'hall'")
    for row in pd.read_csv(data / "manifest.csv").itertuples():
        lost = "gyro" if row.environment == PLACES[0] else "acc"
        pd.read_csv(data / row.path).filter(regex=f"^(?!{lost})").to_csv(
            data / row.path, index=False
        )
    printed = reproduce(tmp_path, "--data", data, "--only", "alone.gyroscope", "--only", "pair")
    (gyroscope,), (both,) = rows_of(tmp_path, "alone"), rows_of(tmp_path, "pair")
    assert (gyroscope["n_recordings"], np.sum(gyroscope["paper_protocol"]["confusion"])) == (24, 24)
    assert "Scored on the 24 recordings that have the sensors: gyroscope." in printed
    assert both["missing"] == "no recording has all the sensors needed"


def test_a_changed_method_is_marked_and_a_failed_row_ends_in_its_own_error(people, tmp_path):
    model = "{nearest: {inner_folds: 2, grid: {k: 3}}}"
    (tmp_path / "params.yaml").write_text(f"recipe: {STUDY}\ntrain: {{models: {model}}}")
    with pytest.raises(InputError, match=r"The row 'falls' failed: .*fall_labels"):
        reproduce(tmp_path, "--data", people, "--only", "alone.accelerometer", "--only", "failing")
    page = (tmp_path / "reports/paper.html").read_text()
    assert "depart from the paper&#39;s method in train.models.nearest.grid.k." in page
    assert "it failed (" in page


def test_another_day_is_in_the_same_room_and_another_room_is_not(study):
    same, day, room = (row["unseen_subjects"]["by"] for row in rows_of(study, "places"))
    assert list(same["environment"]) == list(room["environment"]) == sorted(PLACES)
    assert list(day["environment"]) == sorted(PLACES[:2])
    assert min(*same["environment"].values(), *day["environment"].values()) > 0.9
    assert max(room["environment"].values()) < 0.2


def test_a_curve_takes_the_best_features_first_and_ends_where_they_do(people, tmp_path):
    data = shutil.copytree(people, tmp_path / "data")
    keep_rows(data / "manifest.csv", "environment != 'hall'")
    reproduce(tmp_path, "--data", data, "--only", "counts")
    one, three, four = rows_of(tmp_path, "counts")
    assert (accuracies(one), one["unseen_subjects"]["measures"]["n_features"]) == ([1, 1], 1)
    assert (three["published"], one["published"]) == ({"accuracy": 0.789}, {})
    assert four["missing"] == "the data gives too few features"
    assert (tmp_path / "reports/paper.html").read_text().count("image/svg+xml") == 1


def test_the_parts_of_a_time_add_up(study):
    (row,) = rows_of(study, "times")
    assert row["seconds"]["total"] == row["seconds"]["the rest"] > 0


def test_names_stay_text_on_the_page(study):
    page = (study / "reports/paper.html").read_text()
    assert "Doe &lt;b&gt;et al." in page
    assert "&lt;i&gt;cy" in page
    assert "<i>cy" not in page
    assert "<b>et al." not in page


@pytest.mark.slow
def test_it_leaves_a_workspace_as_it_was_and_can_be_forgotten(people, tmp_path):
    data = shutil.copytree(people, tmp_path / "set")
    run_stages(tmp_path, data, f"recipe={STUDY}", until="fuse")
    params = f"data: set\nrecipe: {STUDY}\n"
    (tmp_path / "params.yaml").write_text(params)
    before = outputs(tmp_path)
    reproduce(tmp_path, "--only", "alone", "--set", "evaluate.folds=2")
    after = outputs(tmp_path)
    assert set(after) - set(before) == {"reports/paper.html", "reports/paper.json"}
    assert before.items() <= after.items()
    assert (tmp_path / "params.yaml").read_text() == params
    assert b"Each of 2 groups of subjects" in after["reports/paper.html"]

    assert files_that_hold("cy&lt;", tmp_path) == {"reports/paper.html"}
    keep_rows(data / "manifest.csv", "subject != '<i>cy</i>'")
    CliRunner().invoke(app, ["forget", "<i>cy</i>", "--yes", "--workspace", str(tmp_path)])
    assert not files_that_hold("cy&lt;", tmp_path) | files_that_hold("<i>cy", tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("uses: gyroscope,", "uses: giroscope,", "'giroscope' is not one of the paper's sensors"),
        ("gyroscope: gyro}", "gyroscope: giro}", "no kind of stream 'giro'"),
        ("title: Each sensor", "title: x\n      measures: f2", "there is no metric 'f2'"),
        ("{uses: gyroscope, by: class}", "{model: near}", "alone.rows.gyroscope.*no model 'near'"),
        ("{uses: gyroscope, by: class}", "gyroscope", "'gyroscope' must have keys"),
        ("published: 0.123", "published: {acuracy: 0.1}", "figure 'acuracy' matches no column"),
        ("{3: 0.789}", "{2: 0.789}", "figure '2' matches no column"),
        ("the rest: classify", "the rest: lowpass", "no denoising step 'lowpass'.*low_pass"),
        ("change.grid.k", "change.grid.kk", "neighbours.rows.accelerometer.*kk"),
    ],
)
def test_a_faulty_experiment_is_named_before_anything_runs(people, tmp_path, old, new, message):
    recipe = tmp_path / "faulty.yaml"
    recipe.write_text(STUDY.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        reproduce(tmp_path, "--data", people, name=recipe)
    assert not (tmp_path / ".harflow/cache").exists()


def test_it_says_what_there_is_to_reproduce(people, tmp_path):
    with pytest.raises(InputError, match=r"auto lists no experiments.*wiwehar"):
        reproduce(tmp_path, name="auto")
    with pytest.raises(InputError, match=r"no experiment or row 'alon'.*alone"):
        reproduce(tmp_path, "--only", "alon")
    with pytest.raises(InputError, match=r"--set evaluate.protocol: the paper's experiments"):
        reproduce(tmp_path, "--set", "evaluate.protocol=kfold")
    with pytest.raises(InputError, match=r"fits this data: the data has no Wi-Fi"):
        reproduce(tmp_path, "--data", people, name="falldefi")


@pytest.mark.parametrize("name", sorted(set(BUILT_IN) - {"auto", "falls", "carm", "rtfall"}))
def test_every_row_of_a_built_in_paper_names_known_steps(people, tmp_path, name):
    if name in ("continuous", "gait", "transfer"):
        pytest.importorskip("timm", reason="needs the extra 'deep'")
    paper = read_paper(name)
    check_rows(paper, Configs.of(Workspace.at(tmp_path), name, [people], []))
    assert any(row.published for entry in paper.experiments.values() for row in entry.rows.values())
