"""Gathering what the gate needs to compare a run's model with the champion, and asking it."""

import json
from typing import cast

import pandas as pd
from mlflow.entities.model_registry import ModelVersion

from harflow.core.errors import InputError, TransientError
from harflow.core.settings import Protocol
from harflow.evaluation import promotion
from harflow.evaluation.ingested_data import subjects_as_in
from harflow.evaluation.pairing import ScoredRun
from harflow.evaluation.promotion import Decision
from harflow.evaluation.results import Scores
from harflow.tracking import rivals
from harflow.tracking.records import current_run
from harflow.tracking.registry import Registry
from harflow.workspace.config import Config
from harflow.workspace.cross_validation import cross_validate
from harflow.workspace.job_runner import JobRunner
from harflow.workspace.outputs import Evaluated, Fused, Ingested
from harflow.workspace.stages import STAGES
from harflow.workspace.training_jobs import stored_specs


def challenge(
    config: Config, registry: Registry, champion: ModelVersion, ingested: Ingested, fused: Fused
) -> Decision:
    """Decide whether the workspace's model should replace the champion."""
    settings = config.settings
    challenger = current_run(ingested.root)
    scores = challenger.scores
    rival = rivals.load_rival(config, registry, champion, ingested)
    if rival is None:
        return _decide_without_run(config, registry, champion, scores)
    outright = promotion.decide_outright(scores, rival.run.scores)
    if outright:
        return outright
    champion_scores = rival.run.scores
    subjects = subjects_as_in(challenger.data, rival.run.data)
    is_alike = subjects is None and promotion.is_same_split(scores, champion_scores)
    if not is_alike:
        try:
            challenger = _score_again(config, champion_scores, subjects, ingested, fused)
        except TransientError:
            raise
        except InputError as error:
            return Decision(False, f"the new model cannot be scored as the champion was: {error}")
    best = rivals.load_best(config, registry, champion, ingested)
    tolerance_s = settings.evaluate.alarm.tolerance_s
    decision = promotion.decide(challenger, rival, best, settings.promote, tolerance_s)
    if is_alike:
        return decision
    how = (
        "as the champion was"
        if subjects is None
        else "with subjects assigned as in the champion's run"
    )
    reason = f"scored by {champion_scores.protocol} {how}, {decision.reason}"
    # Scores in the old folds are no bar for later challengers.
    return Decision(decision.promoted, reason)


def _decide_without_run(
    config: Config, registry: Registry, champion: ModelVersion, scores: Scores
) -> Decision:
    predictor = rivals.load_predictor(registry, champion)
    if predictor is None:
        return Decision(
            False,
            "neither the champion's records nor its model can be read, so restore their files, or "
            "choose a version by hand",
        )
    if predictor.card.simulated != scores.simulated:
        return promotion.prefer_real(scores.simulated)
    summary = json.loads(champion.tags.get("scores", "{}"))
    classes = [] if predictor.is_binary else predictor.classes
    return promotion.decide_by_summary(scores, summary, classes, config.settings.promote)


def _score_again(
    config: Config, champion: Scores, subjects: pd.Series | None, ingested: Ingested, fused: Fused
) -> ScoredRun:
    """Score the challenger in folds like the champion's, as others may be easier or harder."""
    split = {"protocol": cast(Protocol, champion.protocol), "folds": champion.n_folds}
    settings = config.settings
    settings = settings.model_copy(update={"evaluate": settings.evaluate.model_copy(update=split)})
    runner = JobRunner(Evaluated.task, STAGES[Evaluated.task].sources, config)
    with config.plugins.activate():
        specs = stored_specs(settings, ingested, fused)
        results = cross_validate(runner, settings, specs, ingested, fused, subjects)
    return current_run(ingested.root, results)
