"""Folds of the training subjects, for what is fitted on held-out scores and then judged on them."""

from collections.abc import Iterator

import numpy as np

from harflow.core.streams import Array


def inner_folds(groups: Array, max_folds: int = 8) -> Iterator[Array]:
    """Yield for each fold which rows it holds out."""
    folds = np.unique(groups, return_inverse=True)[1] % max_folds
    for fold in range(folds.max() + 1):
        yield folds == fold
