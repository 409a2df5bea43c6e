"""Comparing each model with the headline model, by paired tests over subjects."""

from typing import NamedTuple

import numpy as np
from scipy.stats import wilcoxon

from harflow.evaluation.results import Scores
from harflow.evaluation.significance import holm


class Comparison(NamedTuple):
    """`gain` is the mean over subjects of a model's accuracy less the headline's."""

    gain: float
    better: int
    worse: int
    p_value: float


def compare(scores: Scores) -> dict[str, Comparison]:
    """Test each model against the headline: Wilcoxon's signed-rank test with Holm's correction."""
    headline = scores.headline.per_subject
    gains = {}
    for name, model in scores.models.items():
        if name != scores.model:
            accuracy = np.array(
                [model.per_subject[subject]["accuracy"] for subject in headline], float
            )
            baseline = np.array([headline[subject]["accuracy"] for subject in headline], float)
            gains[name] = np.round(accuracy - baseline, 12)
    p_values = holm([wilcoxon(gain).pvalue if gain.any() else 1 for gain in gains.values()])
    return {
        name: Comparison(gain.mean(), int(np.sum(gain > 0)), int(np.sum(gain < 0)), p_value)
        for (name, gain), p_value in zip(gains.items(), p_values, strict=True)
    }
