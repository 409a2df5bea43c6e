"""The libraries whose versions can change a result."""

from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

LIBRARIES = (
    *("imbalanced-learn", "numba", "numpy", "pandas", "pyarrow", "pywavelets"),
    *("scikit-learn", "scipy", "skops"),
)


def installed_versions(libraries: Iterable[str]) -> dict[str, str]:
    """Look up each library's version, and leave out those that are not installed."""
    versions = {}
    for library in libraries:
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return versions
