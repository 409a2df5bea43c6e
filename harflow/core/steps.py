"""The registry that turns the names in a recipe into functions."""

import inspect
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, create_model

from harflow.core.errors import InputError, suggest
from harflow.core.validation import StrictModel, validate

Role = Literal["denoise", "combine", "segment", "extract", "frame", "model", "format"]
Step = Callable[..., Any]
StepT = TypeVar("StepT", bound=Step)

# Imported on demand, so that a stage loads only the code that it depends on.
_BUILT_IN = {
    "denoise": "harflow.signals",
    "combine": "harflow.signals",
    "segment": "harflow.signals",
    "extract": "harflow.features",
    "frame": "harflow.features",
    "model": "harflow.models",
    "format": "harflow.captures",
}
_steps: dict[str, dict[str, Step]] = defaultdict(dict)


def register(role: Role) -> Callable[[StepT], StepT]:
    """Offer a function under its own name. A step's keyword arguments become settings.

    docs/settings.md says what a step of each role takes and returns.
    """
    if role not in _BUILT_IN:
        raise InputError(f"There is no role '{role}' to register. {suggest(role, _BUILT_IN)}")

    def add(step: StepT) -> StepT:
        import_module(_BUILT_IN[role])
        taken = _steps[role].get(step.__name__)
        if taken and taken.__module__ != step.__module__:
            raise InputError(
                f"{step.__module__} registers '{step.__name__}', which {taken.__module__} "
                "already does. Rename the function."
            )
        _steps[role][step.__name__] = step
        return step

    return add


def registered(role: Role) -> dict[str, Step]:
    import_module(_BUILT_IN[role])
    return _steps[role]


def bind(role: Role, steps: Mapping[str, Mapping[str, Any]], where: str) -> dict[str, Step]:
    """The named steps with their settings checked and filled in. `where` is their settings key."""
    known = registered(role)
    bound: dict[str, Step] = {}
    for name, settings in steps.items():
        if name not in known:
            raise InputError(f"{where}.{name}: there is no such step. {suggest(name, known)}")
        checked = validate(_settings_of(known[name], role), settings, f"{where}.{name}")
        bound[name] = partial(known[name], **{key: getattr(checked, key) for key in settings})
    return bound


@cache
def _settings_of(step: Step, role: Role) -> type[BaseModel]:
    parameters = list(inspect.signature(step, eval_str=True).parameters.values())
    fields: dict[str, Any] = {
        parameter.name: (
            Any if parameter.annotation is parameter.empty else parameter.annotation,
            ... if parameter.default is parameter.empty else parameter.default,
        )
        for parameter in parameters[{"model": 0, "frame": 2}.get(role, 1) :]
    }
    return create_model(step.__name__, __base__=StrictModel, **fields)


def load_plugins(files: Iterable[Path]) -> None:
    """Import a user's files in order, each once and as a module of its own name."""
    for file in files:
        spec = spec_from_file_location(file.stem, file)
        if not (file.is_file() and file.stem.isidentifier() and spec and spec.loader):
            raise InputError(f"plugins: {file} is not a Python module. Correct the path.")
        if (taken := find_spec(file.stem)) and taken.origin != str(file):
            raise InputError(f"plugins: {file} would hide the module {file.stem}. Rename it.")
        if file.stem in sys.modules:
            continue
        sys.modules[file.stem] = module = module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except Exception as error:
            del sys.modules[file.stem]
            raise InputError(f"plugins: {file} fails on import: {error!r}. Mend it.") from error
