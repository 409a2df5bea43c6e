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


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    """The tests share it, since Python takes half a minute to compile the dependencies."""
    folder = tmp_path_factory.mktemp("env")
    shell("uv", "venv", cwd=folder)
    return folder / ".venv"


def installed(package, env):
    """With nothing but its declared dependencies."""
    date = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["uv"]["exclude-newer"]
    options = "--python", env / "bin/python", "--exclude-newer", date
    options += "--exact", "--reinstall-package", "harflow"
    shell("uv", "pip", "install", *options, package, cwd=env)
    return env / "bin"


def test_an_install_from_git_says_how_to_get_pytorch(tmp_path, source, env):
    scripts = installed(f"git+{source.as_uri()}", env)
    refused = shell(scripts / "harflow", "run", "--recipe", "continuous", cwd=tmp_path, status=2)
    assert "--extra deep" in refused.stderr


def test_an_installed_wheel_runs_outside_the_checkout_with_a_temporary_server(tmp_path, wheel, env):
    scripts = installed(wheel, env)
    (folder := tmp_path / "work").mkdir()
    assert (
        "SIMULATED" in shell(scripts / "harflow", "run", "--recipe", "gesture", cwd=folder).stdout
    )
    metrics = json.loads((folder / "reports/metrics.json").read_text())
    assert (metrics["model"], metrics["accuracy"] > 0.8) == ("fused.enhancer_naive_bayes", True)
    assert shell(scripts / "dvc", "status", "--json", cwd=folder).stdout.strip() == "{}"
    forced = shell(scripts / "dvc", "repro", "--force", "--single-item", "train", cwd=folder)
    assert "0 computed, 1 cached" in forced.stderr
