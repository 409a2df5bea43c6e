"""Forward and backward selection (Li 2021, algorithm 1), fast enough to nest in every fold."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Lock
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt
from sklearn.model_selection import GroupKFold

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn
from harflow.models.selection.base import Selector, subsample

Estimator = Literal["linear_svm", "quadratic_svm", "cubic_svm", "rbf_svm", "knn"]

_DEGREES = {"rbf_svm": 0, "linear_svm": 1, "quadratic_svm": 2, "cubic_svm": 3}


class SequentialSelector(Selector):
    """Adds or drops, one at a time, the feature that gives the fewest cross-validated errors.

    `judge` names the classifier that is cross-validated. Its kernel is scaled by the number of
    features, so they should be standardised. The search goes on to `keep` features. Without that
    number, it stops once `patience` further steps have brought no better set, and keeps the best.
    `order_` has the feature of each step, and `errors_` the errors after it.
    """

    def __init__(
        self,
        forward: bool = True,
        judge: Estimator = "quadratic_svm",
        keep: int | None = None,
        patience: int = 0,
        folds: int = 5,
        c: float = 1.0,
        k: int = 10,
        n_jobs: int = 1,
        rows: int = 2000,
    ) -> None:
        self.forward = forward
        self.judge = judge
        self.keep = keep
        self.patience = patience
        self.folds = folds
        self.c = c
        self.k = k
        self.n_jobs = n_jobs
        self.rows = rows

    def _select(self, values: FloatArray, codes: Array, groups: Array | None) -> Array:
        rows = subsample(codes, self.rows)
        width = values.shape[1]
        search = _Search(self, values[rows], codes[rows], self._assign_folds(rows, groups))
        steps = width - 1 if not self.forward else width
        if self.keep:
            steps = min(self.keep, width) if self.forward else max(width - self.keep, 0)
        order: list[int] = []
        errors = [len(rows) + 1 if self.forward else search.errors_with_all_features()]
        best = 0
        while len(order) < steps and (self.keep or len(order) - best <= self.patience):
            feature, step_errors = search.step()
            order.append(feature)
            errors.append(step_errors)
            # Of two sets that do as well, the smaller is better.
            if self.keep or step_errors < errors[best] + (not self.forward):
                best = len(order)
        self.errors_ = np.array(errors[1:])
        self.order_ = np.array(order, int)
        changed = self.order_[:best]
        return changed if self.forward else np.setdiff1d(np.arange(width), changed)

    def rank(self, X: FloatArray, y: Array, groups: Array, counts: Sequence[int]) -> Array:
        if self.forward:
            return super().rank(X, y, groups, counts)
        self.set_params(keep=min(counts)).fit(X, y, groups)
        return np.concatenate([self.selected_, self.order_[::-1]])

    def _assign_folds(self, rows: Array, groups: Array | None) -> Array:
        """Split by subject. The rows of a lone subject go to the folds in turn."""
        subjects = np.zeros(len(rows)) if groups is None else np.asarray(groups)[rows]
        if len(set(subjects)) < 2:
            return np.arange(len(rows)) % self.folds
        folds = np.empty(len(rows), int)
        splitter = GroupKFold(min(self.folds, len(set(subjects))))
        for fold, (_, held_out) in enumerate(splitter.split(subjects, groups=subjects)):
            folds[held_out] = fold
        return folds


class EnvironmentSelector(SequentialSelector):
    """Cross-validates on environments that it did not train in (Palipana et al. 2017, section 6).

    Rows of the smaller classes are repeated, or naming the largest would be hard to beat.
    """

    def fit(
        self,
        X: FloatArray,
        y: Array,
        groups: Array | None = None,
        environments: Array | None = None,
    ) -> Self:
        if environments is not None and len(set(environments)) > 1:
            groups = environments
        else:
            warn("with one training environment, features were selected across subjects instead")
        return super().fit(X, y, groups)

    def _select(self, values: FloatArray, codes: Array, groups: Array | None) -> Array:
        counts = np.bincount(codes)
        rows = np.arange(len(codes)).repeat((counts.max() // counts)[codes])
        # Copies of a row must share its fold.
        fold_groups = (
            np.asarray(groups)[rows] if groups is not None and len(set(groups)) > 1 else rows
        )
        return super()._select(values[rows], codes[rows], fold_groups)


class _Search:
    """The state of a search: the rows' `pairwise` products or distances, and the SVMs' weights."""

    def __init__(
        self, selector: SequentialSelector, values: FloatArray, codes: Array, folds: Array
    ) -> None:
        self.selector = selector
        self.codes = np.unique(codes, return_inverse=True)[1]
        self.folds = folds
        self.columns = np.ascontiguousarray(values.T)
        self.edges = np.cumulative_sum(np.bincount(self.codes), include_initial=True)
        self.sign = 1.0 if selector.forward else -1.0
        self.count = 0 if selector.forward else len(self.columns)
        self.pairwise = np.zeros((len(values), len(values)))
        for column in self.columns[: self.count]:
            self.pairwise += self._pairwise_term(column)
        self.weights = np.zeros((folds.max() + 1, len(self.edges) - 1, len(values)), np.float32)
        self.fold_order = np.arange(len(self.weights))
        # By their errors in the last step: a good candidate, tried early, cuts the others short.
        self.candidates = dict.fromkeys(range(len(self.columns)), 0)

    def errors_with_all_features(self) -> int:
        errors, self.weights = self._cross_validate(
            np.zeros(len(self.pairwise)), self.count, len(self.pairwise)
        )
        return errors

    def step(self) -> tuple[int, int]:
        """Add or drop the best candidate, the first of equals. Return it with its errors."""
        self.count += int(self.sign)
        best = len(self.pairwise) + 1, 0
        solution = self.weights
        lock = Lock()

        # The threads share one iterator, which costs less than a task for each feature.
        features = sorted(self.candidates, key=self.candidates.__getitem__)
        untried = iter(features)

        def try_features(_: int) -> None:
            nonlocal best, solution
            for feature in untried:
                errors, best_feature = best
                errors, weights = self._cross_validate(
                    self.columns[feature], self.count, errors - (feature > best_feature)
                )
                with lock:
                    if (errors, feature) < best:
                        best, solution = (errors, feature), weights
                self.candidates[feature] = errors

        with ThreadPoolExecutor(self.selector.n_jobs) as pool:
            try:
                list(pool.map(try_features, range(self.selector.n_jobs)))
            finally:
                features.clear()  # After Ctrl-C, the threads are to take no more.
        errors, feature = best
        del self.candidates[feature]
        self.pairwise += self.sign * self._pairwise_term(self.columns[feature])
        self.weights = solution
        # The fold with the least weight held out the hardest rows, so it ends most counts soonest.
        self.fold_order = np.argsort(np.abs(solution).sum(axis=(1, 2)))
        return feature, errors

    def _pairwise_term(self, column: FloatArray) -> FloatArray:
        if _DEGREES.get(self.selector.judge):
            return np.outer(column, column)
        return np.asarray((column[:, None] - column) ** 2)

    def _cross_validate(self, column: FloatArray, count: int, max_errors: int) -> tuple[int, Array]:
        # Imported late: numba takes a second to load, and most models have no need of it.
        from harflow.models.selection import knn, svm

        selector = self.selector
        weights = self.weights.copy()
        if selector.judge == "knn":
            arguments = self.pairwise, column, self.sign, self.codes, self.folds
            return knn.knn_errors(*arguments, selector.k, max_errors), weights
        kernel = svm.kernel_matrix(
            self.pairwise, column, self.sign, 1 / count, _DEGREES[selector.judge]
        )
        c = float(np.float32(selector.c))
        errors = svm.svm_errors(
            kernel, self.edges, self.folds, self.fold_order, c, weights, max_errors
        )
        return errors, weights


@register("model")
def sequential_selection(
    direction: Literal["forward", "backward"] = "forward",
    judge: Estimator = "quadratic_svm",
    keep: PositiveInt | None = None,
    patience: NonNegativeInt = 3,
    folds: Annotated[int, Field(ge=2)] = 5,
    c: PositiveFloat = 1.0,
    k: PositiveInt = 10,
    rows: Annotated[int, Field(ge=20)] = 2000,
) -> SequentialSelector:
    """Add or drop one feature at a time, for the fewest errors on held-out training subjects.

    Settings:
        direction: Whether to start from no features and add, or from all and drop.
        judge: The classifier whose cross-validated errors are counted.
        keep: The number of features to keep. With `null`, the best set found is kept.
        patience: Without `keep`, stop once this many further steps have found no better set.
        folds: The number of cross-validation folds, split by subject.
        c: The `C` of the judge, if it is an SVM.
        k: The number of neighbours of the judge, if it is `knn`.
        rows: The largest number of training rows to use.
    """
    return SequentialSelector(direction == "forward", judge, keep, patience, folds, c, k, rows=rows)


@register("model")
def environment_selection(
    judge: Estimator = "rbf_svm", keep: PositiveInt | None = None, patience: NonNegativeInt = 2
) -> EnvironmentSelector:
    """Add one feature at a time, for the fewest errors in held-out training environments.

    The classes are balanced first. With only one environment, subjects are held out instead.

    Settings:
        judge: The classifier whose cross-validated errors are counted.
        keep: The number of features to keep. With `null`, the best set found is kept.
        patience: Without `keep`, stop once this many further steps have found no better set.
    """
    return EnvironmentSelector(True, judge, keep, patience)
