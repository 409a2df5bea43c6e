"""Registered versions as a challenger's rivals, with their stored results and their models."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import pandas as pd
from mlflow.entities.model_registry import ModelVersion

from harflow.captures.corrections import READER_VERSION
from harflow.captures.datasets import read_datasets
from harflow.captures.recording import read_recording
from harflow.core.errors import InputError, TransientError
from harflow.core.streams import Stream
from harflow.core.tables import typed_frame
from harflow.core.warnings import suppress_warnings
from harflow.evaluation.alarms import Timeline
from harflow.evaluation.ground_truth import GroundTruth
from harflow.evaluation.pairing import Answers, Rival
from harflow.inference.assessments import Assessments
from harflow.inference.people import measure_people
from harflow.inference.predictor import Predictor
from harflow.tracking.loading import from_uri
from harflow.tracking.records import stored_run
from harflow.tracking.registry import Registry, best_versions
from harflow.workspace.captures_folder import captures_folders
from harflow.workspace.config import Config
from harflow.workspace.outputs import Ingested
from harflow.workspace.progress import print_warning, track
from harflow.workspace.stream_files import load_streams
from harflow.workspace.workers import single_threaded


def load_rival(
    config: Config, registry: Registry, version: ModelVersion, ingested: Ingested
) -> Rival | None:
    """There is none if the version's run has lost its files."""
    run = stored_run(registry.store, version)
    predict = partial(_predict, config, registry, version, ingested)
    return Rival(int(version.version), run, predict) if run else None


def load_best(
    config: Config, registry: Registry, champion: ModelVersion, ingested: Ingested
) -> dict[str, Rival]:
    """For each measure at which an earlier champion was the best, load that one."""
    earlier = {int(version.version): version for version in registry.versions()}
    del earlier[int(champion.version)]
    load = cache(lambda number: load_rival(config, registry, earlier[number], ingested))
    numbers = best_versions(champion).items()
    rivals = {measure: load(number) for measure, number in numbers if number in earlier}
    return {measure: rival for measure, rival in rivals.items() if rival}


def load_predictor(registry: Registry, version: ModelVersion) -> Predictor | None:
    try:
        with suppress_warnings():
            return from_uri(registry.artifact_uri(version), store=registry.store)
    except TransientError:
        raise
    except InputError as error:
        print_warning(f"version {version.version} cannot be loaded: {error}")
        return None


def _predict(
    config: Config,
    registry: Registry,
    version: ModelVersion,
    ingested: Ingested,
    truth: GroundTruth,
) -> Answers:
    """A recording that the model cannot use has no answer."""
    predictor = load_predictor(registry, version)
    if predictor is None:
        return _no_answers()
    read = _stream_reader(config, ingested, predictor.card.reader_version)
    subjects = truth.recordings.set_index("recording")["subject"]
    readers = ((subject, partial(read, name)) for name, subject in subjects.items())
    people = measure_people(predictor.card, len(predictor.classes), readers)
    assessments = Assessments(predictor, {name: people[who] for name, who in subjects.items()})
    continuous = truth.continuous

    def add(name: str) -> None:
        with suppress(InputError):
            assessments.add(name, read(name), is_clip=name not in continuous)

    names = truth.recordings["recording"]
    with predictor.model.activate(), suppress_warnings(), single_threaded():
        track(map(add, names), "promote", len(names))
    if not assessments.names:
        return _no_answers()
    held_out = assessments.held_out(truth)
    timeline = Timeline(held_out.fall_scores, truth.spans, predictor.card.alarm.tolerance_s)
    return Answers(held_out.predictions, timeline.alarms())


def _stream_reader(
    config: Config, ingested: Ingested, reader_version: int
) -> Callable[[str], list[Stream]]:
    """A model of older readers gets the captures read its own way, not as they were ingested."""
    if reader_version >= READER_VERSION:
        return lambda name: load_streams(ingested.streams(name), lazy=True)
    with config.plugins.activate(), suppress_warnings():
        sources = {item.name: item.sources for item in read_datasets(captures_folders(config))}

    def read(name: str) -> list[Stream]:
        with config.plugins.activate():
            return read_recording(sources.get(name, [])).streams

    return read


def _no_answers() -> Answers:
    times = dict.fromkeys(["start_s", "end_s", "decided_s", "reported_s"], "float64")
    table: pd.DataFrame = typed_frame([], recording="str", predicted="str", **times)
    return Answers(table, table)
