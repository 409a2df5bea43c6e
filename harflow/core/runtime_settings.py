"""The settings for operating a workspace. None of them changes a result."""

import os
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from harflow.core.validation import StrictModel, as_list

MLFLOW_URI_VARIABLE = "HARFLOW_MLFLOW_URI"
NOTIFY_VARIABLE = "HARFLOW_NOTIFY"

CheckName = Literal[
    "subjects", "classes", "dead", "clipped", "rate", "unit", "duration", "rejected", "drift"
]
MlflowName = Annotated[str, Field(pattern=r"^[\w.-]+$", max_length=250)]


class RuntimeSettings(StrictModel):
    """`workers` is a number of local cores, or the address of a Dask scheduler."""

    name: MlflowName = "harflow"
    workers: PositiveInt | Annotated[str, Field(pattern=r"^(\w+://)?\S+:\d+$")] | None = None
    mlflow_uri: str | None = Field(default=None, repr=False)
    mlflow_artifacts: Annotated[str, Field(pattern=r"^\w+://")] | None = None
    notify: Annotated[list[str], BeforeValidator(as_list)] | None = Field(default=None, repr=False)
    cache_gb: PositiveFloat = 20
    keep_versions: PositiveInt | None = None

    @property
    def server_uri(self) -> str | None:
        """The address of MLflow's store, unless that is the workspace's own."""
        return os.environ.get(MLFLOW_URI_VARIABLE, "").strip() or self.mlflow_uri


class CheckSettings(StrictModel):
    stop: Annotated[list[CheckName], BeforeValidator(as_list)] = Field(default_factory=list)


class PromoteSettings(StrictModel):
    margin: NonNegativeFloat = 0.02
    fall_margin: NonNegativeFloat = 0.02
    false_alarm_margin: NonNegativeFloat = 0.1
    min_subjects: PositiveInt = 3
    model_name: MlflowName | None = None


class OperationalSettings(StrictModel):
    runtime: RuntimeSettings = RuntimeSettings()
    checks: CheckSettings = CheckSettings()
    promote: PromoteSettings = PromoteSettings()

    @property
    def registered_name(self) -> str:
        return self.promote.model_name or self.runtime.name
