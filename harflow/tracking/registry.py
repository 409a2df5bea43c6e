"""MLflow's registry: a version for each new run, and the alias `champion` for the one in use."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

import mlflow
from mlflow.entities.model_registry import ModelVersion

from harflow.core.errors import InputError
from harflow.tracking.store import PREDICTOR, Store, connect
from harflow.workspace.folder import Workspace

_CHAMPION = "champion"
_RUN_TAGS = ("version.data", "version.code", "mlflow.source.git.commit", "recipe", "simulated")
_MAX_TAG_LENGTH = 5000


@dataclass(frozen=True)
class Registry:
    """The versions of the registered model of this `name`."""

    store: Store
    name: str

    @classmethod
    def open(cls, workspace: Workspace) -> Self:
        return cls(connect(workspace), workspace.operational_settings().promote.model_name)

    def versions(self) -> list[ModelVersion]:
        """List them from the newest."""
        versions = self.store.client.search_model_versions(f"name = '{self.name}'", 10_000)
        return sorted(versions, key=lambda version: -int(version.version))

    def version(self, number: int) -> ModelVersion:
        for version in self.versions():
            if int(version.version) == number:
                return version
        raise InputError(f"There is no version {number}. `harflow champion` lists them.")

    def champion(self) -> ModelVersion | None:
        client = self.store.client
        for model in client.search_registered_models(f"name = '{self.name}'"):
            if _CHAMPION in model.aliases:
                return client.get_model_version(self.name, str(model.aliases[_CHAMPION]))
        return None

    def artifact_uri(self, version: ModelVersion) -> str:
        """Where a version's files are. MLflow would look up `models:/` in its global store."""
        return self.store.client.get_model_version_download_uri(self.name, str(version.version))

    def register(self, run_id: str) -> ModelVersion:
        """Make a run's predictor the next version."""
        client = self.store.client
        if not client.search_registered_models(f"name = '{self.name}'"):
            client.create_registered_model(self.name)
        query = f"source_run_id = '{run_id}' AND name = '{PREDICTOR}'"
        model = client.search_logged_models([self.store.experiment_id], query)[0]
        run_tags = client.get_run(run_id).data.tags
        tags = {key: run_tags[key] for key in _RUN_TAGS if key in run_tags}
        # This one call looks the model up in MLflow's global store, whatever its client's is.
        previous_uri = mlflow.get_tracking_uri() if mlflow.is_tracking_uri_set() else None
        mlflow.set_tracking_uri(self.store.uri)
        try:
            return client.create_model_version(
                self.name, model.model_uri, run_id, tags, model_id=model.model_id
            )
        finally:
            mlflow.set_tracking_uri(previous_uri)  # type: ignore[arg-type]

    def set_champion(self, version: ModelVersion, replaced: ModelVersion | None) -> None:
        """`replaced` is the version that a rollback will go back to."""
        if replaced:
            self.tag(version, replaced=str(replaced.version))
        self.store.client.set_registered_model_alias(self.name, _CHAMPION, str(version.version))

    def choose(self, number: int) -> ModelVersion:
        """Make this version the champion, at the user's wish."""
        return self._switch(self.version(number), is_rollback=False)

    def roll_back(self) -> ModelVersion:
        """Go back to the version that the champion replaced."""
        champion = self.champion()
        if not (champion and "replaced" in champion.tags):
            raise InputError("There is no earlier champion. `harflow champion` lists the versions.")
        return self._switch(self.version(int(champion.tags["replaced"])), is_rollback=True)

    def tag(self, version: ModelVersion, **tags: str) -> None:
        for key, value in tags.items():
            self.store.client.set_model_version_tag(
                self.name, str(version.version), key, value[:_MAX_TAG_LENGTH]
            )

    def describe(self, version: ModelVersion, description: str) -> None:
        self.store.client.update_model_version(self.name, version.version, description)

    def _switch(self, version: ModelVersion, is_rollback: bool) -> ModelVersion:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        champion = self.champion()
        withdrawn = champion if champion and champion.version != version.version else None
        if withdrawn:
            self.tag(withdrawn, withdrawn=now)
        # Going back leaves the chain as it is, so that a second rollback goes further back.
        self.set_champion(version, replaced=None if is_rollback else withdrawn)
        self.tag(version, chosen_by_user=now)
        return version
