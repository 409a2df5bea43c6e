import json
import tomllib
from zipfile import ZipFile

import pytest
from support import CHECKOUT, commit_all, copy_checkout, shell

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = copy_checkout(tmp_path_factory.mktemp("source"))
    shell("git", "init", cwd=folder)
    commit_all(folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source):
    shell("uv", "build", "--wheel", cwd=source)
    return next(source.glob("dist/*.whl"))


def test_the_wheel_holds_all_the_code_inside_one_package(source, wheel):
    tracked = shell("git", "ls-files", "harflow", "flows", "tasks", cwd=source).stdout.split()
    expected = {name if name.startswith("harflow/") else f"harflow/{name}" for name in tracked}
    assert {name for name in ZipFile(wheel).namelist() if ".dist-info/" not in name} == expected


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_harflow_runs_outside_the_checkout(tmp_path, source, wheel, way):
    """With nothing but its declared dependencies, and a temporary Prefect server."""
    date = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["uv"]["exclude-newer"]
    package = wheel if way == "wheel" else f"git+{source.as_uri()}"
    scripts = tmp_path / "env/bin"
    shell("uv", "venv", "env", cwd=tmp_path)
    options = "--python", scripts / "python", "--exclude-newer", date, "--compile-bytecode"
    shell("uv", "pip", "install", *options, package, cwd=tmp_path)

    (folder := tmp_path / "work").mkdir()
    assert "SIMULATED" in shell(scripts / "harflow", "run", cwd=folder).stdout
    assert json.loads((folder / "reports/metrics.json").read_text())["n_recordings"] == 40
    assert shell(scripts / "dvc", "status", "--json", cwd=folder).stdout.strip() == "{}"
    forced = shell(scripts / "dvc", "repro", "--force", "--single-item", "train", cwd=folder)
    assert "0 computed, 1 cached" in forced.stderr
