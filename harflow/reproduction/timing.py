"""The job that times a method's steps on one core."""

import json
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from harflow.core.errors import UnusableStreamError
from harflow.core.steps import bind
from harflow.models.alarm import AlarmClassifier
from harflow.pipeline.channels import as_usual
from harflow.pipeline.preprocessing import duration_s, feature_table
from harflow.pipeline.training import TrainingSpec, fit_classifiers
from harflow.workspace.stream_files import load_streams
from harflow.workspace.study_jobs import Captures
from harflow.workspace.training_jobs import TruthFiles, read_features

# The name that stands for all that follows the denoising steps.
CLASSIFY = "classify"
_MAX_RECORDING_S = 120


def time_steps(
    table: Path, truth_files: TruthFiles, spec: TrainingSpec, captures: Captures
) -> bytes:
    """Give the processor's time in each step, for one second of signal, as JSON."""
    truth = truth_files.read(spec)
    classifier = next(iter(fit_classifiers(spec, read_features(table, spec), truth).values()))
    seconds: dict[str, float] = defaultdict(float)
    names = list(captures.files)
    # The first use of a step may import and compile.
    _predict(names[0], names[0] in truth.continuous, classifier, spec, captures, seconds)
    seconds.clear()
    signal_s = sum(
        _predict(name, name in truth.continuous, classifier, spec, captures, seconds)
        for name in names
    )
    return json.dumps({step: total_s / signal_s for step, total_s in seconds.items()}).encode()


def _predict(
    name: str,
    is_continuous: bool,
    classifier: AlarmClassifier,
    spec: TrainingSpec,
    captures: Captures,
    seconds: dict[str, float],
) -> float:
    """Add each step's time on a recording to `seconds`, and return how much of it was used."""
    settings = captures.settings
    captured = as_usual(load_streams(captures.files[name], lazy=True), captures.channels[name])
    streams = [stream.between(0, _MAX_RECORDING_S) for stream in captured]
    steps, denoised = settings.denoising(is_continuous), []
    for stream in (stream for stream in streams if stream.kind in steps):
        with suppress(UnusableStreamError):
            for step_name, step in bind("denoise", steps[stream.kind], "denoise").items():
                with _timed(seconds, step_name):
                    stream = step(stream)
            denoised.append(stream)
    if denoised:
        rest = settings.model_copy(update={"denoise": {kind: {} for kind in steps}})
        with _timed(seconds, CLASSIFY):
            rows = feature_table(name, denoised, rest, spec.model.settings.reads, is_continuous)
            classifier.predict_proba(rows.reindex(columns=classifier.feature_names_in_))
    return duration_s(streams) if streams else 0.0


@contextmanager
def _timed(seconds: dict[str, float], name: str) -> Iterator[None]:
    started = time.process_time()
    yield
    seconds[name] += time.process_time() - started
