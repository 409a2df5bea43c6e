"""The settings of how a workspace is run. None of them changes a result."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from harflow.core.validation import Strict, as_list

Check = Literal["subjects", "classes", "dead", "clipped", "rate", "unit", "rejected", "drift"]


class Runtime(Strict):
    """`workers` is a number of local cores, or the address of a Dask scheduler."""

    workers: PositiveInt | Annotated[str, Field(pattern=r"^(\w+://)?\S+:\d+$")] | None = None
    mlflow_uri: str | None = None
    cache_gb: PositiveFloat = 20


class Checks(Strict):
    stop: Annotated[list[Check], BeforeValidator(as_list)] = Field(default_factory=list)


class Promote(Strict):
    margin: NonNegativeFloat = 0.02
    fall_margin: NonNegativeFloat = 0.02
    model_name: Annotated[str, Field(pattern=r"^[\w.-]+$")] = "harflow"


class Operation(Strict):
    runtime: Runtime = Runtime()
    checks: Checks = Checks()
    promote: Promote = Promote()
