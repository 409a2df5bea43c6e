"""Forward and backward selection (Li 2021, algorithm 1), fast enough to nest in every fold."""

from concurrent.futures import ThreadPoolExecutor
from threading import Lock
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt
from sklearn.model_selection import GroupKFold

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn
from harflow.models.selection.ranking import Selector, some_rows

Judge = Literal["linear_svm", "quadratic_svm", "cubic_svm", "rbf_svm", "knn"]

_DEGREES = {"rbf_svm": 0, "linear_svm": 1, "quadratic_svm": 2, "cubic_svm": 3}


class Sequential(Selector):
    """Adds or drops the feature that leaves the `judge` with the fewest held-out errors.

    It goes on to `keep` features. Without that number, it stops once `patience` further steps have
    brought no better set, and keeps the best. The judge's kernel is scaled by the number of
    features, so they should be standardised. `errors_` has the judge's errors after each step.
    """

    rows = 2000  # for a stored model that has no such setting

    def __init__(
        self,
        forward: bool = True,
        judge: Judge = "quadratic_svm",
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

    def _choose(self, values: FloatArray, codes: Array, groups: Array | None) -> Array:
        rows, width = some_rows(codes, self.rows), values.shape[1]
        search = _Search(self, values[rows], codes[rows], self._fold_of(rows, groups))
        steps = width - 1 if not self.forward else width
        if self.keep:
            steps = min(self.keep, width) if self.forward else max(width - self.keep, 0)
        order: list[int] = []
        errors = [len(rows) + 1 if self.forward else search.errors_of_all()]
        best = 0
        with ThreadPoolExecutor(self.n_jobs) as pool:
            while len(order) < steps and (self.keep or len(order) - best <= self.patience):
                feature, found = search.step(pool)
                order.append(feature)
                errors.append(found)
                # Of two sets that do as well, the smaller is better.
                if self.keep or found < errors[best] + (not self.forward):
                    best = len(order)
        self.errors_ = np.array(errors[1:])
        taken = np.array(order[:best], int)
        return taken if self.forward else np.setdiff1d(np.arange(width), taken)

    def _fold_of(self, rows: Array, groups: Array | None) -> Array:
        """By subject. Rows of one subject are dealt out, each class in turn."""
        subjects = np.zeros(len(rows)) if groups is None else np.asarray(groups)[rows]
        if len(set(subjects)) < 2:
            return np.arange(len(rows)) % self.folds
        folds = np.empty(len(rows), int)
        splitter = GroupKFold(min(self.folds, len(set(subjects))))
        for fold, (_, held_out) in enumerate(splitter.split(subjects, groups=subjects)):
            folds[held_out] = fold
        return folds


class AcrossEnvironments(Sequential):
    """Judges on environments that it did not train in (Palipana et al. 2017, section 6).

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

    def _choose(self, values: FloatArray, codes: Array, groups: Array | None) -> Array:
        counts = np.bincount(codes)
        rows = np.arange(len(codes)).repeat((counts.max() // counts)[codes])
        # Copies of a row must share its fold.
        apart = np.asarray(groups)[rows] if groups is not None and len(set(groups)) > 1 else rows
        return super()._choose(values[rows], codes[rows], apart)


class _Search:
    """The table over the current features, and the SVMs' solution, from which trials start."""

    def __init__(self, how: Sequential, values: FloatArray, codes: Array, folds: Array) -> None:
        self.how, self.codes, self.folds = how, np.unique(codes, return_inverse=True)[1], folds
        self.columns = np.ascontiguousarray(values.T)
        self.edges = np.cumulative_sum(np.bincount(self.codes), include_initial=True)
        self.sign = 1.0 if how.forward else -1.0
        self.count = 0 if how.forward else len(self.columns)
        self.table = np.zeros((len(values), len(values)))
        for column in self.columns[: self.count]:
            self.table += self._term(column)
        self.weights = np.zeros((folds.max() + 1, len(self.edges) - 1, len(values)), np.float32)
        # By their errors in the last step: a good candidate, tried early, cuts the others short.
        self.candidates = dict.fromkeys(range(len(self.columns)), 0)

    def errors_of_all(self) -> int:
        errors, self.weights = self._trial(np.zeros(len(self.table)), self.count, len(self.table))
        return errors

    def step(self, pool: ThreadPoolExecutor) -> tuple[int, int]:
        """Take the best candidate, or the first of equals. Gives it with its errors."""
        self.count += int(self.sign)
        best, solution, lock = (len(self.table) + 1, 0), self.weights, Lock()

        def attempt(feature: int) -> None:
            nonlocal best, solution
            errors, leader = best
            errors, weights = self._trial(
                self.columns[feature], self.count, errors - (feature > leader)
            )
            with lock:
                if (errors, feature) < best:
                    best, solution = (errors, feature), weights
            self.candidates[feature] = errors

        list(pool.map(attempt, sorted(self.candidates, key=self.candidates.__getitem__)))
        errors, feature = best
        del self.candidates[feature]
        self.table += self.sign * self._term(self.columns[feature])
        self.weights = solution
        return feature, errors

    def _term(self, column: FloatArray) -> FloatArray:
        if _DEGREES.get(self.how.judge):
            return np.outer(column, column)
        return np.asarray((column[:, None] - column) ** 2)

    def _trial(self, column: FloatArray, count: int, allowed: int) -> tuple[int, Array]:
        # Imported late: numba takes a second to load, and most models have no need of it.
        from harflow.models.selection import cross_validation

        how, weights = self.how, self.weights.copy()
        if how.judge == "knn":
            given = self.table, column, self.sign, self.codes, self.folds
            return cross_validation.knn_errors(*given, how.k, allowed), weights
        kernel = cross_validation.kernel_of(
            self.table, column, self.sign, 1 / count, _DEGREES[how.judge]
        )
        c = float(np.float32(how.c))
        return cross_validation.svm_errors(
            kernel, self.edges, self.folds, c, weights, allowed
        ), weights


@register("model")
def sequential_selection(
    direction: Literal["forward", "backward"] = "forward",
    judge: Judge = "quadratic_svm",
    keep: PositiveInt | None = None,
    patience: NonNegativeInt = 3,
    folds: Annotated[int, Field(ge=2)] = 5,
    c: PositiveFloat = 1.0,
    k: PositiveInt = 10,
    rows: Annotated[int, Field(ge=20)] = 2000,
) -> Sequential:
    return Sequential(direction == "forward", judge, keep, patience, folds, c, k, rows=rows)


@register("model")
def environment_selection(
    judge: Judge = "rbf_svm", keep: PositiveInt | None = None, patience: NonNegativeInt = 2
) -> AcrossEnvironments:
    return AcrossEnvironments(True, judge, keep, patience)
