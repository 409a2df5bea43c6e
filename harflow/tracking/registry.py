"""MLflow's registry: a version for each new run, and the alias `champion` for the one in use."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

import mlflow
from mlflow.entities.model_registry import ModelVersion, RegisteredModel

from harflow.core.errors import InputError
from harflow.core.runtime_settings import OperationalSettings
from harflow.tracking.store import STUDY_TAG, Store, connect
from harflow.workspace.folder import Workspace

# `harflow forget` gives it to each version that was trained on the person.
WITHDRAWN_TAG = "trained_on_withdrawn_data"

_CHAMPION = "champion"
_BEST_PREFIX = "best."
_RUN_TAGS = ("version.data", "version.code", "mlflow.source.git.commit", "recipe", "simulated")
_MAX_TAG_LENGTH = 5000


def is_chosen_by_hand(champion: ModelVersion) -> bool:
    """Only a version that a run promoted, or that was released, is tagged as `automatic`.

    So a choice in MLflow's own pages stands too. The first release had no such tag.
    """
    tags = champion.tags
    if "automatic" in tags:
        return bool(tags["automatic"] != "true")
    return "chosen_by_user" in tags or tags.get("decision") == "not promoted"


def best_versions(champion: ModelVersion) -> dict[str, int]:
    """For each measure, the champion that has done best so far, which may be this one."""
    tags = champion.tags.items()
    best = ((key, value) for key, value in tags if key.startswith(_BEST_PREFIX))
    return {key.removeprefix(_BEST_PREFIX): int(value) for key, value in best}


@dataclass(frozen=True)
class Registry:
    """The versions of the store's registered model."""

    store: Store

    @classmethod
    def open(cls, workspace: Workspace, settings: OperationalSettings | None = None) -> Self:
        return cls(connect(workspace, settings))

    @property
    def name(self) -> str:
        return self.store.model_name

    def versions(self) -> list[ModelVersion]:
        """List them from the newest."""
        versions = self.store.client.search_model_versions(f"name = '{self.name}'", 10_000)
        return sorted(versions, key=lambda version: -int(version.version))

    def version(self, number: int) -> ModelVersion:
        for version in self.versions():
            if int(version.version) == number:
                return version
        raise InputError(f"There is no version {number}. `harflow champion` lists them.")

    def aliases(self) -> dict[str, int]:
        model = self._model()
        return {alias: int(number) for alias, number in model.aliases.items()} if model else {}

    def champion(self) -> ModelVersion | None:
        number = self.aliases().get(_CHAMPION)
        return self.store.client.get_model_version(self.name, str(number)) if number else None

    def artifact_uri(self, version: ModelVersion) -> str:
        """Where a version's files are. MLflow would look up `models:/` in its global store."""
        return self.store.client.get_model_version_download_uri(self.name, str(version.version))

    def claim_name(self) -> None:
        """Make the registered model, and on a server mark it as this study's."""
        model, study_id = self._model(), self.store.study_id
        if model is None:
            self.store.client.create_registered_model(self.name, self.store.study_tags)
        elif study_id and STUDY_TAG not in model.tags:
            self.store.client.set_registered_model_tag(self.name, STUDY_TAG, study_id)

    def register(self, run_id: str, **tags: str) -> ModelVersion:
        """Make a run's predictor the next version."""
        client = self.store.client
        self.claim_name()
        model = self.store.predictors(run_id)[0]
        run_tags = client.get_run(run_id).data.tags
        tags |= {key: run_tags[key] for key in _RUN_TAGS if key in run_tags}
        tags["automatic"] = "false"
        # This one call looks the model up in MLflow's global store, whatever its client's is.
        previous_uri = mlflow.get_tracking_uri() if mlflow.is_tracking_uri_set() else None
        mlflow.set_tracking_uri(self.store.uri)
        try:
            return client.create_model_version(
                self.name, model.model_uri, run_id, tags, model_id=model.model_id
            )
        finally:
            mlflow.set_tracking_uri(previous_uri)  # type: ignore[arg-type]

    def promote(
        self, version: ModelVersion, replaced: ModelVersion | None, best: dict[str, int]
    ) -> None:
        """The alias moves only once the version has all its tags, as a crash may come between."""
        best_tags = {_BEST_PREFIX + measure: str(number) for measure, number in best.items()}
        self.tag(version, automatic="true", **best_tags)
        self._set_champion(version, replaced)
        if replaced:
            self.tag(replaced, automatic="false")

    def reinstate(self) -> ModelVersion | None:
        """Fill a deleted champion's place with the newest earlier one that nobody has withdrawn."""
        for version in self.versions():
            tags = version.tags
            if tags.get("decision") == "promoted" and not {"withdrawn", WITHDRAWN_TAG} & {*tags}:
                self.promote(version, None, {})
                return self.champion()
        return None

    def study_champions(self) -> list[str]:
        """Name the study's champions in this store, under any name that it has had."""
        store = self.store
        query = None if store.is_own else f"tags.{STUDY_TAG} = '{store.study_id}'"
        models = store.client.search_registered_models(query)
        return [
            f"version {model.aliases[_CHAMPION]} of {model.name}"
            for model in models
            if _CHAMPION in model.aliases
        ]

    def choose(self, number: int) -> ModelVersion:
        """Make this version the champion, at the user's wish."""
        return self._switch(self.version(number), is_rollback=False)

    def roll_back(self) -> ModelVersion:
        """Go back to the version that the champion replaced."""
        champion = self.champion()
        if not (champion and "replaced" in champion.tags):
            raise InputError("There is no earlier champion. `harflow champion` lists the versions.")
        return self._switch(self.version(int(champion.tags["replaced"])), is_rollback=True)

    def release(self) -> None:
        """Let the next run replace the champion, even if it was chosen by hand."""
        champion = self.champion()
        if champion:
            self.tag(champion, automatic="true")

    def tag(self, version: ModelVersion, **tags: str) -> None:
        for key, value in tags.items():
            self.store.client.set_model_version_tag(
                self.name, str(version.version), key, value[:_MAX_TAG_LENGTH]
            )

    def describe(self, version: ModelVersion, description: str) -> None:
        self.store.client.update_model_version(
            self.name, version.version, description[:_MAX_TAG_LENGTH]
        )

    def _model(self) -> RegisteredModel | None:
        return next(iter(self.store.client.search_registered_models(f"name = '{self.name}'")), None)

    def _set_champion(self, version: ModelVersion, replaced: ModelVersion | None) -> None:
        """`replaced` is the version that a rollback will go back to."""
        if replaced:
            self.tag(version, replaced=str(replaced.version))
        self.store.client.set_registered_model_alias(self.name, _CHAMPION, str(version.version))

    def _switch(self, version: ModelVersion, is_rollback: bool) -> ModelVersion:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        champion = self.champion()
        withdrawn = champion if champion and champion.version != version.version else None
        if withdrawn:
            self.tag(withdrawn, withdrawn=now, automatic="false")
        self.tag(version, chosen_by_user=now, automatic="false")
        # Going back leaves the chain as it is, so that a second rollback goes further back.
        self._set_champion(version, replaced=None if is_rollback else withdrawn)
        return version
