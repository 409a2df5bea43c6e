"""The registry that turns the names in a recipe into functions.

docs/make_reference.py writes docs/reference/steps.md from the built-in steps' docstrings. Each says
what the step does, and then has a line `name: meaning` for each setting, under `Settings:`.
"""

import inspect
import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import import_module
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, TypeAdapter, create_model
from pydantic.fields import FieldInfo

from harflow.core.errors import InputError, suggest
from harflow.core.plugins import active_package, plain_name, plugin_package
from harflow.core.validation import StrictModel, validate

Role = Literal["denoise", "combine", "segment", "trigger", "extract", "frame", "model", "format"]
Step = Callable[..., Any]
StepT = TypeVar("StepT", bound=Step)
# The setting `version` of a step that was corrected. A stored model keeps the one that it had.
Version = Literal[1, 2]
StepSettings = Mapping[str, Mapping[str, Any]]

# Imported on demand, so that a stage loads only the code that it depends on.
_BUILT_IN = {
    "denoise": "harflow.signals",
    "combine": "harflow.signals",
    "segment": "harflow.signals",
    "trigger": "harflow.signals",
    "extract": "harflow.features",
    "frame": "harflow.features",
    "model": "harflow.models",
    "format": "harflow.captures",
}
# By the package of their plugins, which is empty for all other steps, and by role.
_steps: dict[tuple[str, Role], dict[str, Step]] = defaultdict(dict)


def register(role: Role) -> Callable[[StepT], StepT]:
    """Offer a function as a step under its own name. Its keyword arguments become settings.

    docs/reference/python.md says what a step of each role takes and returns.
    """
    if role not in _BUILT_IN:
        raise InputError(f"There is no role '{role}' to register. {suggest(role, _BUILT_IN)}")

    def add(step: StepT) -> StepT:
        import_module(_BUILT_IN[role])
        steps = _steps[plugin_package(step.__module__), role]
        shared = _steps["", role].get(step.__name__)
        existing = shared if shared and is_built_in(shared) else steps.get(step.__name__)
        if existing and existing.__module__ != step.__module__:
            raise InputError(
                f"{plain_name(step.__module__)} registers '{step.__name__}', which "
                f"{plain_name(existing.__module__)} already does. Rename the function."
            )
        steps[step.__name__] = step
        return step

    return add


def is_built_in(step: Step) -> bool:
    return step.__module__.startswith("harflow.")


def registered(role: Role) -> dict[str, Step]:
    """The steps of a role by name, with those of the active plugins."""
    import_module(_BUILT_IN[role])
    return _steps["", role] | _steps[active_package(), role]


def bind(role: Role, steps: StepSettings, key: str) -> dict[str, Step]:
    """Look up the named steps, and give each its checked settings. `key` is for messages."""
    available = registered(role)
    bound: dict[str, Step] = {}
    for name, settings in steps.items():
        if name not in available:
            raise InputError(f"{key}.{name}: there is no such step. {suggest(name, available)}")
        checked = validate(_settings_model(available[name], role), settings, f"{key}.{name}")
        keywords = {setting: getattr(checked, setting) for setting in settings}
        bound[name] = partial(available[name], **keywords)
    return bound


def with_defaults(role: Role, steps: StepSettings) -> dict[str, dict[str, Any]]:
    """State each step's defaults among its settings, so that later defaults cannot change it."""
    resolved = {}
    for name, settings in steps.items():
        fields = _settings_model(registered(role)[name], role).model_fields
        defaults = {key: field.default for key, field in fields.items() if _is_storable(field)}
        resolved[name] = defaults | dict(settings)
    return resolved


def _is_storable(field: FieldInfo) -> bool:
    """Whether a default comes back from JSON as it was. A plugin's may be any object."""
    try:
        adapter: TypeAdapter[Any] = TypeAdapter(field.rebuild_annotation())
        restored = adapter.validate_python(json.loads(json.dumps(field.default, allow_nan=False)))
    except (TypeError, ValueError):
        return False
    is_any_sequence = field.annotation is not Any and isinstance(field.default, tuple)
    return bool((tuple(restored) if is_any_sequence else restored) == field.default)


@cache
def _settings_model(step: Step, role: Role) -> type[BaseModel]:
    parameters = list(inspect.signature(step, eval_str=True).parameters.values())
    n_inputs = {"model": 0, "frame": 2}.get(role, 1)
    fields: dict[str, Any] = {
        parameter.name: (
            Any if parameter.annotation is parameter.empty else parameter.annotation,
            ... if parameter.default is parameter.empty else parameter.default,
        )
        for parameter in parameters[n_inputs:]
    }
    return create_model(step.__name__, __base__=StrictModel, **fields)
