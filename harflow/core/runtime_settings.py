"""The settings for operating a workspace. None of them changes a result."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from harflow.core.validation import StrictModel, as_list

CheckName = Literal["subjects", "classes", "dead", "clipped", "rate", "unit", "rejected", "drift"]


class RuntimeSettings(StrictModel):
    """`workers` is a number of local cores, or the address of a Dask scheduler."""

    workers: PositiveInt | Annotated[str, Field(pattern=r"^(\w+://)?\S+:\d+$")] | None = None
    mlflow_uri: str | None = None
    cache_gb: PositiveFloat = 20


class CheckSettings(StrictModel):
    stop: Annotated[list[CheckName], BeforeValidator(as_list)] = Field(default_factory=list)


class PromoteSettings(StrictModel):
    margin: NonNegativeFloat = 0.02
    fall_margin: NonNegativeFloat = 0.02
    model_name: Annotated[str, Field(pattern=r"^[\w.-]+$")] = "harflow"


class OperationalSettings(StrictModel):
    runtime: RuntimeSettings = RuntimeSettings()
    checks: CheckSettings = CheckSettings()
    promote: PromoteSettings = PromoteSettings()
