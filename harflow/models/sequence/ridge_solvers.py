"""Ridge regression on blocks of features, with scores for each subject when they are left out.

Each block is centred on the rows that have it, and scaled to count as much as any other. A missing
block is zero. Products of one subject's rows, or a pair's, are cached for all folds with them.
"""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh, lapack, solveh_banded

from harflow.core.lazy_array import MAX_VALUES, LazyArray
from harflow.core.lazy_array import blocks as row_blocks
from harflow.core.streams import Array, FloatArray
from harflow.models.sequence.fold_cache import ProductCache

_DUAL_PENALTIES = 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3
_PRIMAL_PENALTIES = 0.1, 1, 10
_INNER_FOLDS = 3
_SPREAD_FLOOR = 0.3  # of a block's mean spread, so that a feature that hardly varies stays small
_PRIMAL_BALANCE = 0.25  # By time, a brief class can be a thousand times rarer than a long one.
_MAX_CACHED_BYTES = 8e8
_MIN_TRIDIAGONAL_ROWS = 500
_LAPACK_BLOCK = 64  # With less room to work in, LAPACK takes one column at a time.


@dataclass(frozen=True)
class SubjectRows:
    """`values` is zero where `present` says that a row lacks a block. `key` names these rows."""

    key: Hashable
    values: Array | LazyArray
    present: Array
    codes: Array


@dataclass(frozen=True)
class LinearModel:
    """A missing block adds nothing: its `offsets` undo the centring only where it is present."""

    weights: Array
    offsets: Array
    intercept: Array

    def scores(self, values: Array | LazyArray, present: Array) -> FloatArray:
        weights = self.weights.astype(np.float32)
        parts = (part.astype(np.float32, copy=False) for _, part in row_blocks(values, MAX_VALUES))
        products = np.vstack([part @ weights for part in parts])
        return np.asarray(products - present @ self.offsets + self.intercept)

    def mapped(self, matrix: Array, offsets: Array) -> "LinearModel":
        """The model whose scores are this one's times `matrix`, plus `offsets`."""
        weights = (self.weights @ matrix).astype(np.float32)
        return LinearModel(weights, self.offsets @ matrix, self.intercept @ matrix + offsets)


@dataclass(frozen=True)
class PenaltyFit:
    """One penalty's held-out scores, for the subjects' rows in turn, and its fit on all of them."""

    held_out: FloatArray
    refit: Callable[[], LinearModel]


def mean_fit(fits: Sequence[PenaltyFit]) -> PenaltyFit:
    """The fit whose scores are the mean of these fits' scores."""

    def refit() -> LinearModel:
        fields = zip(*(vars(fit.refit()).values() for fit in fits), strict=True)
        return LinearModel(*(np.mean(arrays, axis=0) for arrays in fields))

    return PenaltyFit(np.mean([fit.held_out for fit in fits], axis=0), refit)


def solve_dual(
    subjects: Sequence[SubjectRows],
    blocks: Sequence[slice],
    n_classes: int,
    cache: ProductCache,
    is_used: Array | None = None,
    standardised: Collection[int] = (),
) -> list[PenaltyFit]:
    """Solve for few rows. One decomposition leaves out each subject, at every penalty.

    A block that is not used gets no weight. In the blocks with the numbers in `standardised`, each
    feature is scaled by its own spread, so their products cannot be cached.
    """
    present = np.vstack([subject.present for subject in subjects])
    codes = np.concatenate([subject.codes for subject in subjects])
    gram = np.ones((len(codes), len(codes)))
    used = np.arange(len(blocks)) if is_used is None else np.flatnonzero(is_used)
    scales = np.zeros(len(blocks))
    factors = np.ones(blocks[-1].stop, np.float32)
    for index in map(int, used):
        has_block, block = present[:, index], blocks[index]
        if index in standardised:
            values = np.vstack([np.asarray(subject.values)[:, block] for subject in subjects])
            spread = values[has_block].std(axis=0)
            factors[block] = 1 / (spread + _SPREAD_FLOOR * spread.mean() + 1e-6)
            values = (values - values[has_block].mean(axis=0)) * factors[block]
            block_gram = (values @ values.T).astype(float)
        else:
            block_gram = _gram(subjects, block, cache)
        _centre(block_gram, has_block)
        scales[index] = 1 / len(used) / max(block_gram.diagonal()[has_block].mean(), 1e-6)
        block_gram *= scales[index]
        gram += block_gram
    root_weights = _root_weights(codes, 1)[:, None]
    targets = np.eye(n_classes)[codes] - 1 / n_classes
    gram *= root_weights
    gram *= root_weights.T
    ends = np.cumsum([0, *(len(subject.codes) for subject in subjects)])
    subject_rows = list(map(slice, ends[:-1], ends[1:]))

    def to_primal(duals: FloatArray) -> LinearModel:
        weights = np.zeros((blocks[-1].stop, n_classes))
        means = np.zeros(blocks[-1].stop)
        for subject, rows in zip(subjects, subject_rows, strict=True):
            values = np.asarray(subject.values).astype(float)
            weights += values.T @ duals[rows]
            means += values.sum(axis=0)
        for has_block, block, scale in zip(present.T, blocks, scales, strict=True):
            means[block] /= has_block.sum()
            weights[block] = scale * (weights[block] - np.outer(means[block], has_block @ duals))
        weights *= factors[:, None] ** 2
        return _linear_model(weights, means, blocks, duals.sum(axis=0))

    rotation, inverses = _rotated_inverses(gram, _DUAL_PENALTIES)
    rotated = rotation.T @ (targets * root_weights)
    fits = []
    for inverse in inverses:
        duals = inverse @ rotated
        held_out = targets.copy()
        for rows in subject_rows:
            residuals = np.linalg.solve(inverse[rows] @ rotation[rows].T, duals[rows])
            held_out[rows] -= residuals / root_weights[rows]
        fits.append(PenaltyFit(held_out, partial(to_primal, duals * root_weights)))
    return fits


def _rotated_inverses(
    gram: FloatArray, penalties: Sequence[float]
) -> tuple[FloatArray, Iterator[FloatArray]]:
    """Return a rotation, and its product with the inverse of `gram` at each penalty.

    With many rows, rotating `gram` to tridiagonal form is less work than finding its eigenvectors.
    That overwrites `gram`.
    """
    if len(gram) < _MIN_TRIDIAGONAL_ROWS:
        eigenvalues, eigenvectors = eigh(gram, driver="evd", check_finite=False)
        return eigenvectors, (eigenvectors / (eigenvalues + penalty) for penalty in penalties)
    options = {"lwork": _LAPACK_BLOCK * len(gram), "overwrite_a": True}
    reflectors, diagonal, beside, factors, _ = lapack.dsytrd(gram.T, lower=True, **options)
    rotation = np.ascontiguousarray(lapack.dorghr(reflectors, factors, **options)[0])
    bands = ([diagonal + penalty, np.append(beside, 0)] for penalty in penalties)
    return rotation, (
        solveh_banded(band, rotation.T, lower=True, check_finite=False).T for band in bands
    )


def solve_primal(
    subjects: Sequence[SubjectRows], blocks: Sequence[slice], n_classes: int, cache: ProductCache
) -> list[PenaltyFit]:
    """Solve for many rows, from each subject's moments, added up for three inner folds.

    Rows without a label are scored, and not learned from.
    """
    n_folds = min(_INNER_FOLDS, len(subjects))
    folds = [_moments(subjects[fold::n_folds], n_classes, cache) for fold in range(n_folds)]
    ends = np.cumsum([0, *(len(subject.codes) for subject in subjects)])
    held_out = np.empty((ends[-1], len(_PRIMAL_PENALTIES) * n_classes))
    for fold in range(n_folds):
        others = [moments for other, moments in enumerate(folds) if other != fold] or folds
        models = _solve_moments(sum(others[1:], others[0]), blocks, n_classes, _PRIMAL_PENALTIES)
        all_penalties = LinearModel(
            np.hstack([model.weights for model in models]),
            np.hstack([model.offsets for model in models]),
            np.hstack([model.intercept for model in models]),
        )
        for index in range(fold, len(subjects), n_folds):
            subject, rows = subjects[index], slice(ends[index], ends[index + 1])
            held_out[rows] = all_penalties.scores(subject.values, subject.present)

    def refit(penalty: float) -> LinearModel:
        return _solve_moments(sum(folds[1:], folds[0]), blocks, n_classes, [penalty])[0]

    by_penalty = np.hsplit(held_out, len(_PRIMAL_PENALTIES))
    return [
        PenaltyFit(scores, partial(refit, penalty))
        for scores, penalty in zip(by_penalty, _PRIMAL_PENALTIES, strict=True)
    ]


def _linear_model(
    weights: Array, means: Array, blocks: Sequence[slice], intercept: Array
) -> LinearModel:
    offsets = np.array([means[block] @ weights[block] for block in blocks])
    return LinearModel(weights.astype(np.float32), offsets.reshape(-1, len(intercept)), intercept)


def _root_weights(codes: Array, balance: float) -> FloatArray:
    """The square roots of the rows' weights. At a `balance` of 1, every class counts alike."""
    weights = np.bincount(codes)[codes].astype(float) ** -balance
    return np.asarray(np.sqrt(weights / weights.mean()))


def _gram(subjects: Sequence[SubjectRows], block: slice, cache: ProductCache) -> FloatArray:
    def products(first: SubjectRows, second: SubjectRows) -> FloatArray:
        key = first.key, second.key, block.start, block.stop
        if key not in cache.products:
            left, right = (np.asarray(subject.values)[:, block] for subject in (first, second))
            cache.products[key] = (left @ right.T).astype(float)
        return cache.products[key]

    size = sum(len(subject.codes) for subject in subjects)
    gram = np.empty((size, size))
    start = 0
    for index, subject in enumerate(subjects):
        strip = np.concatenate([products(subject, other) for other in subjects[index:]], axis=1)
        rows = slice(start, start + len(strip))
        gram[start:, rows] = strip.T
        gram[rows, start:] = strip
        start = rows.stop
    return gram


def _centre(gram: FloatArray, has_block: Array) -> None:
    """Change the products, in place, to those of the centred rows. Rows without it get zeros."""
    means = gram.sum(axis=0, where=has_block[:, None]) / has_block.sum()
    gram -= means
    gram -= means[:, None]
    gram += means[has_block].mean()
    gram[~has_block] = 0
    gram[:, ~has_block] = 0


def _moments(subjects: Sequence[SubjectRows], n_classes: int, cache: ProductCache) -> FloatArray:
    """Sum the products of the values, the blocks' presence and the labels, all with each other."""
    total = np.zeros(())
    for subject in subjects:
        key = subject.key, n_classes, subject.codes.tobytes()
        moments = cache.products.get(key)
        if moments is None:
            moments = _subject_moments(subject, n_classes)
            if cache.size_bytes + moments.nbytes < _MAX_CACHED_BYTES:
                cache.products[key] = moments
                cache.size_bytes += moments.nbytes
        total = np.add(total, moments, out=total if total.ndim else None, dtype=float)
    return total


def _subject_moments(subject: SubjectRows, n_classes: int) -> Array:
    labelled = np.flatnonzero(subject.codes >= 0)
    codes, present = subject.codes[labelled], subject.present[labelled]
    # A subject's own counts balance the classes, so that no fold changes these sums.
    root_weights = _root_weights(codes, _PRIMAL_BALANCE)[:, None].astype(np.float32)
    moments = np.zeros((), np.float32)
    for rows, values in row_blocks(subject.values[labelled], MAX_VALUES):
        table = np.hstack([values, present[rows], np.eye(n_classes)[codes[rows]]], dtype=np.float32)
        table *= root_weights[rows]
        moments = moments + table.T @ table
    return moments


def _solve_moments(
    moments: FloatArray, blocks: Sequence[slice], n_classes: int, penalties: Sequence[float]
) -> list[LinearModel]:
    width = blocks[-1].stop
    values, presence, labels = slice(width), slice(width, -n_classes), slice(-n_classes, None)
    counts = moments[presence, presence].diagonal()
    means = np.zeros((width, len(blocks)))
    for index, block in enumerate(blocks):
        means[block, index] = moments[block, width + index] / max(counts[index], 1e-9)
    cross = moments[values, presence] - means @ moments[presence, presence] / 2
    covariance = moments[values, values] - np.hstack([cross, means]) @ np.hstack([means, cross]).T
    targets = moments[values, labels] - means @ moments[presence, labels]
    variances = covariance.diagonal().copy()
    penalty_scales = np.empty(width)
    for block, count in zip(blocks, counts, strict=True):
        penalty_scales[block] = len(blocks) * max(variances[block].sum() / max(count, 1e-9), 1e-3)
    priors = moments[labels, labels].diagonal() / moments[labels, labels].trace()
    models = []
    for penalty in penalties:
        np.fill_diagonal(covariance, variances + penalty * penalty_scales)
        factor = cho_factor(covariance.T, check_finite=False)
        weights = cho_solve(factor, targets, check_finite=False)
        models.append(_linear_model(weights, means.sum(axis=1), blocks, priors))
    return models
