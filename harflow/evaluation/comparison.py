"""Comparing each model with the headline model, by paired tests over subjects."""

from typing import NamedTuple

import numpy as np
from scipy.stats import wilcoxon

from harflow.evaluation.results import Scores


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
    p_values = {
        name: float(wilcoxon(gain).pvalue) if gain.any() else 1.0 for name, gain in gains.items()
    }
    comparisons = {}
    corrected_p = 0.0
    for rank, name in enumerate(sorted(p_values, key=p_values.__getitem__)):
        corrected_p = min(max(corrected_p, (len(p_values) - rank) * p_values[name]), 1)
        gain = gains[name]
        comparisons[name] = Comparison(
            gain.mean(),
            better=int(np.sum(gain > 0)),
            worse=int(np.sum(gain < 0)),
            p_value=corrected_p,
        )
    return comparisons
