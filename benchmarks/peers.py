"""Scores the two peers of `auto` on each real set, in harflow's own folds and by its own measures.

    uv run --with aeon --with tsfel python benchmarks/peers.py WORKSPACES [SET...]

They are aeon's MiniRocket with ridge, and TSFEL's features with a random forest, both at their
defaults. They get the raw channels, with every clip resampled to the median length. WORKSPACES is
that of results.py, which puts the scores in its table.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tsfel
from aeon.classification.convolution_based import MiniRocketClassifier
from sklearn.ensemble import RandomForestClassifier
from timing import labelled_sets

from harflow.captures.catalogue import annotations_table, recordings_table, summarise_stream
from harflow.captures.manifest import read_manifest
from harflow.captures.recording import read_recording
from harflow.core.settings import EvaluateSettings, WindowSettings
from harflow.core.streams import Array, Stream
from harflow.evaluation.annotations import cut_at_annotations
from harflow.evaluation.metrics import Confusion
from harflow.evaluation.protocols import make_folds
from harflow.pipeline.tables import add_labels
from harflow.signals.csi import csi_amplitude
from harflow.signals.spans import window_spans

MAX_RATE_HZ = 50
WINDOWS = WindowSettings(length_s=2.56, hop_s=1.28)
BANDS, SUBCARRIER_GROUPS = 40, 10


def channels(stream: Stream) -> tuple[Array, Array]:
    """A stream's times and real channels. Neighbouring Doppler bins or subcarriers are averaged."""
    if stream.doppler_hz:
        bands = np.array_split(10 * np.log10(stream.power()), BANDS, axis=1)
    elif stream.kind == "csi":
        stream = csi_amplitude(stream)
        bands = np.array_split(stream.values, SUBCARRIER_GROUPS, axis=2)
    else:
        return stream.time_s, stream.values
    return stream.time_s, np.column_stack([band.mean(axis=-1) for band in bands])


def resampled(streams: dict[str, Any], widths: dict[str, int], times_s: Array) -> Array:
    """The channels of all streams at these times. A missing stream is zero."""
    parts = []
    for name, width in widths.items():
        time_s, values = streams.get(name, ([0], np.zeros((1, width))))
        parts += [np.interp(times_s, time_s, column) for column in values.T[:width]]
    return np.array(parts, np.float32)


def read_examples(folder: Path) -> tuple[pd.DataFrame, Array, pd.DataFrame, pd.DataFrame, float]:
    """Return a row and an array for each clip or window, the set's two tables, and the rate."""
    read = [(item, read_recording(item.sources).streams) for item in read_manifest(folder)]
    read = [(item, streams) for item, streams in read if streams]
    recordings = recordings_table(
        (item, list(map(summarise_stream, streams))) for item, streams in read
    )
    annotations = annotations_table(item for item, _ in read)
    rate_hz = min(MAX_RATE_HZ, np.median([streams[0].rate_hz for _, streams in read]))
    length_s = WINDOWS.length_s if len(annotations) else recordings["end_s"].median()
    by_recording = [{stream.name: channels(stream) for stream in streams} for _, streams in read]
    widths = {
        name: values.shape[1] for streams in by_recording for name, (_, values) in streams.items()
    }
    rows, arrays = [], []
    for row, streams in zip(recordings.itertuples(), by_recording, strict=True):
        whole = [(0, row.end_s, None, 0, row.end_s, False)]
        spans = window_spans([None], WINDOWS, row.end_s) if len(annotations) else whole
        for start_s, end_s, _, from_s, to_s, _ in spans:
            rows.append((row.recording, start_s, end_s))
            times_s = np.linspace(from_s, to_s, round(length_s * rate_hz), endpoint=False)
            arrays.append(resampled(streams, widths, times_s))
    table = pd.DataFrame(rows, columns=["recording", "start_s", "end_s"])
    return (
        add_labels(table, recordings, annotations),
        np.array(arrays),
        recordings,
        annotations,
        rate_hz,
    )


def tsfel_features(arrays: Array, rate_hz: float) -> Array:
    domains = tsfel.get_features_by_domain()
    tables = [
        tsfel.time_series_features_extractor(domains, array.T.astype(float), fs=rate_hz, verbose=0)
        for array in arrays
    ]
    return np.nan_to_num(pd.concat(tables).to_numpy()).clip(-1e30, 1e30)


def score(folder: Path) -> Iterator[dict[str, Any]]:
    rows, arrays, recordings, annotations, rate_hz = read_examples(folder)
    # Every second window is enough to train on, as those do not overlap.
    is_example = rows["label"].notna() & (rows.groupby("recording").cumcount() % 2 == 0)
    peers = {
        "MiniRocket": (MiniRocketClassifier(random_state=0), arrays),
        "TSFEL": (RandomForestClassifier(random_state=0), tsfel_features(arrays, rate_hz)),
    }
    protocols = ["loso", *["leave_environment_out"] * (recordings["environment"].nunique() == 2)]
    for peer, (model, inputs) in peers.items():
        for protocol in protocols:
            predicted = np.empty(len(rows), object)
            for fold in make_folds(recordings, EvaluateSettings(protocol=protocol), seed=0):
                is_test = rows["recording"].isin(fold.test).to_numpy()
                train = is_example.to_numpy() & ~is_test
                model.fit(inputs[train], rows["label"][train].to_numpy(str))
                predicted[is_test] = model.predict(inputs[is_test])
            scored = cut_at_annotations(rows.assign(predicted=predicted), annotations)
            measures = Confusion.from_predictions(scored, by_time=len(annotations) > 0).pooled()
            yield measures | {"data": folder.name, "protocol": protocol, "peer": peer}


def main() -> None:
    warnings.simplefilter("ignore")  # TSFEL warns of every flat channel.
    for folder in labelled_sets(sys.argv[2:]):
        file = Path(sys.argv[1], folder.name, "peers.json")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(list(score(folder))))
        print(file.read_text(), flush=True)


if __name__ == "__main__":
    main()
