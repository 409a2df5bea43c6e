"""Whether the length of a clip alone gives away its label."""

import numpy as np
import pandas as pd
from scipy.stats import binomtest
from sklearn.metrics import recall_score
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.tree import DecisionTreeClassifier

_MAX_FOLDS = 5
_RESOLUTION = 0.05  # Lengths that differ by a smaller share differ by the device's clock.
_MIN_GAIN = 0.1
_ALPHA = 0.001


def accuracy_by_duration(clips: pd.DataFrame) -> tuple[float, float] | None:
    """The balanced accuracy that length gives on unseen subjects, and that of chance.

    There are none unless the first is clearly the higher.
    """
    labels, subjects = clips["label"].to_numpy(str), clips["subject"].to_numpy(str)
    classes, n_subjects = np.unique(labels), len(set(subjects))
    if min(len(classes), n_subjects) < 2:
        return None
    lengths = np.rint(np.log(clips[["end_s"]] / clips["end_s"].median()) / _RESOLUTION)
    tree = DecisionTreeClassifier(
        max_leaf_nodes=2 * len(classes), class_weight="balanced", random_state=0
    )
    folds = GroupKFold(min(_MAX_FOLDS, n_subjects))
    predicted = cross_val_predict(tree, lengths, labels, groups=subjects, cv=folds)
    accuracy, chance = recall_score(labels, predicted, average="macro"), 1 / len(classes)
    test = binomtest(round(accuracy * len(labels)), len(labels), chance, "greater")
    return (accuracy, chance) if accuracy >= chance + _MIN_GAIN and test.pvalue < _ALPHA else None
