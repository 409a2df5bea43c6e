"""A model with its card as a folder: what MLflow stores, loads and serves."""

import binascii
import shutil
import sys
from base64 import b64decode
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from harflow.captures.read_options import parse_read_options
from harflow.captures.recording import Source
from harflow.core.errors import InputError
from harflow.core.steps import load_plugins
from harflow.inference.card import ModelCard
from harflow.inference.inputs import read_streams, recordings_at
from harflow.inference.predictor import Predictor
from harflow.models.serialisation import load_model
from harflow.workspace.parquet import read_json
from harflow.workspace.stages import CARD, MODEL

REQUEST = {"name": "string", "content": "string"}
OPTIONAL = dict.fromkeys(["recording", "sensor", "quantity", "unit"], "string") | {
    "rate_hz": "double"
}


def pack(root: Path, plugins: Sequence[Path], folder: Path) -> Path:
    """A workspace's trained model, copied into `folder`."""
    folder.mkdir()
    for file in (root / MODEL, root / CARD, *plugins):
        shutil.copy(file, folder)
    return folder


def unpack(folder: Path, origin: str, workspace: Path | None = None) -> Predictor:
    """Nothing is unpickled. Plugins are imported: the folder's own, or else the workspace's."""
    card = ModelCard.model_validate(read_json(folder / Path(CARD).name))
    plugins = [workspace / name if workspace else folder / Path(name).name for name in card.plugins]
    load_plugins(file for file in plugins if file.stem not in sys.modules)
    model = load_model((folder / Path(MODEL).name).read_bytes(), [file.stem for file in plugins])
    return Predictor(model, card, origin)


class ServedModel:
    """A request has a row for each file, with its `content` in base64. It names no server path."""

    def __init__(self, predictor: Predictor) -> None:
        self.predictor = predictor

    def predict(self, request: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        from mlflow.exceptions import MlflowException

        with TemporaryDirectory() as folder:
            try:
                return self._answer(request, Path(folder))
            except (InputError, binascii.Error) as error:
                message = str(error).replace(f"{folder}/", "")
                raise MlflowException.invalid_parameter_value(message) from error

    def _answer(self, request: pd.DataFrame, folder: Path) -> pd.DataFrame:
        predictor = self.predictor
        recordings: dict[str, list[Source]] = {}
        for number, row in enumerate(request.to_dict("records")):
            given = {key: row[key] for key in OPTIONAL if pd.notna(row.get(key))}
            name = Path(row["name"].replace("\\", "/")).name.strip(".\0")[-100:] or "capture"
            (file := folder / str(number) / name).parent.mkdir()
            file.write_bytes(b64decode(row["content"]))
            recording = given.pop("recording", None)
            found = recordings_at(
                [file], predictor.card, parse_read_options(**given), manifests=False
            )
            for own, sources in found.items():
                recordings.setdefault(recording or Path(own).name, []).extend(sources)
        if not recordings:
            raise InputError("The request holds no file. Give a name and a content for each.")
        return pd.concat(
            predictor.with_alarms(predictor.timeline(name, read_streams(sources, predictor.card)))
            for name, sources in recordings.items()
        ).reset_index(drop=True)


def _load_pyfunc(data_path: str) -> ServedModel:
    """MLflow calls this by name. Stored models name this module, so it cannot move."""
    return ServedModel(unpack(Path(data_path), data_path))
