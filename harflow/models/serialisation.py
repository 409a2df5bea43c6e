"""Models as skops files: no pickle, and the same bytes for the same model."""

import json
from collections.abc import Collection
from io import BytesIO
from typing import Any
from zipfile import ZipFile, ZipInfo

import skops.io

from harflow.core.errors import InputError

_TRUSTED_PACKAGES = ("harflow", "numpy", "scipy", "sklearn")


def dump_model(model: Any) -> bytes:
    """skops names objects by their addresses and dates its files: number them, and date none."""
    source = ZipFile(BytesIO(skops.io.dumps(model)))
    ids: dict[int, int] = {}
    files: dict[str, str] = {}

    def renumber(node: dict[str, Any]) -> dict[str, Any]:
        if "__loader__" in node:
            if "__id__" in node:
                node["__id__"] = ids.setdefault(node["__id__"], len(ids) + 1)
            if name := node.get("file"):
                node["file"] = files.setdefault(name, f"{len(files)}.{name.rpartition('.')[2]}")
        return node

    schema = json.loads(source.read("schema.json"), object_hook=renumber)
    buffer = BytesIO()
    with ZipFile(buffer, "w") as target:
        target.writestr(ZipInfo("schema.json"), json.dumps(schema))
        for old, new in files.items():
            target.writestr(ZipInfo(new), source.read(old))
    return buffer.getvalue()


def trusted_types(content: bytes, plugins: Collection[str]) -> list[str]:
    """The types in a model that skops must be told to trust: ours, and the user's own."""
    types: list[str] = skops.io.get_untrusted_types(data=content)
    for name in types:
        if name.partition(".")[0] not in (*_TRUSTED_PACKAGES, *plugins):
            raise InputError(
                f"The model holds a {name}, which harflow does not load unasked. Subclass it in "
                "one of your plugins."
            )
    return types


def load_model(content: bytes, plugins: Collection[str] = ()) -> Any:
    return skops.io.loads(content, trusted=trusted_types(content, plugins))
