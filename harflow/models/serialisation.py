"""Estimators as skops files: no pickle, no module paths, and the same bytes for the same model."""

import json
from functools import partial
from typing import Any

from harflow.core.errors import InputError
from harflow.core.plugins import Plugins, plain_name
from harflow.core.zips import unzip_files, zip_files
from harflow.models import format_1
from harflow.models.skops_reader import SCHEMA, Node, read_skops
from harflow.models.stored_names import CLASSES, STORED_MODULE
from harflow.models.trusted_types import find_trusted

_STORED_NAMES = {(cls.__module__, cls.__name__): name for name, cls in CLASSES.items()}
_NO_PLUGINS = Plugins()


def dump_estimator(estimator: Any) -> bytes:
    import skops.io  # It takes seconds to import, and prediction has no need of it.

    files = unzip_files(skops.io.dumps(estimator))
    ids: dict[int, int] = {}
    file_names: dict[str, str] = {}

    def normalise(node: Node) -> Node:
        """skops names classes by their modules, and objects and files by their addresses."""
        if "__loader__" not in node:
            return node
        stored_name = _STORED_NAMES.get((node["__module__"], node["__class__"]))
        if stored_name:
            node |= {"__module__": STORED_MODULE, "__class__": stored_name}
        node["__module__"] = plain_name(node["__module__"])
        if "__id__" in node:
            node["__id__"] = ids.setdefault(node["__id__"], len(ids) + 1)
        if "file" in node:
            suffix = node["file"].rpartition(".")[2]
            node["file"] = file_names.setdefault(node["file"], f"{len(file_names)}.{suffix}")
        return node

    schema = json.loads(files[SCHEMA], object_hook=normalise)
    arrays = {new: files[old] for old, new in file_names.items()}
    return zip_files({SCHEMA: json.dumps(schema).encode(), **arrays})


def load_estimator(content: bytes, plugins: Plugins = _NO_PLUGINS) -> Any:
    """Load an estimator that is made of harflow's classes, trusted types, and these plugins'."""
    return read_skops(content, partial(_find_type, plugins.modules()))


def stored_types(content: bytes) -> set[tuple[str, str]]:
    """The module and name of each type and function in a stored estimator."""
    types = set()

    def collect(node: Node) -> Node:
        if "__loader__" in node:
            types.add((node["__module__"], node["__class__"]))
        return node

    json.loads(unzip_files(content)[SCHEMA], object_hook=collect)
    return types


def optional_libraries(content: bytes) -> list[str]:
    """List those of the extra `deep` that a stored estimator needs."""
    names = {name for module, name in stored_types(content) if module == STORED_MODULE}
    if "stored:backbone" in names:
        return ["torch", "timm"]
    return ["torch"] if "stored:bilstm" in names else []


def _find_type(plugin_modules: dict[str, Any], module: str, name: str) -> Any:
    if module == STORED_MODULE and name in CLASSES:
        return CLASSES[name]
    if (module, name) in format_1.CLASSES:
        return format_1.CLASSES[module, name]
    if module in plugin_modules:
        # Only what a plugin defines is the user's own, and not all that it imports.
        defined = vars(plugin_modules[module]).get(name)
        if getattr(defined, "__module__", None) == plugin_modules[module].__name__:
            return defined
    trusted = find_trusted(module, name)
    if trusted is not None:
        return trusted
    if module in plugin_modules and name not in vars(plugin_modules[module]):
        raise InputError(
            f"the plugin {module}.py does not define {name}. "
            "Use the version of the plugin that the model was trained with."
        )
    raise InputError(
        f"it holds a {module}.{name}, which harflow does not load. If the model is your own, "
        "subclass or wrap that in one of your plugins, and train it again."
    )
