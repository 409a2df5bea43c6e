"""Recognise activities and falls from Wi-Fi, radar and wearables, scored on unseen people."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harflow.captures.single_file import read
    from harflow.core.errors import InputError
    from harflow.core.steps import register
    from harflow.core.streams import Segment, Stream
    from harflow.loading import load_model

__all__ = ["InputError", "Segment", "Stream", "load_model", "read", "register"]

# Imported on first use, so that `harflow --help` does not wait for NumPy.
_MODULES = {
    "InputError": "harflow.core.errors",
    "Segment": "harflow.core.streams",
    "Stream": "harflow.core.streams",
    "load_model": "harflow.loading",
    "read": "harflow.captures.single_file",
    "register": "harflow.core.steps",
    "_load_pyfunc": "harflow.tracking.serving",  # MLflow calls this to load a logged model.
}

# In a checkout, or the copy of one that `dvc exp run --temp` makes, flows/ and tasks/ lie beside
# this package and not in it.
if not Path(__file__).with_name("tasks").is_dir():
    __path__.append(str(Path(__file__).parents[1]))


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(_MODULES[name]), name)
    # skops, and so MLflow, look up the classes in a stored model here, by their stored names.
    if name.startswith("stored:"):
        classes = import_module("harflow.models.stored_names").CLASSES
        if name in classes:
            return classes[name]
    raise AttributeError(f"module 'harflow' has no attribute {name!r}")
