"""A trained model with all that its answers depend on, so that it keeps its meaning."""

import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from harflow.captures.corrections import use_reader_version
from harflow.core.errors import InputError
from harflow.core.libraries import LIBRARIES, installed_versions
from harflow.core.plugins import Plugins
from harflow.core.steps import is_built_in, registered
from harflow.core.warnings import warn
from harflow.features.kernels import Kernels, KernelSpec, record_kernels, use_kernels
from harflow.inference.card import ModelCard
from harflow.inference.probe import Probe, find_change, make_probe
from harflow.models.alarm import AlarmClassifier
from harflow.models.detector.detector import FallDetector
from harflow.models.serialisation import (
    dump_estimator,
    load_estimator,
    optional_libraries,
    stored_types,
)


@dataclass(frozen=True)
class StoredModel:
    """`skops_file` is `classifier` as it is stored. A model of format 1 has no kernels or probe."""

    classifier: AlarmClassifier
    skops_file: bytes
    card: ModelCard
    plugins: Plugins
    kernels: Mapping[KernelSpec, Kernels]
    probe: Probe | None

    @contextmanager
    def activate(self) -> Iterator[None]:
        """Use this model's own plugins, kernels and version of the readers in this block."""
        with (
            self.plugins.activate(),
            use_kernels(self.kernels),
            use_reader_version(self.card.reader_version),
        ):
            yield

    def check_probe(self) -> None:
        """Refuse a model that no longer answers its probe as it did when it was trained."""
        if self.probe is None:
            return
        try:
            with self.activate():
                change = find_change(self.probe, self.classifier, self.card)
        except InputError:
            raise
        except Exception as error:  # A plugin or a library may fail in any way.
            change = f"it fails with {error!r}"
        if change:
            raise InputError(
                "its output for a built-in test input (the probe) is not what it was in training: "
                f"{change}. {self._likely_cause()}"
            )

    def edited_plugins(self) -> list[Path]:
        digests = self.card.plugin_digests
        return [
            plugin.path
            for plugin in self.plugins.files
            if digests.get(plugin.name, plugin.digest) != plugin.digest
        ]

    def _likely_cause(self) -> str:
        edited = self.edited_plugins()
        if edited:
            return (
                f"The plugin {edited[0]} differs from the one that the model was trained with. Use "
                "the original plugin."
            )
        installed = _versions(list(self.card.versions))
        changes = [
            f"{library} was {version} and is {installed.get(library, 'missing')}"
            for library, version in self.card.versions.items()
            if installed.get(library) != version
        ]
        if changes:
            return (
                f"Library versions differ: {', '.join(changes)}. Install the earlier versions, or "
                "train the model again."
            )
        return (
            "No library version differs, so the code or the file was edited. Train or export the "
            "model again."
        )


def pin_model(skops_file: bytes, card: ModelCard, plugins: Plugins) -> StoredModel:
    """Record what a fitted estimator depends on: settings, kernels, versions and a probe."""
    with plugins.activate():
        is_needed = _needs_plugins(skops_file, card, plugins)
        preprocessing = card.preprocessing.with_defaults()
    plugins = plugins if is_needed else Plugins()
    libraries = ["harflow", "python", *LIBRARIES, *optional_libraries(skops_file)]
    pinned = {
        "preprocessing": preprocessing,
        "plugins": card.plugins if is_needed else [],
        "plugin_digests": {plugin.name: plugin.digest for plugin in plugins.files},
        "versions": _versions(libraries),
    }
    classifier = load_estimator(skops_file, plugins)
    if isinstance(classifier.model, FallDetector):
        pinned["streams"] = {name: card.streams[name] for name in classifier.model.streams}
    # The probe must run on what is stored, which has been through JSON.
    card = ModelCard.model_validate_json(card.model_copy(update=pinned).model_dump_json())
    with plugins.activate(), record_kernels() as kernels:
        probe = _try_probe(classifier, card)
    return StoredModel(classifier, skops_file, card, plugins, kernels, probe)


def with_classifier(model: StoredModel, classifier: AlarmClassifier) -> StoredModel:
    """Put another classifier of the same features in the model's place, with a probe of its own."""
    skops_file = dump_estimator(classifier)
    classifier = load_estimator(skops_file, model.plugins)
    with model.activate():
        probe = _try_probe(classifier, model.card) if model.probe else None
    return replace(model, classifier=classifier, skops_file=skops_file, probe=probe)


def without_paths(model: StoredModel) -> StoredModel:
    """Keep only the file names of a model's recipe and plugins, for use on another machine."""
    names = {
        "recipe": Path(model.card.recipe).name,
        "plugins": [Path(path).name for path in model.card.plugins],
    }
    return replace(model, card=model.card.model_copy(update=names))


def _needs_plugins(skops_file: bytes, card: ModelCard, plugins: Plugins) -> bool:
    """Whether prediction uses a step, a format or a class of the user's."""
    steps = [registered(role)[name] for role, name in card.preprocessing.step_names()]
    modules = {module for module, _ in stored_types(skops_file)}
    has_own_class = any(plugin.name in modules for plugin in plugins.files)
    return has_own_class or not all(map(is_built_in, [*steps, *registered("format").values()]))


def _try_probe(classifier: AlarmClassifier, card: ModelCard) -> Probe | None:
    """A plugin may refuse made-up input, or be random. That must not cost the user their model."""
    try:
        probe = make_probe(classifier, card)
        # Two draws of a random step agree about once in a hundred times, so one repeat is too few.
        repeats = (find_change(probe, classifier, card) for _ in range(3 if card.plugins else 0))
        problem = next(filter(None, repeats), None)
    except Exception as error:
        problem = f"a step fails on synthetic input with {error!r}"
    if problem:
        warn(
            "the model has no built-in test input (probe), so its predictions cannot be checked on "
            f"loading: {problem}"
        )
        return None
    return probe


def _versions(libraries: list[str]) -> dict[str, str]:
    python = {"python": platform.python_version()}
    return python | installed_versions(name for name in libraries if name not in python)
