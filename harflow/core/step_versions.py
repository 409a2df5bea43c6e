"""The steps that were corrected. A model that was stored before keeps their first version."""

from collections.abc import Iterator
from typing import Any

from harflow.core.settings import Preprocessing
from harflow.core.steps import Role

_CORRECTED: set[tuple[Role, str]] = {
    ("segment", "variance_threshold"),
    ("extract", "band_entropy"),
    ("extract", "fractal_dimension"),
}


def with_stored_versions(stored: Preprocessing) -> Preprocessing:
    """A stored model states every setting, so a step without a `version` had only one then."""
    preprocessing = stored.model_copy(deep=True)
    for _, settings in unversioned_steps(preprocessing):
        settings["version"] = 1
    return preprocessing


def unversioned_steps(preprocessing: Preprocessing) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and the settings of each corrected step that states no version."""
    for _, role, section in preprocessing.sections():
        for steps in section.values():
            for name, settings in steps.items():
                if (role, name) in _CORRECTED and "version" not in settings:
                    yield name, settings
