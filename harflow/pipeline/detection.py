"""A fall detector at work: from candidates to fall scores, and to rows that tile a recording."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from harflow.core.labels import FALL, OTHER
from harflow.core.streams import INERTIAL, FloatArray, kind_of
from harflow.evaluation.alarms import alarm_rows
from harflow.models.detector.detector import FallDetector
from harflow.pipeline import look_ahead
from harflow.pipeline.tables import with_subjects

QUIET_ROW_S = 60


def judge_candidates(detector: FallDetector, candidates: pd.DataFrame) -> pd.DataFrame:
    """Return the fall scores of the streams that the detector knows, jointly and `alone`."""
    known = candidates[candidates["stream"].isin(detector.streams)]
    joint, alone = detector.log_odds(known)
    streams = known.groupby("recording")["stream"].unique()
    wait_s = known["recording"].map(streams.map(look_ahead.of_candidates)).astype(float)
    wait_alone_s = known["stream"].map(lambda name: look_ahead.of_candidates([name])).astype(float)
    return known[["recording", "stream", "peak_s", "start_s", "end_s"]].assign(
        decided_s=known["end_s"],
        reported_s=(known["end_s"] + wait_s).round(6),
        probability=expit(joint),
        is_fall=joint >= 0,
        is_fall_alone=alone >= 0,
        reported_alone_s=(known["end_s"] + wait_alone_s).round(6),
    )


def raised_alarms(fall_scores: pd.DataFrame) -> pd.DataFrame:
    """Pick the rows of one recording that raise an alarm."""
    columns = (fall_scores[name].to_numpy() for name in ("start_s", "end_s", "is_fall"))
    return fall_scores.iloc[alarm_rows(*columns)]


def tile(
    recording: str, fall_scores: pd.DataFrame, alarms: pd.DataFrame, from_s: float, to_s: float
) -> pd.DataFrame:
    """Tile this time with a fall for each alarm, and with quiet rows of up to a minute between.

    A quiet row has the probability of its likeliest candidate that is no fall.
    """
    falls_s = alarms[["start_s", "end_s"]].to_numpy().clip(from_s, to_s)
    minutes_s = np.arange(np.ceil(from_s / QUIET_ROW_S), to_s / QUIET_ROW_S) * QUIET_ROW_S
    is_quiet = np.searchsorted(falls_s.ravel(), minutes_s) % 2 == 0
    edges_s = np.unique([from_s, *minutes_s[is_quiet], *falls_s.ravel(), to_s])
    probability = np.zeros(len(edges_s) - 1)
    is_inside = fall_scores["peak_s"].between(from_s, to_s, inclusive="left")
    others = fall_scores[is_inside & ~fall_scores["is_fall"]]
    for rows in others, alarms:
        tiles = np.searchsorted(edges_s[1:-1], rows["peak_s"], "right")
        np.maximum.at(probability, tiles, rows["probability"].to_numpy())
    return _rows(recording, edges_s[:-1], edges_s[1:], probability)


def predictions(fall_scores: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Tile each continuous recording, and give each clip the probability of its best candidate."""
    positions = fall_scores.groupby("recording").indices
    is_clip = recordings["label"].notna()
    clips = recordings[is_clip]
    best = fall_scores.groupby("recording")["probability"].max()
    probability = best.reindex(clips["recording"], fill_value=0.0).to_numpy()
    parts = [_rows(clips["recording"].array, 0.0, clips["end_s"].to_numpy(), probability)]
    for row in recordings[~is_clip].itertuples():
        scores = fall_scores.iloc[positions.get(row.recording, [])]
        parts.append(tile(row.recording, scores, raised_alarms(scores), 0, row.end_s))
    return with_subjects(pd.concat(parts), recordings)


def _rows(
    recording: ArrayLike, start_s: ArrayLike, end_s: ArrayLike, fall: FloatArray
) -> pd.DataFrame:
    columns = {"recording": recording, "start_s": start_s, "end_s": end_s}
    columns["predicted"] = np.where(fall >= 0.5, FALL, OTHER)
    return pd.DataFrame(columns | {f"p_{FALL}": fall, f"p_{OTHER}": 1 - fall})


def is_only_worn(stream_names: Collection[str]) -> bool:
    """Whether a recording has an accelerometer, and no radio whose labels could find a fall."""
    kinds = set(map(kind_of, stream_names))
    return "acc" in kinds and kinds.issubset(INERTIAL)
