"""A model as files. A workspace and MLflow keep them in a folder, and a model file is their zip.

docs/reference/model-files.md describes each.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile, is_zipfile

import numpy as np

from harflow.core.errors import InputError
from harflow.core.files import write_if_changed
from harflow.core.plugins import Plugins
from harflow.core.step_versions import with_stored_versions
from harflow.core.warnings import warn
from harflow.core.zips import unzip_files, zip_files
from harflow.features.kernels import Kernels, KernelSpec
from harflow.inference import format_1
from harflow.inference.card import ModelCard
from harflow.inference.probe import Probe
from harflow.inference.stored_model import StoredModel, pin_model, without_paths
from harflow.models.alarm import AlarmClassifier
from harflow.models.serialisation import dump_estimator, load_estimator

FORMAT_VERSION = 2
CARD, ESTIMATOR, KERNELS, PROBE = "card.json", "model.skops", "kernels.npz", "probe.json"


def to_files(model: StoredModel) -> dict[str, bytes]:
    card = {"format_version": FORMAT_VERSION, **model.card.model_dump(mode="json")}
    return {
        CARD: (json.dumps(card, indent=2) + "\n").encode(),
        ESTIMATOR: model.skops_file,
        KERNELS: _dump_kernels(model.kernels),
        PROBE: model.probe.model_dump_json().encode() if model.probe else b"null",
    }


def check_target(path: Path) -> None:
    """Refuse to write a model over a file that is something else."""
    if path.exists() and path.stat().st_size and not (_is_model_file(path) or _is_cut_off(path)):
        raise InputError(
            f"{path} exists, and is not a model file. Give another name, or remove it."
        )


def write_model_file(model: StoredModel, path: Path) -> ModelCard:
    """Write a model as one file, and return the card that it has there."""
    check_target(path)
    if not model.card.versions:  # It is of format 1.
        model = pin_model(dump_estimator(model.classifier), model.card, model.plugins)
    model = without_paths(model)
    write_if_changed(path, zip_files(to_files(model), compress=True))
    return model.card


def read_model_file(path: Path, plugins: Sequence[Path] = ()) -> StoredModel:
    """Load an exported model. It imports the `plugins` that the caller gives, and no others."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path of the model.")
    if not _is_model_file(path):
        raise InputError(
            f"{path} is not a model file, or is cut off. Copy it again, or write one with `harflow "
            "export`."
        )
    with _named_errors(str(path)):
        return _from_files(unzip_files(path.read_bytes()), lambda card: plugins)


def read_model_folder(
    folder: Path, name: str, find_plugins: Callable[[ModelCard], Sequence[Path]]
) -> StoredModel:
    """Load the model of a workspace or of MLflow. Messages call it by `name`."""
    paths = [folder / file for file in (CARD, ESTIMATOR, KERNELS, PROBE)]
    with _named_errors(name):
        files = {path.name: path.read_bytes() for path in paths if path.exists()}
        return _from_files(files, find_plugins)


def _from_files(
    files: Mapping[str, bytes], find_plugins: Callable[[ModelCard], Sequence[Path]]
) -> StoredModel:
    fields = json.loads(files[CARD])
    version = fields["format_version"]
    if version not in (1, FORMAT_VERSION):
        raise InputError(
            f"it has format version {version}, and this harflow reads up to {FORMAT_VERSION}. "
            "Upgrade harflow."
        )
    card = ModelCard.model_validate(format_1.upgrade_card(fields) if version == 1 else fields)
    card = card.model_copy(update={"preprocessing": with_stored_versions(card.preprocessing)})
    plugins = _read_plugins(card, find_plugins(card))
    classifier = load_estimator(files[ESTIMATOR], plugins)
    if not isinstance(classifier, AlarmClassifier):
        raise ValueError(f"{ESTIMATOR} holds no classifier")
    if version == 1:
        return StoredModel(classifier, files[ESTIMATOR], card, plugins, {}, None)
    probe = None if files[PROBE] == b"null" else Probe.model_validate_json(files[PROBE])
    kernels = _load_kernels(files[KERNELS])
    model = StoredModel(classifier, files[ESTIMATOR], card, plugins, kernels, probe)
    model.check_probe()
    for path in model.edited_plugins():
        warn(f"the plugin {path.name} has changed since training, so the predictions may differ")
    return model


def _read_plugins(card: ModelCard, paths: Sequence[Path]) -> Plugins:
    """Read them in the order of training, in which one may import another. Others come first."""
    needed = [Path(path).name for path in card.plugins]
    missing = [name for name in needed if name not in {path.name for path in paths}]
    if missing:
        raise InputError(
            f"it needs the plugins {', '.join(missing)}. Their code is not in the model. Pass each "
            "file with --plugin, or in the `plugins` argument of load_model."
        )
    order = {name: index for index, name in enumerate(needed)}
    return Plugins.read(sorted(paths, key=lambda path: order.get(path.name, -1)))


def _is_model_file(path: Path) -> bool:
    if not is_zipfile(path):
        return False
    with _named_errors(str(path)), ZipFile(path) as archive:
        return CARD in archive.namelist()


def _is_cut_off(path: Path) -> bool:
    """Whether it begins as a model file does: a zip's header of 30 bytes, and the card's name."""
    with path.open("rb") as file:
        head = file.read(30 + len(CARD))
    return head.startswith(b"PK") and head.endswith(CARD.encode())


@contextmanager
def _named_errors(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name} cannot be loaded: {error}") from error
    except Exception as error:  # The parsers let out whatever a damaged file runs into.
        if isinstance(error, OSError) and error.filename:
            raise
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        raise InputError(f"{name} is damaged ({cause}). Copy, export or train it again.") from error


def _dump_kernels(kernels: Mapping[KernelSpec, Kernels]) -> bytes:
    """An .npz with the specs as JSON, and each set's arrays in a folder of its number."""
    files = {"specs.json": json.dumps([spec._asdict() for spec in kernels]).encode()}
    for number, arrays in enumerate(kernels.values()):
        for field, array in arrays._asdict().items():
            buffer = BytesIO()
            np.save(buffer, array)
            files[f"{number}/{field}.npy"] = buffer.getvalue()
    return zip_files(files)


def _load_kernels(content: bytes) -> dict[KernelSpec, Kernels]:
    files = unzip_files(content)
    kernels = {}
    for number, fields in enumerate(json.loads(files["specs.json"])):
        spec = KernelSpec(**fields)
        stored = (BytesIO(files[f"{number}/{field}.npy"]) for field in Kernels._fields)
        kernels[spec] = Kernels(*(np.load(file, allow_pickle=False) for file in stored))
        if not kernels[spec].are_valid(spec):
            raise ValueError(f"{KERNELS} does not hold the kernels that it lists")
    return kernels
