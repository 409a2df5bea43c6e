"""The headline model, fitted on everyone, with all that it needs to take raw captures."""

from pathlib import Path

from harflow.captures.capture import ReadOptions
from harflow.core.errors import InputError
from harflow.core.warnings import suppress_warnings
from harflow.inference.card import ModelCard
from harflow.inference.model_file import to_files
from harflow.inference.stored_model import pin_model
from harflow.models.serialisation import dump_estimator
from harflow.pipeline.training import TrainingSpec, fit_classifiers
from harflow.workspace.cache import Job
from harflow.workspace.outputs import Fused, Ingested, Trained
from harflow.workspace.parquet import read_frame, read_metadata
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.training_jobs import training_specs
from harflow.workspace.workers import single_threaded


@stage
def train(context: StageContext, ingested: Ingested, fused: Fused) -> Trained:
    output = Trained(context.root)
    with suppress_warnings():  # `evaluate` gives them.
        headline = training_specs(context.settings, ingested, fused)[0]
    table = fused.table(headline.model.settings.reads)
    job = Job(headline.model.name, _fit, table, ingested.annotations, headline)
    skops_file = context.compute_one(job)
    card = ModelCard.describe(
        context.settings,
        read_frame(ingested.recordings),
        read_frame(ingested.profiles),
        _read_options(ingested.profiles),
    )
    try:
        with single_threaded():
            model = pin_model(skops_file, card, context.config.plugins)
    except InputError as error:
        raise InputError(f"The model {headline.model.name} cannot be stored: {error}") from error
    for name, content in to_files(model).items():
        context.write(output.folder / name, content)
    return output


def _fit(table: Path, annotations: Path, spec: TrainingSpec) -> bytes:
    classifiers = fit_classifiers(spec, read_frame(table), read_frame(annotations))
    return dump_estimator(next(iter(classifiers.values())))


def _read_options(profiles: Path) -> list[ReadOptions]:
    stored = read_metadata(profiles)["hints"]
    return [ReadOptions(**fields | {"units": tuple(fields["units"])}) for fields in stored]
