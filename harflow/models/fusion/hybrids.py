"""Rules that put a hard combiner on top of soft fusion."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import NonNegativeFloat
from scipy.optimize import minimize

from harflow.core.errors import InputError, suggest
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.models.fusion.rules import (
    FusionContext,
    FusionRule,
    NaiveBayesCombiner,
    RecallCombiner,
)

Combiner = Literal["naive_bayes", "recall"]

_RADARS = ("uwb", "fmcw", "cw", "doppler")
_EPSILON = 1e-9


def _normalise(support: FloatArray) -> FloatArray:
    """Scale the last axis to sum to one; NaN where it is all zero."""
    with np.errstate(invalid="ignore"):
        return np.asarray(support / support.sum(axis=-1, keepdims=True))


class HybridFusion(FusionRule):
    """Soft votes join the sensors' as virtual classifiers (Li et al. 2020, section IV.E).

    One vote weighs all sensors alike. Each of the others scales one sensor by one of `ratios`.
    """

    def __init__(self, ratios: Sequence[float] = (), combiner: Combiner = "naive_bayes") -> None:
        self.ratios = ratios
        self.combiner = combiner

    def ensemble(self, probabilities: FloatArray) -> FloatArray:
        identity = np.eye(len(probabilities))
        weights = np.vstack(
            [np.ones(len(probabilities)), *(1 - (1 - r) * identity for r in self.ratios)]
        )
        soft = _normalise(np.tensordot(weights, np.nan_to_num(probabilities), axes=1))
        return np.concatenate([probabilities, soft])

    def fit(self, probabilities: FloatArray, codes: Array) -> Self:
        combiner = NaiveBayesCombiner() if self.combiner == "naive_bayes" else RecallCombiner()
        self.combiner_ = combiner.fit(self.ensemble(probabilities), codes)
        return self

    def support(self, probabilities: FloatArray) -> FloatArray:
        return self.combiner_.support(self.ensemble(probabilities))


class Enhancer(FusionRule):
    """Radar and a wearable, each helping with what the other sees best (Li 2021, 7.1.3, 7.1.4).

    A held gesture is the wearable's to name, helped by the radar's scores for the transition before
    it. A transition is the radar's to name, helped by the wearable. With `naive_bayes`, that
    combiner then weighs the result against the two sensors' own. The weight of each as the
    helper is learned, unless it is given.
    """

    # Older stored models lack these attributes.
    radar_weight: float | None = None
    wearable_weight: float | None = None

    def __init__(
        self,
        ends_in: Mapping[str, str] | None = None,
        naive_bayes: bool = False,
        radar_weight: float | None = None,
        wearable_weight: float | None = None,
    ) -> None:
        self.radar_weight = radar_weight
        self.wearable_weight = wearable_weight
        self.ends_in = ends_in
        self.naive_bayes = naive_bayes

    def inputs(self, probabilities: FloatArray, context: FusionContext) -> FloatArray:
        """The wearables' and the radars' probabilities, and the end of the last transition."""
        endings = self._endings(context.classes)
        self.is_transition_ = endings.any(axis=1)
        is_radar = np.isin(context.kinds, _RADARS)
        wearable, radar = (
            _normalise(np.nansum(probabilities[sensors], axis=0))
            for sensors in (~is_radar, is_radar)
        )
        ending = np.nan_to_num(radar) @ endings
        last_ending = np.full(radar.shape, np.nan)
        for rows in context.recordings:
            gestures = np.zeros(len(endings))
            was_in_transition = False
            for row in range(rows.start, rows.stop):
                in_transition = ending[row].sum() > 0.5
                if in_transition:
                    gestures = gestures * was_in_transition + ending[row]
                last_ending[row] = gestures
                was_in_transition = in_transition
        return np.array([wearable, radar, _normalise(last_ending)])

    def _endings(self, classes: Sequence[str]) -> FloatArray:
        """A matrix with a one at (transition, the gesture that it ends in)."""
        split_labels = {label: re.split(r"_to_| to |->|-|>", label) for label in classes}
        mapping = self.ends_in or {
            label: parts[-1]
            for label, parts in split_labels.items()
            if len(parts) == 2 and parts[-1] in classes
        }
        endings = np.array([[mapping.get(row) == end for end in classes] for row in classes], float)
        if self.ends_in and not endings.any():
            transition, gesture = next(iter(self.ends_in.items()))
            unknown = gesture if transition in classes else transition
            raise InputError(
                f"ends_in: no row is labelled '{unknown}'. {suggest(unknown, classes)}"
            )
        return endings

    def fit(self, probabilities: FloatArray, codes: Array) -> Self:
        rows = np.flatnonzero(~np.isnan(probabilities[:2]).all(axis=(0, 2)))

        def loss(log_weights: FloatArray) -> float:
            true = self._enhanced(probabilities[:, rows], np.exp(log_weights))[
                np.arange(len(rows)), codes[rows]
            ]
            return float(log_weights @ log_weights / 2 - np.log(true + _EPSILON).sum())

        self.weights_ = np.exp(minimize(loss, np.zeros(3), method="L-BFGS-B").x)
        for position, weight in enumerate([self.radar_weight, self.wearable_weight]):
            if weight is not None:
                self.weights_[position] = weight
        if self.naive_bayes:
            self.combiner_ = NaiveBayesCombiner().fit(self._ensemble(probabilities), codes)
        return self

    def support(self, probabilities: FloatArray) -> FloatArray:
        if self.naive_bayes:
            return self.combiner_.support(self._ensemble(probabilities))
        return self._enhanced(probabilities, self.weights_)

    def _ensemble(self, probabilities: FloatArray) -> FloatArray:
        return np.concatenate(
            [probabilities[:2], self._enhanced(probabilities, self.weights_)[None]]
        )

    def _enhanced(self, probabilities: FloatArray, weights: FloatArray) -> FloatArray:
        """Fuse the two sensors.

        `weights` are the radar's on a held gesture, the wearable's on which transition it is, and
        the wearable's on whether there is one.
        """
        wearable, radar, last_ending = np.nan_to_num(probabilities)
        gestures = _normalise(
            (wearable + weights[0] * last_ending + _EPSILON * radar + _EPSILON**2)
            * ~self.is_transition_
        )
        transitions = _normalise((radar + weights[1] * wearable + _EPSILON) * self.is_transition_)
        in_transition = _normalise(radar + weights[2] * wearable)[:, self.is_transition_].sum(
            axis=1, keepdims=True
        )
        is_empty = np.isnan(probabilities[:2]).all(axis=(0, 2)).reshape(-1, 1)
        fused = (1 - in_transition) * np.nan_to_num(gestures) + in_transition * np.nan_to_num(
            transitions
        )
        return np.where(is_empty, np.nan, fused)


@register("model")
def hybrid_3(combiner: Combiner = "naive_bayes") -> HybridFusion:
    """Combine the sensors' predictions and their soft vote: 3 inputs for two sensors.

    Settings:
        combiner: Whether `naive_bayes_combiner` or `recall_combiner` combines the inputs.
    """
    return HybridFusion((), combiner)


@register("model")
def hybrid_13(combiner: Combiner = "naive_bayes") -> HybridFusion:
    """Like `hybrid_3`, with five more weighted soft votes per sensor: 13 inputs for two.

    Settings:
        combiner: Whether `naive_bayes_combiner` or `recall_combiner` combines the inputs.
    """
    return HybridFusion([0.1, 0.3, 0.5, 0.7, 0.9], combiner)


@register("model")
def hybrid_21(combiner: Combiner = "naive_bayes") -> HybridFusion:
    """Like `hybrid_3`, with nine more weighted soft votes per sensor: 21 inputs for two.

    Settings:
        combiner: Whether `naive_bayes_combiner` or `recall_combiner` combines the inputs.
    """
    return HybridFusion([tenths / 10 for tenths in range(1, 10)], combiner)


@register("model")
def enhancer(
    ends_in: Mapping[str, str] | None = None,
    radar_weight: NonNegativeFloat | None = None,
    wearable_weight: NonNegativeFloat | None = None,
) -> Enhancer:
    """Fuse a wearable, which sees held gestures best, with a radar, which sees transitions.

    Each sensor's scores are added to the other's with a weight. See the recipe `gesture` in
    docs/methods/sequences.md.

    Settings:
        ends_in: The gesture that each transition ends in, such as `{grab: fist}`. With `null`, it
            is read from labels such as `open_to_fist`.
        radar_weight: The radar's weight for a held gesture. With `null`, it is learned.
        wearable_weight: The wearable's weight for a transition. With `null`, it is learned.
    """
    return Enhancer(ends_in, radar_weight=radar_weight, wearable_weight=wearable_weight)


@register("model")
def enhancer_naive_bayes(ends_in: Mapping[str, str] | None = None) -> Enhancer:
    """Combine the predictions of `enhancer` and of both sensors with `naive_bayes_combiner`.

    Settings:
        ends_in: The gesture that each transition ends in, as for `enhancer`.
    """
    return Enhancer(ends_in, naive_bayes=True)
