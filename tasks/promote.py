"""Record the run in DVC, register its model, and make it the champion if it passes the gate."""

import json

from mlflow.entities.model_registry import ModelVersion

from harflow.core.errors import InputError
from harflow.evaluation import promotion
from harflow.evaluation.promotion import Decision
from harflow.evaluation.results import Scores
from harflow.tracking import retention
from harflow.tracking.challenge import challenge
from harflow.tracking.records import LOCK_RECORD
from harflow.tracking.registry import Registry, is_chosen_by_hand
from harflow.tracking.store import connect_all
from harflow.workspace.config import Config
from harflow.workspace.outputs import Checked, Evaluated, Fused, Ingested, Promoted, Published
from harflow.workspace.progress import print_warning
from harflow.workspace.run_inputs import RunInputs


def promote(
    config: Config,
    inputs: RunInputs | None,
    ingested: Ingested,
    checked: Checked,
    fused: Fused,
    evaluated: Evaluated,
    published: Published,
) -> Promoted:
    """Decide on a run's model. The decision is stored last, so a crash only delays it."""
    registry = Registry.open(config.workspace, config.settings)
    run_id = published.run_id
    is_recorded = inputs and inputs.record()
    if is_recorded:
        lock_text = (config.workspace.root / "dvc.lock").read_text("utf-8")
        registry.store.client.log_text(run_id, lock_text, LOCK_RECORD)
    scores = Scores.model_validate_json(evaluated.scores.read_bytes())
    version = next((entry for entry in registry.versions() if entry.run_id == run_id), None)
    version = version or registry.register(run_id, scores=json.dumps(promotion.summarise(scores)))
    promoted = _settle(config, registry, version, ingested, checked, fused)
    _delete_old_versions(config, registry, version)
    return promoted


def _settle(
    config: Config,
    registry: Registry,
    version: ModelVersion,
    ingested: Ingested,
    checked: Checked,
    fused: Fused,
) -> Promoted:
    champion = registry.champion() or _reinstate(registry)
    rules = config.settings.promote.model_dump_json()
    if _is_settled(version, champion, rules):
        message = _nothing_new(version, champion)
        return Promoted(str(version.run_id), message, message)
    if champion is None or champion.version == version.version:
        decision = Decision(True, version.tags.get("reason") or _first_reason(config))
        return _carry_out(decision, registry, version, None, checked, rules)
    decision = challenge(config, registry, champion, ingested, fused)
    # A comparison can take long, and someone may have chosen a version meanwhile.
    latest = registry.champion()
    if latest is None or latest.version != champion.version:
        return _settle(config, registry, version, ingested, checked, fused)
    return _carry_out(decision, registry, version, latest, checked, rules)


def _reinstate(registry: Registry) -> ModelVersion | None:
    champion = registry.reinstate()
    if champion:
        print_warning(f"the champion is gone, so version {champion.version} is the champion again")
    return champion


def _first_reason(config: Config) -> str:
    """A champion stays behind when a study changes its name or its store."""
    stores = connect_all(config.workspace, config.settings)
    earlier = [name for store in stores for name in Registry(store).study_champions()]
    if not earlier:
        return "there was no champion"
    return (
        "there was no champion under this model name and MLflow address, and the new model was not "
        "compared with " + " or ".join(earlier)
    )


def _delete_old_versions(config: Config, registry: Registry, current: ModelVersion) -> None:
    """The run must not fail for this, or nobody would hear of its decision."""
    count = config.settings.runtime.keep_versions
    if not count:
        return
    try:
        retention.prune(config.workspace, registry, count, current)
    except (InputError, OSError) as error:
        print_warning(f"old versions are left for a later run to delete: {error}")


def _is_settled(version: ModelVersion, champion: ModelVersion | None, rules: str) -> bool:
    """A version is decided on again unless it has lost to today's champion, by today's rules."""
    if "decision" not in version.tags:
        return False
    if champion is None or champion.version == version.version or is_chosen_by_hand(champion):
        return True
    tags = version.tags
    return bool(tags.get("lost_to") == str(champion.version) and tags.get("rules") == rules)


def _carry_out(
    decision: Decision,
    registry: Registry,
    version: ModelVersion,
    champion: ModelVersion | None,
    checked: Checked,
    rules: str,
) -> Promoted:
    run_id, reason = str(version.run_id), decision.reason
    outcome = "promoted" if decision.promoted else "not promoted"
    if champion and decision.promoted and is_chosen_by_hand(champion):
        outcome = "held back"
        reason = (
            f"version {champion.version} was chosen by hand, and stays the champion until you run "
            f"`harflow champion --auto`; otherwise the new model would pass, {reason}"
        )
    registry.tag(version, reason=reason, checks="\n".join(checked.findings) or "none")
    if outcome == "promoted":
        registry.promote(version, champion, decision.best)
    registry.describe(version, f"{outcome.capitalize()}: {reason}")
    lost_to = champion.version if champion and not decision.promoted else "none"
    registry.tag(version, lost_to=str(lost_to), rules=rules, decision=outcome)

    if champion is None or outcome == "promoted":
        message = f"version {version.version} is the champion: {reason}"
        return Promoted(run_id, message, _nothing_new(version, version), "promoted")
    message = (
        f"version {version.version} was not promoted, and version {champion.version} stays the "
        f"champion: {reason}"
    )
    return Promoted(run_id, message, _nothing_new(version, champion), "refused")


def _nothing_new(version: ModelVersion, champion: ModelVersion | None) -> str:
    in_use = f"the champion is version {champion.version}" if champion else "there is no champion"
    return f"nothing new since version {version.version}; {in_use}"
