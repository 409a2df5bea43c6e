"""A logged model as MLflow's pyfunc, which `mlflow models serve` puts behind HTTP."""

import binascii
import os
from base64 import b64decode
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException

from harflow.captures.read_options import parse_read_options
from harflow.captures.recording import REPEATED_STREAM, Source
from harflow.core.errors import InputError
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings
from harflow.inference.files import group_files, read_sources
from harflow.inference.inputs import PendingRecording
from harflow.inference.predictor import Predictor
from harflow.tracking.loading import from_logged_folder

# The columns of a request, with their types in MLflow.
REQUIRED_COLUMNS = {"name": "string", "content": "string"}
OPTIONAL_COLUMNS = {
    **dict.fromkeys(["recording", "sensor", "quantity", "unit", "timezone", "variable"], "string"),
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
                person = self.predictor.people(recordings)[""]
                tables = [
                    self.predictor.predict_recording(item, person).rows for item in recordings
                ]
            except (InputError, binascii.Error) as error:
                message = str(error).replace(f"{folder}{os.sep}", "")
                raise MlflowException.invalid_parameter_value(message) from error
        return pd.concat(tables, ignore_index=True)

    def _save_files(self, request: pd.DataFrame, folder: Path) -> list[PendingRecording]:
        """Group files by their `recording`, or else by their folders and names, as `predict` does.

        Files of one name are never taken for parts of one recording, unless the request says so.
        """
        groups: dict[tuple[str, str, int], list[Source]] = defaultdict(list)
        repeats: Counter[tuple[str, ...]] = Counter()
        for number, row in enumerate(request.to_dict("records")):
            stated = {key: row[key] for key in OPTIONAL_COLUMNS if pd.notna(row.get(key))}
            recording = stated.pop("recording", None)
            given = PurePosixPath(row["name"].replace("\\", "/"))
            file = folder / str(number) / (given.name.strip(".\0")[-100:] or "capture")
            file.parent.mkdir()
            file.write_bytes(b64decode(row["content"]))
            options = parse_read_options(**stated)
            alone = group_files([file], self.predictor.card, options, use_manifests=False)
            name, sources = alone.popitem()
            identity = str(given), options.sensor, options.quantity
            repeats[identity] += 1
            by_name = Path(name).name, str(given.parent), repeats[identity]
            groups[(recording, "", 0) if recording else by_name] += sources
        if not groups:
            raise InputError("The request holds no file. Give a name and a content for each.")
        return [
            PendingRecording(name, sources[0].name, partial(_read_all, sources))
            for name, sources in zip(_distinct_names(list(groups)), groups.values(), strict=True)
        ]


def _distinct_names(groups: list[tuple[str, str, int]]) -> Iterator[str]:
    """Recordings of one name get their folders, and if that is not enough, their numbers."""
    counts = Counter(name for name, _, _ in groups)
    taken: Counter[str] = Counter()
    for name, parent, _ in groups:
        path = str(PurePosixPath(parent, name)) if counts[name] > 1 else name
        taken[path] += 1
        yield path if taken[path] == 1 else f"{path} ({taken[path]})"


def _read_all(sources: Sequence[Source]) -> list[Stream]:
    """A client sees no warning, so a file that would be left out for another's sake is an error."""
    with collect_warnings() as caught:
        streams = read_sources(sources)
    for warning in caught:
        if REPEATED_STREAM in warning.text:
            raise InputError(warning.text)
    return streams


def _load_pyfunc(data_path: str) -> ServedModel:
    """MLflow calls this as `harflow._load_pyfunc`."""
    return ServedModel(from_logged_folder(Path(data_path), data_path))
