"""The names of a run, its parameters and its metrics, as MLflow shows them."""

import re
from collections.abc import Iterator, Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

from harflow.core.runtime_settings import OperationalSettings
from harflow.core.settings import InputPaths, Settings, leaves
from harflow.evaluation.results import Scores
from harflow.workspace.config import Config
from harflow.workspace.folder import RAW
from harflow.workspace.params import as_assignment

Key = tuple[str, ...]

MAX_NAME_LENGTH = 200  # MLflow takes 250 characters, and a version or a number may follow.


def run_name(config: Config, scores: Scores, swept: Mapping[str, Any] | None = None) -> str:
    """The recipe and each changed setting come first, as MLflow's table cuts a name short.

    The `swept` settings are named even where they have their defaults. Studies change no score, so
    they come last, and a sweep runs none.
    """
    given = {tuple(key.split(".")): value for key, value in (swept or {}).items()}
    changes = [_describe(key, value) for key, value in given.items() if key != ("recipe",)]
    others = {
        key: text for key, text in _changes(config) if given.keys().isdisjoint(_prefixes(key))
    }
    changes += [text for key, text in others.items() if key[0] != "studies"]
    studies = [text for key, text in others.items() if key[0] == "studies" and not swept]
    start = ", ".join([scores.name_prefix + Path(config.settings.recipe).stem, *changes])
    end = f", {scores.protocol} on {data_name(config)[:80]} ({scores.n_recordings} recordings)"
    return ", ".join([start[: MAX_NAME_LENGTH - len(end)] + end, *studies])[:MAX_NAME_LENGTH]


def data_name(config: Config) -> str:
    """The default folder is called raw in every workspace, so the workspace's name stands in."""
    folders = config.settings.data_folders
    if folders == [RAW]:
        return config.workspace.home.name
    return " + ".join(
        folder.resolve().name for folder in config.workspace.data_folders(config.settings)
    )


def run_params(settings: Settings, scores: Scores) -> dict[str, Any]:
    """List the settings that can change a result."""
    changeable = settings.model_dump(exclude=set(OperationalSettings.model_fields))
    return {"model": scores.model, **dict(flatten_params(changeable))}


def flatten_params(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Give each value a dotted name. A chain of steps also lists them, as their order matters."""
    for name, value in settings.items():
        dotted = prefix + safe_name(str(name))
        if not isinstance(value, Mapping):
            yield dotted, value
            continue
        if (
            (prefix or name == "combine")
            and value
            and all(isinstance(step, Mapping) for step in value.values())
        ):
            yield dotted, ", ".join(value)
        yield from flatten_params(value, f"{dotted}.")


def safe_name(name: str) -> str:
    """MLflow takes few characters in a name. A digest keeps apart the names that lose theirs."""
    safe = re.sub(r"[^\w -]", "_", name)[:100]
    return safe if safe == name else f"{safe}-{sha256(name.encode()).hexdigest()[:6]}"


def _changes(config: Config) -> Iterator[tuple[Key, str]]:
    """Describe each setting that differs from the recipe's, and each part that is turned off."""
    skipped = {*OperationalSettings.model_fields, *InputPaths.model_fields}
    defaults = dict(_leaves(config.defaults.model_dump(exclude=skipped)))
    values = dict(_leaves(config.settings.model_dump(exclude=skipped)))
    for key, value in values.items():
        if defaults.get(key) != value and key != ("evaluate", "protocol"):
            yield key, _describe(key, value)
    kept = {prefix for key in values for prefix in _prefixes(key)}
    removed = (
        next(prefix for prefix in _prefixes(key) if prefix not in kept)
        for key in defaults
        if key not in kept
    )
    yield from ((key, f"no {'.'.join(key[-2:])}") for key in dict.fromkeys(removed))


def _describe(key: Key, value: Any) -> str:
    return as_assignment(".".join(key[-2:]), value)


def _leaves(settings: Mapping[str, Any]) -> Iterator[tuple[Key, Any]]:
    return ((key, "on" if value == {} else value) for key, value in leaves(settings))


def _prefixes(key: Key) -> list[Key]:
    return [key[:length] for length in range(len(key) + 1)]
