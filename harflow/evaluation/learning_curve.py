"""How the score grows with the number of subjects in the training set."""

from collections.abc import Collection, Mapping, Sequence
from typing import Self

import numpy as np
import pandas as pd
from pydantic import BaseModel

from harflow.evaluation.metrics import Confusion, Metrics
from harflow.evaluation.protocols import Fold
from harflow.evaluation.significance import Difference


class LearningCurve(BaseModel):
    """Metrics by the number of training subjects, from the fewest.

    `last_gain` is what the last point adds in the `metric` to the point at `last_gain_from`, which
    is the nearest to half as many subjects.
    """

    points: dict[int, Metrics]
    last_gain_from: int
    last_gain: Difference | None
    metric: str = "accuracy"

    @classmethod
    def of(
        cls, confusions: Mapping[int, Confusion], is_binary: bool, n_folds: int, seed: int
    ) -> Self:
        """Falls are so rare that accuracy hardly moves with them, so there macro-F1 counts."""
        metric = "macro_f1" if is_binary else "accuracy"
        *fewer, most = sorted(confusions)
        half = min(fewer, key=lambda count: abs(np.log(2 * count / most)))
        gains = confusions[most].by_subject(metric) - confusions[half].by_subject(metric)
        points = {}
        for count, confusion in sorted(confusions.items()):
            low, high = confusion.intervals(seed).get("accuracy", (None, None))
            points[count] = confusion.pooled() | {"accuracy_low": low, "accuracy_high": high}
        last_gain = Difference.over_subjects(gains, n_folds)
        return cls(points=points, last_gain_from=half, last_gain=last_gain, metric=metric)


def curve_folds(
    recordings: pd.DataFrame, folds: Sequence[Fold], counts: Collection[int], seed: int
) -> dict[int, list[Fold]]:
    """Cut each fold's training set down to each number of subjects, and test on the same ones.

    Each fold draws its own order of subjects, so a point averages over many training sets. The
    last point has them all. Without `counts`, each point has half as many as the next.
    """
    rng = np.random.default_rng(seed)
    names, subjects = recordings["recording"], recordings["subject"]
    orders = [rng.permutation(sorted(set(subjects[~names.isin(fold.test)]))) for fold in folds]
    most = min(map(len, orders))
    counts = counts or [round(most / 2**halvings) for halvings in range(1, 6)]
    by_count = {
        count: [
            fold._replace(train=tuple(names[subjects.isin(order[:count])]))
            for fold, order in zip(folds, orders, strict=True)
        ]
        for count in sorted(set(counts))
        if 0 < count < most
    }
    return by_count | {most: list(folds)}
