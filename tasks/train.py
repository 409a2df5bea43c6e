"""The headline model, fitted on everyone, with all that it needs to take raw captures."""

from pathlib import Path

from harflow.captures.capture import ReadOptions
from harflow.core.errors import InputError
from harflow.inference.card import ModelCard
from harflow.inference.model_file import to_files
from harflow.inference.stored_model import pin_model
from harflow.models.serialisation import dump_estimator
from harflow.pipeline.training import TrainingSpec, fit_classifiers
from harflow.workspace.cache import Job
from harflow.workspace.fused_tables import read_table
from harflow.workspace.outputs import Fused, Ingested, Trained
from harflow.workspace.parquet import read_frame, read_metadata
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.training_jobs import TruthFiles, stored_specs
from harflow.workspace.workers import single_threaded


@stage
def train(context: StageContext, ingested: Ingested, fused: Fused) -> Trained:
    output = Trained(context.root)
    specs = stored_specs(context.settings, ingested, fused)
    headline = specs[0]
    tables = [fused.table(spec.model.settings.reads) for spec in specs]
    job = Job(headline.model.name, _fit, specs, tables, TruthFiles.of(ingested))
    skops_file = context.compute_one(job)
    card = ModelCard.describe(
        context.settings,
        read_frame(ingested.recordings),
        read_frame(ingested.profiles),
        _read_options(ingested.profiles),
        headline.fall_labels,
    )
    try:
        with single_threaded():
            model = pin_model(skops_file, card, context.config.plugins)
    except InputError as error:
        raise InputError(f"The model {headline.model.name} cannot be stored: {error}") from error
    for name, content in to_files(model).items():
        context.write(output.folder / name, content)
    return output


def _fit(specs: list[TrainingSpec], tables: list[Path], truth: TruthFiles) -> bytes:
    """Fit the headline, and the detector that raises its alarms if there is a second spec."""
    headline, *detectors = (
        next(iter(fit_classifiers(spec, read_table(table), truth.read(spec)).values()))
        for spec, table in zip(specs, tables, strict=True)
    )
    if headline.fall_detector and not headline.fall_detector.streams:
        raise InputError(
            "The fall detector cannot be trained: in no stream does the trigger find candidate "
            "events both in falls and in other movements. Check the captures' units, or lower "
            "candidates.trigger."
        )
    headline.detector = next((entry.model for entry in detectors if entry.model.streams), None)
    return dump_estimator(headline)


def _read_options(profiles: Path) -> list[ReadOptions]:
    stored = read_metadata(profiles)["hints"]
    return [ReadOptions(**fields | {"units": tuple(fields["units"])}) for fields in stored]
