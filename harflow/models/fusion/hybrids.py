"""Rules that put a hard combiner on top of soft fusion."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, Self

import numpy as np
from scipy.optimize import minimize

from harflow.core.errors import InputError, suggest
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.models.fusion.rules import NaiveBayesCombiner, Panel, RecallCombiner, Rule

Combiner = Literal["naive_bayes", "recall"]

_RADARS = ("uwb", "fmcw", "cw", "doppler")
_LEAST = 1e-9


def _shares(support: FloatArray) -> FloatArray:
    """Along the last axis; NaN where there is nothing to share."""
    with np.errstate(invalid="ignore"):
        return np.asarray(support / support.sum(axis=-1, keepdims=True))


class Hybrid(Rule):
    """Soft votes join the sensors' as virtual classifiers (Li et al. 2020, section IV.E).

    One weighs all sensors alike, and for each of `ratios` and each sensor, one weighs it so.
    """

    def __init__(self, ratios: Sequence[float] = (), combiner: Combiner = "naive_bayes") -> None:
        self.ratios = ratios
        self.combiner = combiner

    def ensemble(self, probabilities: FloatArray) -> FloatArray:
        alone = np.eye(len(probabilities))
        weights = np.vstack(
            [np.ones(len(probabilities)), *(1 - (1 - r) * alone for r in self.ratios)]
        )
        soft = _shares(np.tensordot(weights, np.nan_to_num(probabilities), axes=1))
        return np.concatenate([probabilities, soft])

    def fit(self, probabilities: FloatArray, codes: Array) -> Self:
        combiner = NaiveBayesCombiner() if self.combiner == "naive_bayes" else RecallCombiner()
        self.combiner_ = combiner.fit(self.ensemble(probabilities), codes)
        return self

    def support(self, probabilities: FloatArray) -> FloatArray:
        return self.combiner_.support(self.ensemble(probabilities))


class Enhancer(Rule):
    """Radar and a wearable, each helping with what the other sees best (Li 2021, 7.1.3, 7.1.4).

    A held gesture is the wearable's to name, helped by the radar's scores for the transition before
    it. A transition is the radar's to name, helped by the wearable. With `naive_bayes`, that
    combiner then weighs the result against the two sensors' own.
    """

    def __init__(self, ends_in: Mapping[str, str] | None = None, naive_bayes: bool = False) -> None:
        self.ends_in = ends_in
        self.naive_bayes = naive_bayes

    def arrange(self, probabilities: FloatArray, panel: Panel) -> FloatArray:
        """The wearables' chances, the radars', and where the radars' last transition ended."""
        ends = self._ends(panel.classes)
        self.moves_ = ends.any(axis=1)
        is_radar = np.isin(panel.kinds, _RADARS)
        worn, radar = (
            _shares(np.nansum(probabilities[own], axis=0)) for own in (~is_radar, is_radar)
        )
        ended, memory = np.nan_to_num(radar) @ ends, np.full(radar.shape, np.nan)
        for rows in panel.sequences:
            held, was_moving = np.zeros(len(ends)), False
            for row in range(rows.start, rows.stop):
                if moving := ended[row].sum() > 0.5:
                    held = held * was_moving + ended[row]
                memory[row], was_moving = held, moving
        return np.array([worn, radar, _shares(memory)])

    def _ends(self, classes: Sequence[str]) -> FloatArray:
        """One at (transition, the gesture that it ends in)."""
        mapping = self.ends_in or {
            label: parts[-1]
            for label in classes
            if len(parts := re.split(r"_to_| to |->|-|>", label)) == 2 and parts[-1] in classes
        }
        ends = np.array([[mapping.get(row) == end for end in classes] for row in classes], float)
        if self.ends_in and not ends.any():
            transition, gesture = next(iter(self.ends_in.items()))
            unknown = gesture if transition in classes else transition
            raise InputError(
                f"ends_in: no row is labelled '{unknown}'. {suggest(unknown, classes)}"
            )
        return ends

    def fit(self, probabilities: FloatArray, codes: Array) -> Self:
        rows = np.flatnonzero(~np.isnan(probabilities[:2]).all(axis=(0, 2)))

        def loss(logs: FloatArray) -> float:
            true = self._enhanced(probabilities[:, rows], np.exp(logs))[
                np.arange(len(rows)), codes[rows]
            ]
            return float(logs @ logs / 2 - np.log(true + _LEAST).sum())

        self.weights_ = np.exp(minimize(loss, np.zeros(3), method="L-BFGS-B").x)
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
        """`weights` are the radar's for held gestures, and the wearable's for which and whether."""
        worn, radar, memory = np.nan_to_num(probabilities)
        held = _shares((worn + weights[0] * memory + _LEAST * radar + _LEAST**2) * ~self.moves_)
        moves = _shares((radar + weights[1] * worn + _LEAST) * self.moves_)
        moving = _shares(radar + weights[2] * worn)[:, self.moves_].sum(axis=1, keepdims=True)
        blank = np.isnan(probabilities[:2]).all(axis=(0, 2)).reshape(-1, 1)
        fused = (1 - moving) * np.nan_to_num(held) + moving * np.nan_to_num(moves)
        return np.where(blank, np.nan, fused)


@register("model")
def hybrid_3(combiner: Combiner = "naive_bayes") -> Hybrid:
    return Hybrid((), combiner)


@register("model")
def hybrid_13(combiner: Combiner = "naive_bayes") -> Hybrid:
    return Hybrid([0.1, 0.3, 0.5, 0.7, 0.9], combiner)


@register("model")
def hybrid_21(combiner: Combiner = "naive_bayes") -> Hybrid:
    return Hybrid([tenths / 10 for tenths in range(1, 10)], combiner)


@register("model")
def enhancer(ends_in: Mapping[str, str] | None = None) -> Enhancer:
    return Enhancer(ends_in)


@register("model")
def enhancer_naive_bayes(ends_in: Mapping[str, str] | None = None) -> Enhancer:
    return Enhancer(ends_in, naive_bayes=True)
