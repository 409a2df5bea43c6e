"""`harflow.load_model`."""

import re
from os import PathLike, fspath
from pathlib import Path

from harflow.core.errors import InputError
from harflow.inference.predictor import Predictor
from harflow.tracking import registry, store
from harflow.tracking.serving import unpack
from harflow.workspace.folder import Workspace
from harflow.workspace.stages import CARD


def load_model(source: str | PathLike[str] = ".") -> Predictor:
    """The model of a workspace, or the one at an MLflow URI such as `models:/harflow@champion`.

    A workspace gives its champion, or if it has none the model that it last trained.
    """
    text = fspath(source)
    if re.match(r"[\w-]{2,}:/", text) or Path(text, "MLmodel").is_file():
        return _download(text, text)
    workspace = Workspace.at(Path(text))
    workspace.check_exists()
    if store.exists(workspace) and (champion := registry.champion(workspace)):
        uri = f"models:/{champion.name}/{champion.version}"
        return _download(uri, f"the champion, version {champion.version}")
    if not (workspace.root / CARD).is_file():
        raise InputError(f"{workspace.root} has no model for raw captures yet. Run `harflow run`.")
    return unpack((workspace.root / CARD).parent, "the model last trained", workspace.root)


def _download(uri: str, origin: str) -> Predictor:
    with store.downloaded(uri) as folder:
        if not (found := next(folder.rglob(Path(CARD).name), None)):
            raise InputError(
                f"{uri} is no model for raw captures. Name a version of the registered model, or "
                "runs:/RUN_ID/predictor."
            )
        return unpack(found.parent, origin)
