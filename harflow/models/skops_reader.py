"""Reading a skops file, in which nothing is made but what `find_type` allows.

skops' own reader trusts several hundred names whatever it is told, and takes seconds to import
them. The tests hold this one to its results.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np

from harflow.core.errors import InputError
from harflow.core.zips import unzip_files
from harflow.models.trusted_types import METHOD_ATTRIBUTES, TRUSTED_METHODS

Node = dict[str, Any]
FindType = Callable[[str, str], Any]

SCHEMA = "schema.json"
_PROTOCOL = 2
# Made in any other way, an array could be laid over memory that is not its own.
_ARRAY_LOADERS = {
    np.ndarray: "NdArrayNode",
    np.ma.MaskedArray: "MaskedArrayNode",
    np.dtype: "DTypeNode",
}


def read_skops(content: bytes, find_type: FindType) -> Any:
    """`find_type` takes a module and a name from the file, and raises if it is not trusted."""
    files = unzip_files(content)
    schema = json.loads(files[SCHEMA])
    if schema["protocol"] != _PROTOCOL:
        raise InputError(f"it has skops protocol {schema['protocol']}. Upgrade harflow.")
    return _Reader(files, find_type).read(schema)


@dataclass
class _Reader:
    files: Mapping[str, bytes]
    find_type: FindType
    objects_by_id: dict[int, Any] = field(default_factory=dict)

    def read(self, node: Node) -> Any:
        """An object that the file holds twice is made once."""
        if "__id__" not in node:
            return self._make(node)
        if node["__id__"] not in self.objects_by_id:
            self.objects_by_id[node["__id__"]] = self._make(node)
        return self.objects_by_id[node["__id__"]]

    def _make(self, node: Node) -> Any:
        named = self.find_type(node["__module__"], node["__class__"])
        content: Any = node.get("content")
        if _ARRAY_LOADERS.get(named, node["__loader__"]) != node["__loader__"]:
            raise InputError(f"it would call {node['__class__']} as it loads. Do not use it.")
        if node["__loader__"] in ("TypeNode", "FunctionNode"):
            return named
        if not isinstance(named, type):
            raise InputError(f"it would call {node['__class__']} as it loads. Do not use it.")
        match node["__loader__"]:
            case "JsonNode":
                return json.loads(content)
            case "ListNode" | "SetNode":
                return named(list(map(self.read, content)))
            case "TupleNode":
                items = tuple(map(self.read, content))
                return named(*items) if hasattr(named, "_fields") else items
            case "DictNode":
                return self._dict(named(), node)
            case "DefaultDictNode":
                return defaultdict(
                    self.read(content["default_factory"]), self.read(content["main"])
                )
            case "SliceNode":
                return slice(content["start"], content["stop"], content["step"])
            case "BytesNode":
                return self.files[node["file"]]
            case "PartialNode":
                arguments, keywords = self.read(content["args"]), self.read(content["kwds"])
                return partial(self.read(content["func"]), *arguments, **keywords)
            case "ObjectNode":
                instance = named.__new__(named)  # type: ignore[call-overload]
                return _with_state(instance, content and self.read(content))
            case "ConstructorFromReduceNode":
                return named(*self.read(content))
            case "TreeNode" | "LossNode":
                instance = named(*self.read(node["__reduce__"]["args"]))
                return _with_state(instance, self.read(content) or None)
        return self._make_numeric(named, node)

    def _make_numeric(self, named: type, node: Node) -> Any:
        content: Any = node.get("content")
        match node["__loader__"]:
            case "NdArrayNode" if node["type"] == "numpy":
                array = np.load(BytesIO(self.files[node["file"]]), allow_pickle=False)
                return array if named is np.ndarray else named(array)
            case "NdArrayNode":
                items = list(map(self.read, content))
                is_flat = len(self.read(node["shape"])) == 1
                return (
                    np.fromiter(items, object, len(items)) if is_flat else np.array(items, object)
                )
            case "MaskedArrayNode":
                return np.ma.array(self.read(content["data"]), mask=self.read(content["mask"]))
            case "DTypeNode":
                return self.read(content).dtype
            case "SparseMatrixNode":
                from scipy.sparse import load_npz

                return load_npz(BytesIO(self.files[node["file"]]))
            case "RandomStateNode":
                random_state = np.random.RandomState()
                random_state.set_state(self.read(content))
                return random_state
            case "RandomGeneratorNode":
                state = self.read(content["bit_generator"])
                seeds = np.random.SeedSequence(**self.read(content["seed_seq"]))
                bit_generator = self.find_type("numpy.random", state["bit_generator"])(seeds)
                bit_generator.state = state
                return np.random.Generator(bit_generator)
        raise InputError(f"it holds a {node['__loader__']}, which harflow does not load.")

    def _dict(self, mapping: Any, node: Node) -> Any:
        """JSON has made all keys text, so their types are stored beside them."""
        key_types = self.read(node["key_types"])
        for key_type, (key, value) in zip(key_types, node["content"].items(), strict=False):
            if not isinstance(key_type, type):
                raise InputError(f"it would call {key_type!r} as it loads. Do not use it.")
            mapping[key_type(key)] = self.read(value)
        return mapping


def _with_state(instance: Any, state: Any) -> Any:
    if state is None:
        return instance
    if hasattr(instance, "__setstate__"):
        instance.__setstate__(state)
    else:
        vars(instance).update(state)
    for attribute in METHOD_ATTRIBUTES:
        methods = np.ravel(np.array(getattr(instance, attribute, None), object))
        if any(method not in TRUSTED_METHODS for method in methods):
            raise InputError(
                f"its {attribute} names a method that does not make predictions. Do not use it."
            )
    return instance
