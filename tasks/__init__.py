"""The tasks of the pipeline, one module each. A task takes the outputs of those before it."""

import sys

# Models of format 1 tell MLflow to find `_load_pyfunc` in a module of this name.
sys.modules[f"{__name__}.serving"] = sys.modules["harflow"]
