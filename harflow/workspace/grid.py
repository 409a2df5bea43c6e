"""The grid of a sweep: each combination of the values given, as settings. Nothing is written."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

from harflow.core.errors import InputError
from harflow.core.runtime_settings import OperationalSettings
from harflow.core.secrets import mask_urls
from harflow.core.validation import parse_yaml
from harflow.evaluation.comparability import NotComparableError, check_protocols
from harflow.workspace import initialise, params
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.progress import console

_WITHOUT_EFFECT = *OperationalSettings.model_fields, "studies"


@dataclass(frozen=True)
class Variant:
    """One combination: the swept keys' `values`, and the whole settings that they give."""

    values: dict[str, Any]
    config: Config

    @property
    def label(self) -> str:
        return ", ".join(params.as_assignment(key, value) for key, value in self.values.items())


@dataclass(frozen=True)
class Grid:
    """`values` has the keys with several values. One with a single value holds for all variants."""

    values: dict[str, list[Any]]
    variants: list[Variant]

    @classmethod
    def of(cls, workspace: Workspace, assignments: Sequence[str]) -> Self:
        """Check every combination, so that a mistake in the last does not wait for the first."""
        workspace.check_exists()
        choices = _parse(assignments)
        swept = {key: values for key, values in choices.items() if len(values) > 1}
        _check_swept(swept)
        variants = []
        for combination in product(*choices.values()):
            given = dict(zip(choices, combination, strict=True))
            variants.append(Variant({key: given[key] for key in swept}, _config(workspace, given)))
        for position, variant in enumerate(variants):
            _check_against_earlier(variant, variants[:position])
        return cls(swept, variants)


def _parse(assignments: Sequence[str]) -> dict[str, list[Any]]:
    """The values are read as a YAML list, so a comma in brackets or quotes splits nothing."""
    choices: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, _, text = map(str.strip, assignment.partition("="))
        values = parse_yaml(f"[{text}]", f"--set {assignment}")
        if not (key and values and isinstance(values, list)):
            raise InputError(f"--set {mask_urls(assignment)} is not KEY=A,B, such as seed=0,1.")
        if key in choices:
            raise InputError(f"--set names {key} twice. Give all its values at once, as {key}=A,B.")
        choices[key] = values
    return choices


def _check_swept(swept: Mapping[str, list[Any]]) -> None:
    if not swept:
        raise InputError("A sweep needs a setting with two values or more, such as --set seed=0,1.")
    for key in swept:
        if key.partition(".")[0] in _WITHOUT_EFFECT:
            raise InputError(f"--set {key}: this setting changes no score. Give it one value.")


def _config(workspace: Workspace, given: Mapping[str, Any]) -> Config:
    """As with `run --recipe`, another recipe starts without the changes to the workspace's own."""
    recipe = str(given["recipe"]) if "recipe" in given else None
    assignments = [
        f"{key}={json.dumps(value, default=str, ensure_ascii=False)}"
        for key, value in given.items()
        if key != "recipe"
    ]
    with console.capture():  # It would tell of dropped changes, but params.yaml keeps them.
        text = params.apply_changes(workspace, [], recipe, assignments)
    config = Config.read(workspace, text)
    with config.plugins.activate():
        config.settings.check_steps()
    if workspace.has_captures(config.settings):
        initialise.check_manifest(config)
    return config


def _check_against_earlier(variant: Variant, earlier: Sequence[Variant]) -> None:
    settings = variant.config.settings
    for other in earlier:
        if other.config.settings == settings:
            raise InputError(
                f"{other.label} and {variant.label} are the same settings. Leave one out."
            )
        if other.config.settings.train.target != settings.train.target:
            raise InputError(
                f"{other.label} and {variant.label} cannot be compared: one of them only tells "
                "falls from all else. Add --set train.target=falls to score both in that way."
            )
        try:
            check_protocols(other.config.settings.evaluate.protocol, settings.evaluate.protocol)
        except NotComparableError as error:
            raise InputError(
                f"{other.label} and {variant.label} cannot be compared: {error}"
            ) from error
