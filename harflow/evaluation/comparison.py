"""Models beside the headline, by paired tests over subjects."""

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
    """Wilcoxon's signed-rank test, with Holm's correction for the number of models."""
    headline, gains = scores.headline.per_subject, {}
    for name, model in scores.models.items():
        if name != scores.model:
            pairs = [(model.per_subject[who], headline[who]) for who in headline]
            own, theirs = np.array([[each["accuracy"] for each in pair] for pair in pairs], float).T
            gains[name] = np.round(own - theirs, 12)
    raw = {name: float(wilcoxon(own).pvalue) if own.any() else 1.0 for name, own in gains.items()}
    found, corrected = {}, 0.0
    for rank, name in enumerate(sorted(raw, key=raw.__getitem__)):
        corrected = min(max(corrected, (len(raw) - rank) * raw[name]), 1)
        own = gains[name]
        found[name] = Comparison(own.mean(), int(np.sum(own > 0)), int(np.sum(own < 0)), corrected)
    return found
