"""MLflow's registry: a version for each new run, and the alias `champion` for the one in use."""

from datetime import UTC, datetime
from pathlib import Path

from mlflow.entities.model_registry import ModelVersion

from harflow.core.errors import InputError
from harflow.core.settings import Settings
from harflow.evaluation.promotion import Decision, ScoredRun, decide
from harflow.evaluation.results import Scores
from harflow.tracking import store
from harflow.workspace import stages
from harflow.workspace.folder import Workspace
from harflow.workspace.parquet import read_frame

CHAMPION = "champion"


def versions(workspace: Workspace) -> list[ModelVersion]:
    """From the newest."""
    client, _ = store.connect(workspace)
    name = workspace.operation().promote.model_name
    found = client.search_model_versions(f"name = '{name}'", 10_000)
    return sorted(found, key=lambda each: -int(each.version))


def champion(workspace: Workspace) -> ModelVersion | None:
    client, _ = store.connect(workspace)
    name = workspace.operation().promote.model_name
    for model in client.search_registered_models(f"name = '{name}'"):
        if CHAMPION in model.aliases:
            return client.get_model_version(name, str(model.aliases[CHAMPION]))
    return None


def promote(workspace: Workspace, settings: Settings, run_id: str, checks: list[str]) -> str:
    """Register this run's model once, and say whether it became the champion and why.

    The decision is recorded last, so one that a crash cut short is made again.
    """
    client, _ = store.connect(workspace)
    name, old = settings.promote.model_name, champion(workspace)
    new = next((each for each in versions(workspace) if each.run_id == run_id), None)
    if new and "decision" in new.tags:
        in_use = f"the champion is version {old.version}" if old else "there is no champion"
        return f"nothing new since version {new.version}; {in_use}"
    new = new or _register(workspace, name, run_id)
    if old is None or old.version == new.version:
        verdict = Decision(True, new.tags.get("reason", "there was no champion"))
    else:
        with (
            store.downloaded(f"runs:/{old.run_id}/{store.RECORDS}/scores.json") as scores,
            store.downloaded(f"runs:/{old.run_id}/predictions.parquet") as predictions,
        ):
            theirs = _record(scores, predictions)
        ours = _record(workspace.root / stages.SCORES, workspace.root / stages.PREDICTIONS)
        verdict = decide(ours, theirs, settings.promote, settings.evaluate.alarm.tolerance_s)
    _tag(client, new, reason=verdict.reason, checks="\n".join(checks) or "none")
    if verdict.promoted and not (old and old.version == new.version):
        _crown(client, new, old)
    decision = "promoted" if verdict.promoted else "not promoted"
    client.update_model_version(name, new.version, f"{decision.capitalize()}: {verdict.reason}")
    _tag(client, new, decision=decision)
    if verdict.promoted or old is None:
        return f"version {new.version} is the champion: {verdict.reason}"
    return f"version {new.version} was not promoted, and {old.version} stays: {verdict.reason}"


def set_champion(workspace: Workspace, number: int | None) -> ModelVersion:
    """This version, or with None the one that the champion replaced."""
    client, _ = store.connect(workspace)
    old, known = champion(workspace), {int(each.version): each for each in versions(workspace)}
    if number is None and not (old and "replaced" in old.tags):
        raise InputError("There is no earlier champion. `harflow champion` lists the versions.")
    wanted = int(old.tags["replaced"]) if number is None and old else number
    if wanted not in known:
        raise InputError(f"There is no version {wanted}. `harflow champion` lists them.")
    now = datetime.now(UTC).isoformat(timespec="seconds")
    if old and int(old.version) != wanted:
        _tag(client, old, withdrawn=now)
    # Going back leaves the chain as it is, so that a second rollback goes further back.
    _crown(client, known[wanted], old if number and old and int(old.version) != wanted else None)
    _tag(client, known[wanted], chosen_by_user=now)
    return known[wanted]


def _register(workspace: Workspace, name: str, run_id: str) -> ModelVersion:
    client, experiment = store.connect(workspace)
    if not client.search_registered_models(f"name = '{name}'"):
        client.create_registered_model(name)
    if (lock := workspace.root / "dvc.lock").is_file():
        client.log_artifact(run_id, str(lock), store.RECORDS)
    wanted = f"source_run_id = '{run_id}' AND name = '{store.PREDICTOR}'"
    model = client.search_logged_models([experiment], wanted)[0]
    kept = ("version.data", "version.code", "mlflow.source.git.commit", "recipe", "simulated")
    tags = {key: value for key, value in client.get_run(run_id).data.tags.items() if key in kept}
    return client.create_model_version(name, model.model_uri, run_id, tags, model_id=model.model_id)


def _crown(client: store.Client, new: ModelVersion, old: ModelVersion | None) -> None:
    if old:
        _tag(client, new, replaced=str(old.version))
    client.set_registered_model_alias(new.name, CHAMPION, str(new.version))


def _tag(client: store.Client, version: ModelVersion, **tags: str) -> None:
    for key, value in tags.items():
        client.set_model_version_tag(version.name, str(version.version), key, value[:5000])


def _record(scores: Path, predictions: Path) -> ScoredRun:
    found, rows = Scores.model_validate_json(scores.read_bytes()), read_frame(predictions)
    return ScoredRun(found, rows[rows["model"] == found.model])
