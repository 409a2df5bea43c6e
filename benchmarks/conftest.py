"""The long checks take their settings, data and models as the tests do."""

import sys
from pathlib import Path

from conftest import _private_homes, built_once, datasets, held_out

__all__ = ["_private_homes", "built_once", "datasets", "held_out"]

# Not in pyproject.toml, where a script's name, such as scale, would clash with a test's plugin.
sys.path.append(str(Path(__file__).parent))
