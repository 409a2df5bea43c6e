"""The long checks take their settings, data and models as the tests do."""

from conftest import _private_homes, built_once, datasets, held_out

__all__ = ["_private_homes", "built_once", "datasets", "held_out"]
