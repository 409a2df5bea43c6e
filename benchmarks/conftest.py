"""The long checks take their settings and their data as the tests do."""

from conftest import _private_homes, datasets

__all__ = ["_private_homes", "datasets"]
