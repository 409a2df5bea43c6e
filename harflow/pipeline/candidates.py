"""One recording as a table of candidates for a fall, each with an excerpt of its stream."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from harflow.core.excerpts import AFTER_S, OFFSETS, RATE_HZ, excerpt_column, pad
from harflow.core.settings import StepsByKind
from harflow.core.steps import Step, bind
from harflow.core.streams import Array, FloatArray, Stream
from harflow.core.warnings import collect_warnings
from harflow.signals.curves import at_rate

DESCENT_S = 1.0  # A body falls for about so long before it lands.
_MAX_BRIDGED_GAP_S = 1.0


def candidate_table(
    recording: str, streams: Iterable[Stream], triggers: StepsByKind
) -> pd.DataFrame:
    """Make a row for each candidate in denoised streams, with its excerpt in `<stream>.excerpt`.

    A stream without any has one row with no peak, which shows that it was watched.
    """
    tables = [_rows(recording, "", np.zeros(0))]
    for stream in streams:
        steps = triggers.get(stream.kind, {})
        for trigger in bind("trigger", steps, f"candidates.trigger.{stream.kind}").values():
            with collect_warnings(stream.name):
                found = [pair for run in _runs(stream) for pair in _candidates(run, trigger)]
            peaks_s, excerpts = zip(*found, strict=True) if found else ([np.nan], [None])
            column = {excerpt_column(stream.name): pd.Series(excerpts, dtype=object)}
            tables.append(_rows(recording, stream.name, np.array(peaks_s)).assign(**column))
    return pd.concat(tables).sort_values("start_s", kind="stable", ignore_index=True)


def _rows(recording: str, stream: str, peaks_s: FloatArray) -> pd.DataFrame:
    columns = {
        "recording": recording,
        "start_s": np.nan_to_num(np.maximum(np.round(peaks_s - DESCENT_S, 6), 0)),
        "end_s": np.nan_to_num(np.round(peaks_s + AFTER_S, 6)),
        "stream": stream,
        "peak_s": peaks_s,
    }
    return pd.DataFrame(columns)


def _runs(stream: Stream) -> Iterator[Stream]:
    """Yield evenly sampled stretches. A radio link may drop out just as its wearer lands."""
    stream = at_rate(stream, RATE_HZ)
    for run in map(stream.rows, stream.runs(_MAX_BRIDGED_GAP_S)):
        first_tick, last_tick = np.rint(run.time_s[[0, -1]] * RATE_HZ)
        time_s = np.arange(first_tick, last_tick + 1) / RATE_HZ
        curves = [np.interp(time_s, run.time_s, curve) for curve in run.curves().T]
        yield replace(run, time_s=time_s, values=np.column_stack(curves), doppler_hz=())


def _candidates(run: Stream, trigger: Step) -> Iterator[tuple[float, Array]]:
    """Yield each peak's time and its excerpt, flattened with one sample after another."""
    peaks_s = np.asarray(trigger(run), float)
    peaks = np.rint((peaks_s - run.time_s[0]) * RATE_HZ).astype(int)
    padded = pad(run.values.astype(np.float32), -OFFSETS[0], OFFSETS[-1])
    for peak_s, peak in zip(peaks_s, peaks, strict=True):
        yield peak_s, padded[peak : peak + len(OFFSETS)].ravel()
