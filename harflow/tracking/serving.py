"""A logged model as MLflow's pyfunc, which `mlflow models serve` puts behind HTTP."""

import binascii
from base64 import b64decode
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException

from harflow.captures.read_options import parse_read_options
from harflow.captures.recording import Source
from harflow.core.errors import InputError
from harflow.inference.files import group_files, read_sources
from harflow.inference.inputs import PendingRecording
from harflow.inference.predictor import Predictor
from harflow.tracking.loading import from_logged_folder

# The columns of a request, with their types in MLflow.
REQUIRED_COLUMNS = {"name": "string", "content": "string"}
OPTIONAL_COLUMNS = {
    **dict.fromkeys(["recording", "sensor", "quantity", "unit"], "string"),
    "rate_hz": "double",
}


class ServedModel:
    """A request has a row for each file, with its `content` in base64. It names no server path."""

    def __init__(self, predictor: Predictor) -> None:
        self.predictor = predictor

    def predict(self, request: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        with TemporaryDirectory() as folder, self.predictor.model.activate():
            try:
                recordings = self._save_files(request, Path(folder))
                tables = list(map(self.predictor.predict_recording, recordings))
            except (InputError, binascii.Error) as error:
                message = str(error).replace(f"{folder}/", "")
                raise MlflowException.invalid_parameter_value(message) from error
        return pd.concat(tables, ignore_index=True)

    def _save_files(self, request: pd.DataFrame, folder: Path) -> list[PendingRecording]:
        by_name: dict[str, list[Source]] = {}
        for number, row in enumerate(request.to_dict("records")):
            stated = {key: row[key] for key in OPTIONAL_COLUMNS if pd.notna(row.get(key))}
            recording = stated.pop("recording", None)
            file_name = Path(row["name"].replace("\\", "/")).name.strip(".\0")[-100:] or "capture"
            file = folder / str(number) / file_name
            file.parent.mkdir()
            file.write_bytes(b64decode(row["content"]))
            options = parse_read_options(**stated)
            groups = group_files([file], self.predictor.card, options, use_manifests=False)
            name, sources = groups.popitem()
            by_name.setdefault(recording or Path(name).name, []).extend(sources)
        if not by_name:
            raise InputError("The request holds no file. Give a name and a content for each.")
        return [
            PendingRecording(name, sources[0].name, partial(read_sources, sources))
            for name, sources in by_name.items()
        ]


def _load_pyfunc(data_path: str) -> ServedModel:
    """MLflow calls this as `harflow._load_pyfunc`."""
    return ServedModel(from_logged_folder(Path(data_path), data_path))
