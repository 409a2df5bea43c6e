"""Forward selection with a quadratic SVM on 270 rows of 177 features, beside mlxtend.

The size is that of Li (2021): nine people, ten activities, three times each, in ten folds. The
values are SIMULATED. Both use two cores.
"""

import time

import numpy as np
from mlxtend.feature_selection import SequentialFeatureSelector
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.svm import SVC
from timing import finish, median_s

from harflow.core.streams import Array, FloatArray
from harflow.models.selection.stepwise import SequentialSelector

ROWS, FEATURES, CLASSES, FOLDS, KEEP, CORES = 270, 177, 10, 10, 20, 2
ESTIMATOR = SVC(kernel="poly", degree=2, coef0=1, gamma="auto")


def problem() -> tuple[FloatArray, Array, Array]:
    """Noisy mixtures of a few causes, as features of one motion are."""
    rng = np.random.default_rng(0)
    labels, folds = np.arange(ROWS) % CLASSES, rng.permutation(ROWS) % FOLDS
    causes = rng.normal(size=(CLASSES, 20))[labels] + rng.normal(0, 0.7, (ROWS, 20))
    values = causes @ rng.normal(size=(20, FEATURES)) + rng.normal(0, 4, (ROWS, FEATURES))
    return (values - values.mean(axis=0)) / values.std(axis=0), labels, folds


def main() -> None:
    values, labels, folds = problem()
    splits = list(GroupKFold(FOLDS).split(values, groups=folds))
    ours = SequentialSelector(keep=KEEP, folds=FOLDS, n_jobs=CORES).fit(values, labels, folds)
    (ours_s,) = median_s(lambda: ours.fit(values, labels, folds), rounds=3)

    peer = SequentialFeatureSelector(ESTIMATOR, KEEP, cv=splits, scoring="accuracy", n_jobs=CORES)
    started = time.perf_counter()
    peer.fit(values, labels)
    peer_s = time.perf_counter() - started

    # After a tie the two may part ways, so the first difference must be one.
    for same in range(KEEP + 1):
        selected = ours.selected_[: same + 1]
        peer_step = peer.subsets_.get(same + 1)
        if peer_step is None or set(selected) != set(peer_step["feature_idx"]):
            break
    if peer_step is not None:
        score = cross_val_score(ESTIMATOR, values[:, selected], labels, cv=splits).mean()
        np.testing.assert_allclose(score, peer_step["avg_score"])
    print(f"the same {same} features of {KEEP}" + (", then a tie" if peer_step else ""))
    finish(ours_s, peer_s, same_features=same)


if __name__ == "__main__":
    main()
