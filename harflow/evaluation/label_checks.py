"""Whether a challenger's labels can be trusted. With spoiled ones, any two models score alike."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from harflow.evaluation.annotations import cut_at_annotations
from harflow.evaluation.metrics import Confusion
from harflow.evaluation.pairing import Pairing
from harflow.evaluation.segment_metrics import merge_adjacent

# Fewer clips or annotations than these can all be wrong by chance.
_MIN_EXAMPLES = 4
_MIN_EXAMPLES_OF_CLASS = 3
# How much more of a class must get another's label than its own, for the two to count as swapped.
_SWAPPED_SHARE = 0.5


def objections(pairing: Pairing) -> Iterator[str]:
    """Say what speaks against the labels of the recordings that are new since the champion."""
    if len(pairing.new):
        yield from _near_chance(pairing)
        yield from _swapped(pairing)


def count_relabelled(pairing: Pairing) -> int:
    """Count the shared recordings whose label differs at some time that both runs have labelled."""
    challenger, rival = pairing.challenger, pairing.rival.run
    rows = challenger.answers.renamed(pairing.shared).predictions
    labels = rival.truth.recordings.set_index("recording")["label"]
    rows = rows[["recording", "start_s", "end_s"]].assign(
        given=rows.get("activity", rows["label"]), label=rows["recording"].map(labels)
    )
    rows = cut_at_annotations(rows, rival.truth.annotations).dropna(subset=["given", "label"])
    return int(rows["recording"][rows["label"] != rows["given"]].nunique())


def _near_chance(pairing: Pairing) -> Iterator[str]:
    """The challenger's own score on them must be nearer to the champion's usual than to chance."""
    challenger, champion = pairing.challenger, pairing.rival.run
    rows = pairing.labelled(challenger.answers.predictions, challenger.truth, pairing.new)
    if _count_examples(rows).sum() < _MIN_EXAMPLES:
        return
    recalls = _recalls(Confusion.from_predictions(rows, challenger.truth.by_time).per_class())
    usual = _recalls(champion.scores.headline.per_class).reindex(recalls.index).mean()
    chance = 1 / len(champion.classes)
    if recalls.mean() < (usual + chance) / 2 < usual:
        yield (
            f"the new model's balanced accuracy on the {len(pairing.new)} new recordings is "
            f"{recalls.mean():.3f}, nearer to chance than to the champion's {usual:.3f}, so check "
            "their labels"
        )


def _swapped(pairing: Pairing) -> Iterator[str]:
    """The challenger learns labels that have changed places. Only the champion can notice."""
    truth = pairing.challenger.truth
    rows = pairing.labelled(pairing.rival_answers.predictions, truth, pairing.new)
    counts = _count_examples(rows)
    classes = sorted(counts.index[counts >= _MIN_EXAMPLES_OF_CLASS])
    confusion = Confusion.from_predictions(rows, truth.by_time)
    matrix = pd.DataFrame(confusion.matrix, confusion.classes, confusion.classes)
    shares = matrix.div(matrix.sum(axis=1), axis=0).loc[classes, classes].to_numpy()
    _, taken_for = linear_sum_assignment(shares, maximize=True)
    gains = shares[np.arange(len(classes)), taken_for] - shares.diagonal()
    swapped = np.flatnonzero(gains > _SWAPPED_SHARE)
    if len(swapped) > 1:
        pairs = ", ".join(f"{classes[row]} for {classes[taken_for[row]]}" for row in swapped)
        yield f"in the new recordings the champion mistakes {pairs}, so their labels seem swapped"


def _count_examples(rows: pd.DataFrame) -> pd.Series:
    return merge_adjacent(rows, "label")["value"].value_counts()


def _recalls(per_class: dict[str, dict[str, float | None]]) -> pd.Series:
    return pd.Series(
        {label: row["recall"] for label, row in per_class.items()}, dtype=float
    ).dropna()
