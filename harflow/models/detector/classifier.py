"""Judging one stream's candidates, by kernel ridge regression on their features."""

from typing import Annotated

import numpy as np
import pandas as pd
from numpy.random import Generator
from pydantic import Field, PositiveFloat
from scipy.linalg import inv, solve
from sklearn.base import BaseEstimator

from harflow.core.excerpts import OFFSETS
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.models.detector.augmentation import soften, usual_turn_rad, vary, vary_worn
from harflow.models.detector.examples import NO_FALL, pick_falls, pick_others
from harflow.models.detector.features import curve_features, impact_features

# With fewer candidates that are no fall, a worn sensor's model has only softened falls as others.
MIN_OTHERS = 2

_BATCH = 1024
_OUTLINE_GAMMA = 0.5
_TURN_FACTOR = 2
_MIN_SPREAD_ROWS, _SPREAD_TURN_RAD = 200, 0.5


class CandidateRidge(BaseEstimator):  # type: ignore[misc]
    """Scores a fall near 1 and all else near 0. What resembles no example scores 0.

    It learns from at most `most_falls` falls, and `most_others` other candidates.
    """

    def __init__(
        self,
        penalty: float = 0.1,
        most_falls: int = 600,
        most_others: int = 2000,
        random_state: int | None = None,
    ) -> None:
        self.penalty = penalty
        self.most_falls = most_falls
        self.most_others = most_others
        self.random_state = random_state

    def fit_held_out(self, excerpts: Array, falls: Array, subjects: Array, kind: str) -> FloatArray:
        """Fit, and score each candidate by a fit without its subject; with NaN if there is none.

        `falls` has the number of the fall that each candidate may be, `NO_FALL` or `UNKNOWN`.
        Of the candidates with one number, only one is known to be that fall.
        """
        rng = np.random.default_rng(self.random_state)
        self.is_worn_ = kind == "acc"
        self.n_outline_ = self._blocks(excerpts[:1])[0].shape[1]
        features = self._features(excerpts)
        self.mean_ = features.mean(axis=0)
        self.scale_ = self._spread(features, excerpts[falls >= 0], rng) + np.float32(1e-3)
        features = (features - self.mean_) / self.scale_
        others = features[falls == NO_FALL]
        if len(others) < MIN_OTHERS:
            others = self._standardised(soften(excerpts[falls >= 0], rng))
        picks, likeness = pick_falls(features, falls, others)
        negatives = pick_others(falls, likeness, self.most_others, rng)
        positives = rng.permutation(picks)[: self.most_falls]

        examples, sources, targets = self._augment(excerpts, positives, negatives, falls, rng)
        self.examples_ = self._standardised(examples)
        kernel = self._kernel(self.examples_).astype(float)
        inverse = inv(kernel + self.penalty * np.eye(len(kernel)), assume_a="pos")
        self.weights_ = inverse @ targets

        scores = np.full(len(features), np.nan)
        for subject in np.unique(subjects):
            is_held_out = subjects[sources] == subject
            if targets[~is_held_out].any():
                weights = _weights_without(is_held_out, self.weights_, inverse)
                scores[subjects == subject] = self._score(features[subjects == subject], weights)
        return scores

    def decision_function(self, excerpts: Array) -> FloatArray:
        return self._score(self._standardised(excerpts), self.weights_)

    def _spread(self, features: Array, falls: Array, rng: Generator) -> Array:
        """A few candidates that are much alike would make any other seem far from them all."""
        if not self.is_worn_ or len(features) >= _MIN_SPREAD_ROWS:
            return np.asarray(features.std(axis=0))
        falls = rng.choice(falls, (_MIN_SPREAD_ROWS - len(features)) // 2 + 1)
        others = np.concatenate([vary_worn(falls, _SPREAD_TURN_RAD, rng), soften(falls, rng)])
        return np.asarray(np.vstack([features, self._features(others)]).std(axis=0))

    def _augment(
        self, excerpts: Array, positives: Array, negatives: Array, falls: Array, rng: Generator
    ) -> tuple[Array, Array, Array]:
        """Return the examples, the candidate behind each, and whether it is a fall."""
        sources = [positives, positives, negatives[::2], negatives[1::2]]
        examples = [excerpts[rows] for rows in sources]
        if self.is_worn_:
            turn_rad = _TURN_FACTOR * usual_turn_rad(excerpts[falls == NO_FALL])
            examples[1::2] = [vary_worn(rows, turn_rad, rng) for rows in examples[1::2]]
            sources.append(positives[::2])
            examples.append(soften(excerpts[sources[-1]], rng))
        else:
            examples[1::2] = [vary(rows, rng) for rows in examples[1::2]]
        is_fall = np.arange(sum(map(len, sources))) < len(sources[0]) + len(sources[1])
        return np.concatenate(examples), np.concatenate(sources), is_fall

    def _blocks(self, excerpts: Array) -> tuple[Array, Array]:
        return (impact_features if self.is_worn_ else curve_features)(excerpts)

    def _features(self, excerpts: Array) -> Array:
        return np.vstack([np.hstack(self._blocks(batch)) for batch in _batches(excerpts)])

    def _standardised(self, excerpts: Array) -> Array:
        return np.asarray((self._features(excerpts) - self.mean_) / self.scale_)

    def _score(self, features: Array, weights: FloatArray) -> FloatArray:
        weights = weights.astype(np.float32)
        return np.hstack(
            [self._kernel(batch) @ weights for batch in _batches(features)], dtype=float
        )

    def _kernel(self, features: Array) -> Array:
        """The mean of two Gaussian kernels: on all features, and on the outline alone."""
        outline = slice(self.n_outline_)
        on_all = _gaussian(features, self.examples_, 1)
        on_outline = _gaussian(features[:, outline], self.examples_[:, outline], _OUTLINE_GAMMA)
        return np.asarray((on_all + on_outline) / 2)


def _weights_without(is_left_out: Array, weights: FloatArray, inverse: FloatArray) -> FloatArray:
    """The weights of a fit without some examples, in closed form from the inverse of the kernel."""
    residuals = solve(inverse[np.ix_(is_left_out, is_left_out)], weights[is_left_out])
    return np.asarray(weights - inverse[:, is_left_out] @ residuals)


def _gaussian(rows: Array, examples: Array, gamma: float) -> Array:
    """`gamma` is per mean squared difference. Single precision makes it twice as fast."""
    exponents = rows @ examples.T
    exponents -= np.vecdot(rows, rows)[:, None] / 2
    exponents -= np.vecdot(examples, examples) / 2
    exponents *= 2 * gamma / rows.shape[1]
    return np.asarray(np.exp(exponents, out=exponents))


def _batches(rows: Array) -> list[Array]:
    return np.split(rows, range(_BATCH, len(rows), _BATCH))


def as_excerpts(column: pd.Series) -> Array:
    """Stack a table's flattened excerpts, in the shape (candidate, sample, curve)."""
    return np.stack(column.to_list()).reshape(len(column), len(OFFSETS), -1)


@register("model")
def candidate_ridge(
    penalty: PositiveFloat = 0.1,
    most_falls: Annotated[int, Field(ge=1)] = 600,
    most_others: Annotated[int, Field(ge=2)] = 2000,
) -> CandidateRidge:
    """The fall detector's classifier: kernel ridge regression on the seconds around a candidate.

    It needs `reads: candidates`. See docs/methods/falls.md.

    Settings:
        penalty: The ridge penalty.
        most_falls: The largest number of falls to train on.
        most_others: The largest number of other candidates to train on.
    """
    return CandidateRidge(penalty, most_falls, most_others)
