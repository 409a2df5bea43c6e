"""Rules that fuse the decisions of several sensors (Li 2021, section 4.3.3).

`probabilities` has the shape (sensor, row, class), and is NaN where a row lacks a sensor. Such a
sensor has no say in that row. Rules are fitted on probabilities for held-out subjects.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt
from scipy.optimize import minimize
from scipy.special import softmax
from sklearn.base import BaseEstimator

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.models.classifiers.standard import knn

_EPSILON = 1e-9


@dataclass(frozen=True)
class FusionContext:
    """The names of the classes, each sensor's kind of stream, and the rows of each recording."""

    classes: Sequence[str]
    kinds: Sequence[str]
    recordings: Sequence[slice]


class FusionRule(BaseEstimator):  # type: ignore[misc]
    def inputs(self, probabilities: FloatArray, context: FusionContext) -> FloatArray:
        """Make the input of `fit` and `support`, for a rule that must know the sensors' kinds."""
        return probabilities

    def second_classifier(self) -> Any:
        """A classifier to fit for each sensor too. Its probabilities follow the first's."""
        return None

    def fit(self, probabilities: FloatArray, codes: Array) -> Self:
        return self

    @abstractmethod
    def support(self, probabilities: FloatArray) -> FloatArray:
        """Score each row and class, in proportion to its fused probability."""


def _votes(probabilities: FloatArray) -> FloatArray:
    """One vote for the class that a sensor predicts, and none from a missing sensor."""
    predicted = np.nan_to_num(probabilities).argmax(axis=2)[..., None] == np.arange(
        probabilities.shape[2]
    )
    return np.asarray(predicted & ~np.isnan(probabilities), float)


def _confusions(probabilities: FloatArray, codes: Array) -> FloatArray:
    """Counts of shape (sensor, true class, predicted class)."""
    return np.asarray(
        np.einsum("rt,srn->stn", np.eye(probabilities.shape[2])[codes], _votes(probabilities))
    )


def _break_ties(votes: FloatArray, probabilities: FloatArray) -> FloatArray:
    return np.asarray(votes + 1e-6 * LogOpinionPool().support(probabilities))


class SoftVote(FusionRule):
    def support(self, probabilities: FloatArray) -> FloatArray:
        return np.asarray(np.nansum(probabilities, axis=0))


class WeightedSoftVote(FusionRule):
    """Equation 4.36, with the weights under which the true classes are likeliest."""

    def fit(self, probabilities: FloatArray, codes: Array) -> Self:
        true = probabilities[:, np.arange(len(codes)), codes]
        present = ~np.isnan(true)
        true = np.nan_to_num(true)

        def loss(logits: FloatArray) -> float:
            weights = softmax(logits)
            mixed = weights @ true / np.maximum(weights @ present, _EPSILON)
            return float(logits @ logits / 2 - np.log(mixed + _EPSILON).sum())

        self.weights_ = softmax(minimize(loss, np.zeros(len(probabilities)), method="L-BFGS-B").x)
        return self

    def support(self, probabilities: FloatArray) -> FloatArray:
        return np.tensordot(self.weights_, np.nan_to_num(probabilities), axes=1)


class LogOpinionPool(FusionRule):
    """The geometric mean."""

    def support(self, probabilities: FloatArray) -> FloatArray:
        present = np.maximum(np.sum(~np.isnan(probabilities), axis=0), 1)
        return np.asarray(np.exp(np.nansum(np.log(probabilities + _EPSILON), axis=0) / present))


class FuzzyLogic(FusionRule):
    """Each class's lowest probability (equation 4.38)."""

    def support(self, probabilities: FloatArray) -> FloatArray:
        return np.asarray(np.nan_to_num(probabilities, nan=1).min(axis=0))


class MajorityVote(FusionRule):
    def support(self, probabilities: FloatArray) -> FloatArray:
        return _break_ties(_votes(probabilities).sum(axis=0), probabilities)


class WeightedVote(FusionRule):
    """A vote counts by the log odds of its sensor against chance (Kuncheva and Rodríguez 2014)."""

    def fit(self, probabilities: FloatArray, codes: Array) -> Self:
        counts = _confusions(probabilities, codes)
        others = max(probabilities.shape[2] - 1, 1)
        correct = np.trace(counts, axis1=1, axis2=2)
        odds = (correct + 1) / ((counts.sum(axis=(1, 2)) - correct) / others + 1)
        self.weights_ = np.maximum(np.log(odds), 0)
        return self

    def support(self, probabilities: FloatArray) -> FloatArray:
        return _break_ties(
            np.tensordot(self.weights_, _votes(probabilities), axes=1), probabilities
        )


class SvmKnnVote(FusionRule):
    """Each sensor's classifier and its KNN vote. The first ones' opinion pool settles a tie."""

    def __init__(self, k: int = 10) -> None:
        self.k = k

    def second_classifier(self) -> Any:
        return knn(self.k)

    def support(self, probabilities: FloatArray) -> FloatArray:
        return _break_ties(
            _votes(probabilities).sum(axis=0), probabilities[: len(probabilities) // 2]
        )


class NaiveBayesCombiner(FusionRule):
    """The prior, times the likelihood of each sensor's prediction (equation 4.40).

    `smoothing` is added to each row of a confusion matrix, or one zero would veto a class.
    """

    def __init__(self, smoothing: float = 1.0) -> None:
        self.smoothing = smoothing

    def fit(self, probabilities: FloatArray, codes: Array) -> Self:
        classes = probabilities.shape[2]
        counts = _confusions(probabilities, codes) + self.smoothing / classes
        self.likelihoods_ = self._likelihoods(counts / counts.sum(axis=2, keepdims=True))
        self.priors_ = (np.bincount(codes, minlength=classes) + _EPSILON) / len(codes)
        return self

    def _likelihoods(self, shares: FloatArray) -> FloatArray:
        return shares

    def support(self, probabilities: FloatArray) -> FloatArray:
        logits = np.einsum("stn,srn->rt", np.log(self.likelihoods_), _votes(probabilities))
        return np.asarray(softmax(logits + np.log(self.priors_), axis=1))


class RecallCombiner(NaiveBayesCombiner):
    """As naive Bayes, but a class's errors are shared evenly among the others (equation 4.39)."""

    def _likelihoods(self, shares: FloatArray) -> FloatArray:
        classes = shares.shape[2]
        recalls = np.diagonal(shares, axis1=1, axis2=2)[..., None]
        return np.where(np.eye(classes, dtype=bool), recalls, (1 - recalls) / max(classes - 1, 1))


@register("model")
def soft_vote() -> SoftVote:
    """Add up the sensors' probabilities."""
    return SoftVote()


@register("model")
def weighted_soft_vote() -> WeightedSoftVote:
    """Add up the sensors' probabilities, with weights that make the true classes likeliest."""
    return WeightedSoftVote()


@register("model")
def log_opinion_pool() -> LogOpinionPool:
    """Take the geometric mean of the sensors' probabilities."""
    return LogOpinionPool()


@register("model")
def fuzzy_logic() -> FuzzyLogic:
    """Take the lowest probability that any sensor gives each class."""
    return FuzzyLogic()


@register("model")
def majority_vote() -> MajorityVote:
    """Give each sensor one vote for the class it predicts. `log_opinion_pool` breaks ties."""
    return MajorityVote()


@register("model")
def weighted_vote() -> WeightedVote:
    """Weight each sensor's vote by the log odds of its being right, relative to chance."""
    return WeightedVote()


@register("model")
def svm_knn_vote(k: PositiveInt = 10) -> SvmKnnVote:
    """Give each sensor two votes: its classifier's, and a nearest-neighbours classifier's.

    Settings:
        k: The number of neighbours.
    """
    return SvmKnnVote(k)


@register("model")
def recall_combiner(smoothing: PositiveFloat = 1.0) -> RecallCombiner:
    """Like `naive_bayes_combiner`, but spread each class's errors evenly over the other classes.

    Settings:
        smoothing: A count that is spread over each row of a sensor's confusion matrix.
    """
    return RecallCombiner(smoothing)


@register("model")
def naive_bayes_combiner(smoothing: PositiveFloat = 1.0) -> NaiveBayesCombiner:
    """Multiply each class's prior by the likelihood of every sensor's prediction.

    The likelihoods come from the sensors' confusion matrices.

    Settings:
        smoothing: A count that is spread over each row of a confusion matrix, so that one zero
            cannot rule out a class.
    """
    return NaiveBayesCombiner(smoothing)
