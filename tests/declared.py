"""The settings and steps that harflow declares."""

from harflow.core import runtime_settings, settings, steps
from harflow.core.validation import StrictModel


def setting_names():
    values = (vars(settings) | vars(runtime_settings)).values()
    classes = [value for value in values if isinstance(value, type)]
    return {key for cls in classes if issubclass(cls, StrictModel) for key in cls.model_fields}


def built_in_steps():
    return [
        (step, set(steps._settings_model(step, role).model_fields))
        for role in steps._BUILT_IN
        for step in steps.registered(role).values()
        if step.__module__.startswith("harflow.")
    ]
