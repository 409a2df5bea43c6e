"""The names of a run, its parameters and its metrics, as MLflow shows them."""

import re
from collections.abc import Iterator, Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

from harflow.core.runtime_settings import OperationalSettings
from harflow.core.settings import InputPaths, leaves
from harflow.evaluation.results import Scores
from harflow.workspace.config import Config

Key = tuple[str, ...]


def run_name(config: Config, scores: Scores) -> str:
    """The recipe and each changed setting come first, as MLflow's table cuts a name short."""
    settings = config.settings
    skipped = {*OperationalSettings.model_fields, *InputPaths.model_fields}
    defaults = dict(_leaves(config.defaults.model_dump(exclude=skipped)))
    values = dict(_leaves(settings.model_dump(exclude=skipped)))
    changes = [
        f"{'.'.join(key[-2:])}={value}"
        for key, value in values.items()
        if defaults.get(key) != value and key != ("evaluate", "protocol")
    ]
    kept = {prefix for key in values for prefix in _prefixes(key)}
    removed = (
        next(prefix for prefix in _prefixes(key) if prefix not in kept)
        for key in defaults
        if key not in kept
    )
    changes += [f"no {'.'.join(key[-2:])}" for key in dict.fromkeys(removed)]
    data = f"{scores.n_recordings} of {data_name(settings)}"
    parts = [scores.name_prefix + Path(settings.recipe).stem, *changes, scores.protocol, data]
    return ", ".join(parts)[:240]


def data_name(paths: InputPaths) -> str:
    return " + ".join(Path(folder).name for folder in paths.data_folders)


def flatten_params(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Give each value a dotted name. A chain of steps also lists them, as their order matters."""
    for name, value in settings.items():
        dotted = prefix + safe_name(str(name))
        if not isinstance(value, Mapping):
            yield dotted, value
            continue
        if prefix and value and all(isinstance(step, Mapping) for step in value.values()):
            yield dotted, ", ".join(value)
        yield from flatten_params(value, f"{dotted}.")


def safe_name(name: str) -> str:
    """MLflow takes few characters in a name. A digest keeps apart the names that lose theirs."""
    safe = re.sub(r"[^\w -]", "_", name)[:100]
    return safe if safe == name else f"{safe}-{sha256(name.encode()).hexdigest()[:6]}"


def _leaves(settings: Mapping[str, Any]) -> Iterator[tuple[Key, Any]]:
    return ((key, "on" if value == {} else value) for key, value in leaves(settings))


def _prefixes(key: Key) -> list[Key]:
    return [key[:length] for length in range(len(key) + 1)]
