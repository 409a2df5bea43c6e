"""A hidden Markov model for each class, as in CARM (Palipana et al. 2017, section 8.4).

hmmlearn fits the same model one sequence at a time. Here all go together, which is 90 times as fast
for 400 events, and so lets a grid search be nested in every fold.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import PositiveInt
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray

_ITERATIONS = 20
# Frequencies come in bins, and a state that saw only one of them must not rule out all others.
_MIN_VARIANCE = 0.01
_PSEUDO_COUNT = 1e-3


@dataclass(frozen=True)
class MarkovModel:
    """Each state emits a mixture of Gaussians, whose `means` are by state, Gaussian and feature.

    Its methods take sequences of shape (sequence, frame, feature), which are NaN after their ends.
    """

    start: FloatArray
    transitions: FloatArray
    weights: FloatArray
    means: FloatArray
    variances: FloatArray

    @classmethod
    def in_turn(cls, sequences: FloatArray, n_states: int, n_mixtures: int) -> Self:
        """Make a first guess, in which each state has its share of every sequence in turn."""
        is_frame = ~np.isnan(sequences[..., 0])
        states = (np.cumsum(is_frame, axis=1) - 0.5) / is_frame.sum(axis=1, keepdims=True)
        ranks = sequences[is_frame][:, 0].argsort(kind="stable").argsort()
        shares = np.zeros((len(ranks), n_states, n_mixtures))
        cells = (states[is_frame] * n_states).astype(int), ranks * n_mixtures // len(ranks)
        shares[np.arange(len(ranks)), *cells] = 1
        moves = np.ones((n_states, n_states)) + n_states * np.eye(n_states)
        return cls._from_counts(np.ones(n_states), moves, shares, sequences[is_frame])

    @classmethod
    def _from_counts(
        cls, starts: FloatArray, moves: FloatArray, shares: FloatArray, frames: FloatArray
    ) -> Self:
        """`shares` is how much of each frame belongs to each Gaussian of each state."""
        shares = shares + _PSEUDO_COUNT / len(frames)
        totals = shares.sum(axis=0)
        means, squares = (
            np.tensordot(shares, values, axes=(0, 0)) / totals[..., None]
            for values in (frames, frames**2)
        )
        start, transitions = (_normalised(counts + _PSEUDO_COUNT) for counts in (starts, moves))
        variances = np.maximum(squares - means**2, _MIN_VARIANCE)
        return cls(start, transitions, _normalised(totals), means, variances)

    def log_likelihoods(self, sequences: FloatArray) -> FloatArray:
        emissions, log_scales, _ = self._emissions(sequences)
        return np.asarray((np.log(self._forward(emissions)[1]) + log_scales).sum(axis=1))

    def improved(self, sequences: FloatArray) -> Self:
        """Take one step of Baum and Welch's algorithm."""
        is_frame = ~np.isnan(sequences[..., 0])
        emissions, _, by_gaussian = self._emissions(sequences)
        forward, scales = self._forward(emissions)
        backward, moves = np.ones_like(forward), np.zeros_like(self.transitions)
        for frame in range(sequences.shape[1] - 1, 0, -1):
            later = emissions[:, frame] * backward[:, frame] / scales[:, frame, None]
            backward[:, frame - 1] = later @ self.transitions.T
            moves += (forward[:, frame - 1].T * is_frame[:, frame]) @ later * self.transitions
        states = forward * backward
        shares = states[is_frame][..., None] * by_gaussian
        return self._from_counts(states[:, 0].sum(axis=0), moves, shares, sequences[is_frame])

    def _emissions(self, sequences: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return each state's scaled density, the log of that scale, and its Gaussians' shares."""
        is_frame = ~np.isnan(sequences[..., 0])
        squares = (sequences[is_frame][:, None, None] - self.means) ** 2 / self.variances
        logs = np.log(self.weights) - np.sum(squares + np.log(2 * np.pi * self.variances), -1) / 2
        largest = logs.max(axis=(1, 2), initial=-np.inf)
        emissions = np.ones((*is_frame.shape, len(self.start)))
        emissions[is_frame] = np.exp(logs - largest[:, None, None]).sum(axis=2)
        log_scales = np.zeros(is_frame.shape)
        log_scales[is_frame] = largest
        return emissions, log_scales, softmax(logs, axis=2) if len(logs) else logs

    def _forward(self, emissions: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the states' probabilities given the frames so far, and each frame's likelihood."""
        forward, scales = np.empty_like(emissions), np.empty(emissions.shape[:2])
        expected = self.start
        for frame in range(emissions.shape[1]):
            joint = expected * emissions[:, frame]
            scales[:, frame] = joint.sum(axis=1)
            forward[:, frame] = joint / scales[:, frame, None]
            expected = forward[:, frame] @ self.transitions
        return forward, scales


def _normalised(counts: FloatArray) -> FloatArray:
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True))


class HiddenMarkov(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Names the class whose model makes a row likeliest, however rare that class is.

    A row is a sequence of frames with `width` features each. Frames that are missing are skipped.
    """

    balances_classes = True

    def __init__(self, states: int = 3, mixtures: int = 2, width: int = 3) -> None:
        self.states = states
        self.mixtures = mixtures
        self.width = width

    def fit(self, X: FloatArray, y: Array) -> Self:
        unscaled = self._sequences(X)
        frames = unscaled.reshape(-1, self.width)
        self.centre_, spread = np.nanmean(frames, axis=0), np.nanstd(frames, axis=0)
        self.scale_ = np.where(spread > 0, spread, 1)
        sequences = (unscaled - self.centre_) / self.scale_
        has_frames = ~np.isnan(sequences[:, 0, 0])
        self.classes_ = np.unique(y[has_frames])
        self.models_ = []
        for label in self.classes_:
            own = sequences[has_frames & (y == label)]
            model = MarkovModel.in_turn(own, self.states, self.mixtures)
            for _ in range(_ITERATIONS):
                model = model.improved(own)
            self.models_.append(model)
        return self

    def decision_function(self, X: FloatArray) -> FloatArray:
        """Each class's log-likelihood for a frame, on average, less that of the best class."""
        sequences = (self._sequences(X) - self.centre_) / self.scale_
        n_frames = np.maximum(np.sum(~np.isnan(sequences[..., 0]), axis=1, keepdims=True), 1)
        totals = np.column_stack([model.log_likelihoods(sequences) for model in self.models_])
        return np.asarray((totals - totals.max(axis=1, keepdims=True)) / n_frames)

    def predict(self, X: FloatArray) -> Array:
        return np.asarray(self.classes_[self.decision_function(X).argmax(axis=1)])

    def _sequences(self, values: FloatArray) -> FloatArray:
        """Cut the rows into frames, and move the missing ones to the end."""
        if values.shape[1] % self.width:
            raise InputError(
                f"hidden_markov takes frames of {self.width} features, and got {values.shape[1]} "
                "features in all, which is not a multiple of that. Give it only the features of "
                "speed_sequence, or set its width."
            )
        frames = values.reshape(len(values), -1, self.width)
        is_missing = np.isnan(frames).any(axis=2, keepdims=True)
        order = is_missing.argsort(axis=1, kind="stable")
        return np.take_along_axis(np.where(is_missing, np.nan, frames), order, axis=1)


@register("model")
def hidden_markov(
    states: PositiveInt = 3, mixtures: PositiveInt = 2, width: PositiveInt = 3
) -> HiddenMarkov:
    """A hidden Markov model for each class, as in CARM. The likeliest model gives the label.

    It reads the features of `speed_sequence` as a sequence, and needs no `prepare`.

    Settings:
        states: The number of hidden states.
        mixtures: The number of Gaussians in each state.
        width: The number of features at each moment of the sequence.
    """
    return HiddenMarkov(states, mixtures, width)
