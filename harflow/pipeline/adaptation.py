"""What a few examples would buy: a fold's model, adapted to each person or room that it tests."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from numpy.random import Generator

from harflow.evaluation.annotations import containing_span
from harflow.evaluation.ground_truth import GroundTruth
from harflow.models.alarm import AlarmClassifier
from harflow.models.sequence.base import index_by_recording
from harflow.pipeline.folds import predict_with
from harflow.pipeline.training import TrainingSpec

_DRAWS = 3


def try_adapting(
    spec: TrainingSpec,
    classifier: AlarmClassifier,
    table: pd.DataFrame,
    test: GroundTruth,
    counts: Sequence[int],
) -> Iterator[pd.DataFrame]:
    """Adapt to examples from the `test` recordings, and yield the predictions for the others.

    Their `model` is before or after, `fold` the number of examples a class that was asked for, and
    `examples` the mean number that there was.
    """
    spec = replace(spec, is_headline=False)
    rows = spec.relabel(table[table["recording"].isin(test.recordings["recording"])])
    before = predict_with(spec, {spec.model.name: classifier}, rows, test).predictions
    rows = rows.assign(centre_s=(rows["start_s"] + rows["end_s"]) / 2)
    classes = test.binarised() if spec.is_binary else test
    for draw, count in product(range(_DRAWS), counts):
        # One seed for all counts, so that more examples include the fewer.
        examples, scored = draw_examples(classes, count, np.random.default_rng([spec.seed, draw]))
        given = rows[rows["recording"].isin(examples["recording"])]
        labels = given["label"].where(containing_span(given, "centre_s", examples) >= 0)
        if labels.isna().all():
            continue
        features = index_by_recording(given)[classifier.feature_names_in_]
        adapted = classifier.adapted(features, labels.to_numpy(object), spec.model.frame_s)
        after = predict_with(spec, {spec.model.name: adapted}, rows, test.only(scored)).predictions
        both = (
            before[before["recording"].isin(scored)].assign(model="before"),
            after.assign(model="after"),
        )
        per_class = len(examples) / examples["label"].nunique()
        yield pd.concat(both).assign(fold=str(count), examples=per_class)


def draw_examples(truth: GroundTruth, count: int, rng: Generator) -> tuple[pd.DataFrame, list[str]]:
    """Draw up to `count` clips or annotations of each class, and name the recordings to score.

    One clip of each class is always left to score, and so is half of the continuous recordings.
    """
    recordings = truth.recordings.iloc[rng.permutation(len(truth.recordings))]
    clips = recordings.dropna(subset="label").assign(start_s=0.0)
    continuous = recordings["recording"][recordings["label"].isna()]
    annotations = truth.only(continuous[: len(continuous) // 2]).annotations
    annotations = annotations.iloc[rng.permutation(len(annotations))]
    candidates = pd.concat([clips[clips["label"].duplicated()], annotations])
    examples = candidates.groupby("label").head(count)[["recording", "start_s", "end_s", "label"]]
    scored = recordings["recording"][~recordings["recording"].isin(examples["recording"])]
    return examples.sort_values(["recording", "start_s"]), sorted(scored)
