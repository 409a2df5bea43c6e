"""Importing a module of harflow changes nothing in the program that imports it."""

import ast
import json
import os
import subprocess
import sys
from importlib.util import find_spec

from support import CHECKOUT

PROGRAM = """
import gc, json, logging, os, signal, sys, warnings
from importlib import import_module

libraries, modules = json.load(sys.stdin)
for statement in libraries:  # What these change is not harflow's doing.
    exec(statement, {})
import matplotlib, mlflow, numba, numpy, pandas, sklearn

def state():
    return {
        "environment": dict(os.environ),
        "warning filters": list(warnings.filters),
        "logging": [logging.getLogger(name).level for name in (None, "mlflow", "prefect", "dvc")],
        "log handlers": list(logging.getLogger().handlers),
        "garbage collector": (gc.isenabled(), gc.get_threshold()),
        "signals": list(map(signal.getsignal, (signal.SIGINT, signal.SIGTERM))),
        "path": list(sys.path),
        "numpy": (numpy.geterr(), numpy.get_printoptions(), str(numpy.random.get_state())),
        "pandas": pandas.describe_option(_print_desc=False),
        "scikit-learn": sklearn.get_config(),
        "matplotlib": dict(dict.items(matplotlib.rcParams)),
        "numba": numba.config.CACHE_DIR,
        "mlflow": mlflow.is_tracking_uri_set(),
    }

before = state()
for module in modules:
    import_module(module)
print(json.dumps([name for name, value in state().items() if value != before[name]]))
"""


def source_files():
    files = [
        file for top in ("harflow", "flows", "tasks") for file in CHECKOUT.glob(f"{top}/**/*.py")
    ]
    skipped = {CHECKOUT / "harflow/__main__.py"}
    if not find_spec("torch"):
        skipped.add(CHECKOUT / "harflow/models/sequence/network.py")
    if not find_spec("timm"):
        skipped.add(CHECKOUT / "harflow/models/transfer/image_network.py")
    return sorted(set(files) - skipped)


def module_name(file):
    parts = file.relative_to(CHECKOUT).with_suffix("").parts
    return ".".join(["harflow", *(part for part in parts if part not in ("harflow", "__init__"))])


def library_imports(file):
    nodes = ast.parse(file.read_text("utf-8")).body
    imports = (node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom))
    return [statement for statement in map(ast.unparse, imports) if "harflow" not in statement]


def test_no_import_changes_the_environment_a_warning_filter_or_a_global_setting(tmp_path):
    files = source_files()
    libraries = [statement for file in files for statement in library_imports(file)]
    # Without the settings that the tests have made, which would hide the same from an import.
    environment = {name: os.environ[name] for name in ("PATH", "PREFECT_HOME")}
    process = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        input=json.dumps([libraries, list(map(module_name, files))]),
        env=environment | {"HOME": str(tmp_path), "DO_NOT_TRACK": "true"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr
    assert len(files) > 200
    assert json.loads(process.stdout) == []
