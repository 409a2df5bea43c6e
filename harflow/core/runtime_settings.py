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
    name: MlflowName = "harflow"
    """The name of the experiment and of the registered model in MLflow."""
    workers: PositiveInt | Annotated[str, Field(pattern=r"^(\w+://)?\S+:\d+$")] | None = None
    """The number of local cores to use, or the address of a Dask scheduler. `null` means all cores.
    """
    mlflow_uri: str | None = Field(default=None, repr=False)
    """The address of an MLflow server or database. `null` means the workspace's own store. The
    environment variable `HARFLOW_MLFLOW_URI` overrides it. See docs/guides/servers.md.
    """
    mlflow_artifacts: Annotated[str, Field(pattern=r"^\w+://")] | None = None
    """Where MLflow keeps this experiment's files, such as `s3://BUCKET/mlflow`. `null` leaves the
    choice to the server.
    """
    notify: Annotated[list[str], BeforeValidator(as_list)] | None = Field(default=None, repr=False)
    """The URLs to notify about runs. The environment variable `HARFLOW_NOTIFY` overrides them. See
    docs/guides/nightly.md.
    """
    cache_gb: PositiveFloat = 20
    """The size to which the cache is pruned, in gigabytes."""
    keep_versions: PositiveInt | None = None
    """How many of the newest model versions to keep. `null` keeps all. See docs/guides/deleting.md.
    """

    @property
    def server_uri(self) -> str | None:
        """The address of MLflow's store, unless that is the workspace's own."""
        return os.environ.get(MLFLOW_URI_VARIABLE, "").strip() or self.mlflow_uri


class CheckSettings(StrictModel):
    stop: Annotated[list[CheckName], BeforeValidator(as_list)] = Field(default_factory=list)
    """The checks that stop a run when they fail, instead of giving a warning."""


class PromoteSettings(StrictModel):
    margin: NonNegativeFloat = 0.02
    """How much lower than the champion's a new model's macro-F1 may be."""
    fall_margin: NonNegativeFloat = 0.02
    """How much lower than the champion's a new model's sensitivity to falls may be."""
    false_alarm_margin: NonNegativeFloat = 0.1
    """How many more false alarms per hour than the champion a new model may raise."""
    min_subjects: PositiveInt = 3
    """The smallest number of subjects on which the two models must be compared."""
    model_name: MlflowName | None = None
    """A name for the registered model, if it should differ from `runtime.name`."""


class OperationalSettings(StrictModel):
    runtime: RuntimeSettings = RuntimeSettings()
    """Where runs are computed and tracked, and what is kept. None of this changes a score."""
    checks: CheckSettings = CheckSettings()
    """The data is checked before every training. See docs/guides/nightly.md."""
    promote: PromoteSettings = PromoteSettings()
    """When a new model replaces the champion, which is the model in use. See
    docs/guides/champion.md.
    """

    @property
    def registered_name(self) -> str:
        return self.promote.model_name or self.runtime.name
