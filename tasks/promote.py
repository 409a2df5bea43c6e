"""Record the run in DVC, register its model, and decide whether it replaces the champion."""

from contextlib import ExitStack
from pathlib import Path

from mlflow.entities.model_registry import ModelVersion

from harflow.evaluation.promotion import Decision, ScoredRun, decide
from harflow.evaluation.results import Scores
from harflow.tracking.registry import Registry
from harflow.tracking.store import RECORDS, downloaded
from harflow.workspace import dvc_repo
from harflow.workspace.config import Config
from harflow.workspace.outputs import Checked, Evaluated, Promoted, Published
from harflow.workspace.parquet import read_frame


def promote(
    config: Config, checked: Checked, evaluated: Evaluated, published: Published
) -> Promoted:
    dvc_repo.commit(config.workspace, config.settings)
    return challenge_champion(config, checked, evaluated, published.run_id)


def challenge_champion(
    config: Config, checked: Checked, evaluated: Evaluated, run_id: str
) -> Promoted:
    """Register a run's model and decide on it, once.

    The decision is recorded last, so one that a crash cut short is made again.
    """
    registry = Registry.open(config.workspace)
    champion = registry.champion()
    challenger = next((entry for entry in registry.versions() if entry.run_id == run_id), None)
    if challenger and "decision" in challenger.tags:
        message = _nothing_new(challenger, champion)
        return Promoted(run_id, message, message)
    if challenger is None:
        lock_file = config.workspace.root / "dvc.lock"
        if lock_file.is_file():
            registry.store.client.log_artifact(run_id, str(lock_file), RECORDS)
        challenger = registry.register(run_id)

    rival = champion if champion and champion.version != challenger.version else None
    if rival is None:
        decision = Decision(True, challenger.tags.get("reason", "there was no champion"))
    else:
        settings = config.settings
        decision = decide(
            _read_run(evaluated.scores, evaluated.predictions, evaluated.alarms),
            _download_run(registry, str(rival.run_id)),
            settings.promote,
            settings.evaluate.alarm.tolerance_s,
        )
    registry.tag(challenger, reason=decision.reason, checks="\n".join(checked.findings) or "none")
    if decision.promoted:
        registry.set_champion(challenger, replaced=rival)
    outcome = "promoted" if decision.promoted else "not promoted"
    registry.describe(challenger, f"{outcome.capitalize()}: {decision.reason}")
    registry.tag(challenger, decision=outcome)

    if rival is None or decision.promoted:
        message = f"version {challenger.version} is the champion: {decision.reason}"
        return Promoted(run_id, message, _nothing_new(challenger, challenger))
    message = f"version {challenger.version} was not promoted, and {rival.version} stays"
    return Promoted(run_id, f"{message}: {decision.reason}", _nothing_new(challenger, rival))


def _nothing_new(version: ModelVersion, champion: ModelVersion | None) -> str:
    in_use = f"the champion is version {champion.version}" if champion else "there is no champion"
    return f"nothing new since version {version.version}; {in_use}"


def _download_run(registry: Registry, run_id: str) -> ScoredRun:
    artifacts = {artifact.path for artifact in registry.store.client.list_artifacts(run_id)}
    names = [f"{RECORDS}/scores.json", "predictions.parquet", *artifacts & {"alarms.parquet"}]
    with ExitStack() as stack:
        uris = (f"runs:/{run_id}/{name}" for name in names)
        return _read_run(*(stack.enter_context(downloaded(uri, registry.store)) for uri in uris))


def _read_run(scores_file: Path, predictions_file: Path, alarms: Path | None = None) -> ScoredRun:
    scores = Scores.model_validate_json(scores_file.read_bytes())
    predictions = read_frame(predictions_file)
    headline = predictions[predictions["model"] == scores.model]
    return ScoredRun(scores, headline, read_frame(alarms) if alarms else None)
