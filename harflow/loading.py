"""`harflow.load_model`. A model file needs none of Prefect, DVC and MLflow, so none is imported."""

import re
from collections.abc import Iterable
from os import PathLike, fspath
from pathlib import Path

from harflow.core.environment import default_environment
from harflow.core.warnings import collect_warnings, issue_warnings
from harflow.inference.model_file import read_model_file
from harflow.inference.predictor import Predictor

PathName = str | PathLike[str]


def load_model(source: PathName = ".", *, plugins: PathName | Iterable[PathName] = ()) -> Predictor:
    """Load a model file, a workspace's model, or an MLflow URI such as `models:/harflow@champion`.

    A workspace gives its champion, or if it has none the model that it last trained.

    `plugins` are the Python files that the model was trained with. A model file imports only
    these. A workspace or MLflow keeps its own, which it imports unless others are given.
    """
    files = list(map(Path, [plugins] if isinstance(plugins, str | PathLike) else plugins))
    with collect_warnings() as caught:
        predictor = _load(fspath(source), files)
    issue_warnings(caught)
    return predictor


def _load(source: str, plugins: list[Path]) -> Predictor:
    is_uri = re.match(r"[\w-]{2,}:/", source) or Path(source, "MLmodel").is_file()
    if not is_uri and not Path(source).is_dir():
        return Predictor(read_model_file(Path(source), plugins), source)
    with default_environment():
        from harflow.tracking import loading

        return (
            loading.from_uri(source, plugins)
            if is_uri
            else loading.from_workspace(Path(source), plugins)
        )
