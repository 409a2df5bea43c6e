"""What a stored model makes of labelled recordings, in the tables that a fold would give."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from harflow.core.streams import Stream
from harflow.evaluation.ground_truth import GroundTruth
from harflow.evaluation.scoring import HeldOut
from harflow.inference.matching import match_streams
from harflow.inference.people import Person
from harflow.inference.predictor import Predictor
from harflow.pipeline import detection
from harflow.pipeline.tables import with_subjects


class Assessments:
    """`names` lists the recordings that have been added. The caller activates the model.

    `people` has the person of each recording, for a model that standardises over them.
    """

    def __init__(self, predictor: Predictor, people: Mapping[str, Person] | None = None) -> None:
        self.predictor = predictor
        self._people = people or {}
        self.names: list[str] = []
        self._rows: list[pd.DataFrame] = []
        self._fall_scores: list[pd.DataFrame] = []

    def add(self, name: str, captured: Sequence[Stream], is_clip: bool) -> None:
        """Predict a recording, or raise an `InputError` if the model cannot use it."""
        streams = match_streams(captured, self.predictor.card, name)
        if name in self._people:
            streams = self._people[name].with_levels(streams)
        rows, fall_scores = self.predictor.assess(name, streams, name)
        is_blind = self.predictor.is_blind(streams)
        self.names.append(name)
        self._rows.append(_as_one_row(rows) if is_clip else rows)
        self._fall_scores.append(fall_scores[:0] if is_blind else fall_scores)

    def held_out(self, truth: GroundTruth) -> HeldOut:
        card, truth = self.predictor.card, truth.only(self.names)
        fall_scores = pd.concat(self._fall_scores, ignore_index=True)
        if card.reads == "candidates":
            rows = detection.predictions(fall_scores, truth.recordings)
        else:
            rows = with_subjects(pd.concat(self._rows), truth.recordings)
        rows = truth.label(rows, self.predictor.is_binary)
        return HeldOut.of_model(Path(card.recipe).stem, "", rows, fall_scores)


def _as_one_row(rows: pd.DataFrame) -> pd.DataFrame:
    """A long clip may have had a timeline. It is scored by its mean probabilities."""
    if len(rows) == 1:
        return rows
    columns = rows.filter(regex="^p_")
    durations_s = rows["end_s"] - rows["start_s"]
    means = np.average(columns, axis=0, weights=durations_s)
    row = rows.iloc[[0]].assign(end_s=rows["end_s"].max(), **dict(zip(columns, means, strict=True)))
    row["unfamiliar"] = np.average(rows["unfamiliar"], weights=durations_s) > 0.5
    return row.assign(predicted=columns.columns[means.argmax()].removeprefix("p_"))
