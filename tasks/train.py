"""The headline model, fitted on everyone."""

from pathlib import Path

from harflow.captures.capture import ReadOptions
from harflow.core.warnings import suppress_warnings
from harflow.inference.card import ModelCard
from harflow.models.serialisation import dump_model
from harflow.pipeline.training import TrainingSpec, learn
from harflow.workspace.cache import Job
from harflow.workspace.parquet import read_frame, read_metadata, to_json
from harflow.workspace.runner import StageContext
from harflow.workspace.stages import ANNOTATIONS, CARD, MODEL, PROFILES
from harflow.workspace.training_jobs import table_for, training_specs


def run(work: StageContext) -> None:
    with suppress_warnings():
        headline = training_specs(work)[0]
    job = Job(
        headline.model_spec.name,
        _train,
        table_for(headline, work),
        work.path(ANNOTATIONS),
        headline,
    )
    work.write(MODEL, work.compute_one(job))
    profiles = work.path(PROFILES)
    options = [
        ReadOptions(**each | {"units": tuple(each["units"])})
        for each in read_metadata(profiles)["hints"]
    ]
    card = ModelCard.of(work.settings, work.recordings(), read_frame(profiles), options)
    work.write(CARD, to_json(card.model_dump(), stamped=True))


def _train(features: Path, annotations: Path, spec: TrainingSpec) -> bytes:
    models = learn(spec, read_frame(features), read_frame(annotations))
    return dump_model(next(iter(models.values())))
