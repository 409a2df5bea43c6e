"""Ridge regression on blocks of features, with scores for each subject when they are left out.

Each block is centred on the rows that have it, and scaled to count as much as any other. A missing
one is zero. What is worked out for one subject's rows, or a pair's, serves all folds with them.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from harflow.core.streams import Array, FloatArray

FoldCache = dict[Hashable, Any]

_DUAL_PENALTIES = 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3
_PRIMAL_PENALTIES = 0.1, 1, 10
_INNER_FOLDS = 3
_SOME_BALANCE = 0.25  # By time, a brief class can be a thousand times rarer than a long one.
_MOST_KEPT_BYTES = 8e8


@dataclass(frozen=True)
class Subject:
    """`values` is zero where `present` says that a row lacks a block. `key` names these rows."""

    key: Hashable
    values: Array
    present: Array
    codes: Array


@dataclass(frozen=True)
class Linear:
    """A missing block adds nothing: its `offsets` undo the centring only where it is present."""

    weights: Array
    offsets: Array
    intercept: Array

    def scores(self, values: Array, present: Array) -> FloatArray:
        found = values.astype(np.float32, copy=False) @ self.weights.astype(np.float32)
        return np.asarray(found - present @ self.offsets + self.intercept)


@dataclass(frozen=True)
class PenaltyFit:
    """A penalty's held-out scores, for the subjects' rows in turn, and its fit on all of them."""

    held_out: FloatArray
    fit: Callable[[], Linear]


def _linear(weights: Array, means: Array, blocks: Sequence[slice], intercept: Array) -> Linear:
    offsets = np.array([means[block] @ weights[block] for block in blocks])
    return Linear(weights.astype(np.float32), offsets.reshape(-1, len(intercept)), intercept)


def by_rows(
    subjects: Sequence[Subject], blocks: Sequence[slice], classes: int, cache: FoldCache
) -> list[PenaltyFit]:
    """For few rows: one eigendecomposition leaves out each subject exactly, at every penalty."""
    present = np.vstack([each.present for each in subjects])
    codes = np.concatenate([each.codes for each in subjects])
    gram, scales = np.ones((len(codes), len(codes))), []
    for has, block in zip(present.T, blocks, strict=True):
        own = _products(subjects, block, cache)
        means = own[:, has].mean(axis=1)
        own = (own - means - means[:, None] + means[has].mean()) * np.outer(has, has)
        scales.append(1 / len(blocks) / max(own.diagonal()[has].mean(), 1e-6))
        gram += scales[-1] * own
    roots = _root_weights(codes, 1)[:, None]
    targets = np.eye(classes)[codes] - 1 / classes
    spectrum, vectors = eigh(gram * roots * roots.T, driver="evd", check_finite=False)
    rotated = vectors.T @ (targets * roots)
    ends = np.cumsum([0, *(len(each.codes) for each in subjects)])
    rows = list(map(slice, ends[:-1], ends[1:]))

    def primal(duals: FloatArray) -> Linear:
        weights, means = np.zeros((blocks[-1].stop, classes)), np.zeros(blocks[-1].stop)
        for each, own in zip(subjects, rows, strict=True):
            weights += each.values.T.astype(float) @ duals[own]
            means += each.values.sum(axis=0, dtype=float)
        for has, block, scale in zip(present.T, blocks, scales, strict=True):
            means[block] /= has.sum()
            weights[block] = scale * (weights[block] - np.outer(means[block], has @ duals))
        return _linear(weights, means, blocks, duals.sum(axis=0))

    trials = []
    for penalty in _DUAL_PENALTIES:
        inverse = vectors / (spectrum + penalty)
        duals, held_out = inverse @ rotated, targets.copy()
        for out in rows:
            held_out[out] -= np.linalg.solve(inverse[out] @ vectors[out].T, duals[out]) / roots[out]
        trials.append(PenaltyFit(held_out, partial(primal, duals * roots)))
    return trials


def _products(subjects: Sequence[Subject], block: slice, cache: FoldCache) -> FloatArray:
    def of(first: Subject, second: Subject) -> FloatArray:
        if (key := (first.key, second.key, block.start, block.stop)) not in cache:
            cache[key] = (first.values[:, block] @ second.values[:, block].T).astype(float)
        return np.asarray(cache[key])

    return np.block(
        [
            [of(a, b) if i <= j else of(b, a).T for j, b in enumerate(subjects)]
            for i, a in enumerate(subjects)
        ]
    )


def _root_weights(codes: Array, balance: float) -> FloatArray:
    """At a `balance` of 1, every class counts alike."""
    weights = np.bincount(codes)[codes].astype(float) ** -balance
    return np.asarray(np.sqrt(weights / weights.mean()))


def by_columns(
    subjects: Sequence[Subject], blocks: Sequence[slice], classes: int, cache: FoldCache
) -> list[PenaltyFit]:
    """For many rows: sums of products for each subject, added up for three inner folds.

    Its subjects may have rows without a label, which are scored and not learned from.
    """
    count = min(_INNER_FOLDS, len(subjects))
    folds = [_total(subjects[fold::count], classes, cache) for fold in range(count)]
    held_out: list[FloatArray] = [np.empty(0)] * len(subjects)
    for fold in range(count):
        others = [sums for other, sums in enumerate(folds) if other != fold] or folds
        fits = _solve(sum(others[1:], others[0]), blocks, classes, _PRIMAL_PENALTIES)
        joined = Linear(
            *(
                np.concatenate(each, axis=-1)
                for each in zip(*(vars(f).values() for f in fits), strict=True)
            )
        )
        for at in range(fold, len(subjects), count):
            held_out[at] = joined.scores(subjects[at].values, subjects[at].present)

    def fit(penalty: float) -> Linear:
        return _solve(sum(folds[1:], folds[0]), blocks, classes, [penalty])[0]

    parts = np.hsplit(np.vstack(held_out), len(_PRIMAL_PENALTIES))
    return [
        PenaltyFit(own, partial(fit, each))
        for own, each in zip(parts, _PRIMAL_PENALTIES, strict=True)
    ]


def _total(subjects: Sequence[Subject], classes: int, cache: FoldCache) -> FloatArray:
    """Products of the values, the blocks' presence, and the labels, all with each other."""
    total = np.zeros(())
    for each in subjects:
        if (sums := cache.get(key := (each.key, classes, each.codes.tobytes()))) is None:
            rows = np.flatnonzero(each.codes >= 0)
            # A subject's own counts balance the classes, so that no fold changes these sums.
            columns = each.values[rows], each.present[rows], np.eye(classes)[each.codes[rows]]
            table = np.hstack(columns, dtype=np.float32)
            table *= _root_weights(each.codes[rows], _SOME_BALANCE)[:, None].astype(np.float32)
            sums = table.T @ table
            if (kept := cache.get("bytes", 0) + sums.nbytes) < _MOST_KEPT_BYTES:
                cache[key], cache["bytes"] = sums, kept
        total = np.add(total, sums, out=total if total.ndim else None, dtype=float)
    return total


def _solve(
    sums: FloatArray, blocks: Sequence[slice], classes: int, penalties: Sequence[float]
) -> list[Linear]:
    width = blocks[-1].stop
    values, marks, labels = slice(width), slice(width, -classes), slice(-classes, None)
    counts, spread = sums[marks, marks].diagonal(), np.zeros((width, len(blocks)))
    for number, block in enumerate(blocks):
        spread[block, number] = sums[block, width + number] / max(counts[number], 1e-9)
    cross = sums[values, marks] - spread @ sums[marks, marks] / 2
    covariance = sums[values, values] - np.hstack([cross, spread]) @ np.hstack([spread, cross]).T
    toward = sums[values, labels] - spread @ sums[marks, labels]
    diagonal, softness = covariance.diagonal().copy(), np.empty(width)
    for block, count in zip(blocks, counts, strict=True):
        softness[block] = len(blocks) * max(diagonal[block].sum() / max(count, 1e-9), 1e-3)
    priors = sums[labels, labels].diagonal() / sums[labels, labels].trace()
    fits = []
    for penalty in penalties:
        np.fill_diagonal(covariance, diagonal + penalty * softness)
        weights = cho_solve(
            cho_factor(covariance.T, check_finite=False), toward, check_finite=False
        )
        fits.append(_linear(weights, spread.sum(axis=1), blocks, priors))
    return fits
