"""Whether a row is like what the model was taught, as judged by held-out training subjects.

There are three signs that it is not: the model is in doubt, its scores are unlike the usual ones of
the class that it names, or the features are far from that class's. Each is measured against what is
usual for that class, since some classes are always harder than others. A row is also marked
if many features of one stream lie outside the range of training, as at a wrong scale, or if a
worn sensor looks like another of the model's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from harflow.core.streams import Array, FloatArray
from harflow.models.class_profiles import N_SCORE_SIGNS, ClassProfiles, ClassSums
from harflow.models.inner_folds import inner_folds
from harflow.models.stream_faults import FeatureRanges, PositionClassifier
from harflow.models.vectors import VectorSpace, column_means, in_batches

# The shares of held-out rows that are marked for the three signs, and for each fault of a stream.
_MARKED_SHARE, _FAULTY_SHARE = 0.075, 0.015
_MIN_ROWS = 10
_MIN_SHARE_OF_STREAMS = 0.1
_PRIOR_ROWS = 2

Fault = FeatureRanges | PositionClassifier


@dataclass(frozen=True)
class Familiarity:
    """`usual` has each class's mean of each sign, and `spread` each sign's deviation from those.

    `stream_sets` are the sets of streams that were common in training. `faults` are measures of
    faults, each with its threshold. `examples` are the mean vectors of the classes that the model
    was adapted to, and `example_limits` their reach.
    """

    profiles: ClassProfiles
    usual: Array
    spread: Array
    stream_sets: Array
    threshold: float
    stream_threshold: float
    faults: list[tuple[Fault, float]]
    usual_distance: float
    examples: Array
    example_limits: Array

    @classmethod
    def fit(
        cls, space: VectorSpace, vectors: Array, held_out: FloatArray, codes: Array, groups: Array
    ) -> Self | None:
        """`held_out` has each row's probabilities from a model without its group.

        Each row is also measured against profiles, and against usual signs, without its group.
        """
        if len(codes) < _MIN_ROWS or held_out.shape[1] < 2 or len(set(groups)) < 2:
            return None
        members = np.eye(held_out.shape[1], dtype=np.float32)[codes]
        predicted = held_out.argmax(axis=1)
        sums = ClassSums.of(vectors, members)
        signs = np.empty((len(codes), N_SCORE_SIGNS + space.layout.streams.max() + 1))
        for test in inner_folds(groups):
            others = sums.without(ClassSums.of(vectors[test], members[test]))
            profiles = ClassProfiles.fit(space, others, held_out[~test], members[~test])
            signs[test] = profiles.signs(vectors[test], held_out[test])

        is_right = predicted == codes
        deviations = np.empty_like(signs)
        for test in inner_folds(groups):
            usual = _usual_signs(signs[~test], members[~test], is_right[~test])
            deviations[test] = signs[test] - usual[predicted[test]]
        spread = np.sqrt(column_means(deviations**2)) + 1e-3
        by_stream = (deviations / spread)[:, N_SCORE_SIGNS:]
        stream_sets, counts = np.unique(~np.isnan(by_stream), axis=0, return_counts=True)
        return cls(
            ClassProfiles.fit(space, sums, held_out, members),
            _usual_signs(signs, members, is_right),
            spread,
            stream_sets[counts >= _MIN_SHARE_OF_STREAMS * len(codes)],
            threshold=_upper_limit(_total(deviations / spread), _MARKED_SHARE),
            stream_threshold=_upper_limit(by_stream[~np.isnan(by_stream)], _MARKED_SHARE),
            faults=list(_fit_faults(space, vectors, groups)),
            usual_distance=float(np.median(column_means(np.exp(signs[:, N_SCORE_SIGNS:]).T))),
            examples=vectors[:0].copy(),
            example_limits=np.zeros(0),
        )

    def find_unfamiliar(self, rows: pd.DataFrame, probabilities: FloatArray) -> Array:
        """A row without features is a quiet one, and is familiar."""
        space = self.profiles.space
        batches = in_batches(len(rows))
        return np.concatenate(
            [self._judge(space.transform(rows, batch), probabilities[batch]) for batch in batches]
        )

    def with_examples(self, vectors: Array, codes: Array) -> Self:
        """Also take for familiar what is as near to a class of these rows as is usual."""
        members = pd.get_dummies(codes).to_numpy(np.float32)
        sums = ClassSums.of(vectors, members)
        means = np.where(sums.counts, sums.means(), np.nan)
        # The mean of a few examples is itself some way from the class's true mean.
        limits = self.usual_distance * (1 + 1 / members.sum(axis=0))
        return replace(
            self,
            examples=np.vstack([self.examples, means]),
            example_limits=np.concatenate([self.example_limits, limits]),
        )

    def _judge(self, vectors: Array, probabilities: FloatArray) -> Array:
        signs = self.profiles.signs(vectors, probabilities)
        deviations = (signs - self.usual[probabilities.argmax(axis=1)]) / self.spread
        by_stream = deviations[:, N_SCORE_SIGNS:]
        has_stream = ~np.isnan(by_stream)
        # With other streams than most, a model has other scores, and only the features can tell.
        is_odd = np.where(
            (has_stream[:, None] == self.stream_sets).all(axis=2).any(axis=1),
            _total(deviations) > self.threshold,
            column_means(by_stream.T) > self.stream_threshold,
        )
        for fault, threshold in self.faults:
            is_odd |= fault.measure(vectors) > threshold
        is_unfamiliar = is_odd & has_stream.any(axis=1)
        for example, limit in zip(self.examples, self.example_limits, strict=True):
            distances = self.profiles.distances(vectors - example)
            is_unfamiliar &= np.isnan(distances).all(axis=1) | (column_means(distances.T) > limit)
        return np.asarray(is_unfamiliar)


def _fit_faults(space: VectorSpace, vectors: Array, groups: Array) -> Iterator[tuple[Fault, float]]:
    for fit in FeatureRanges.fit, PositionClassifier.fit:
        fault = fit(space, vectors)
        if fault is None:
            continue
        held_out = np.zeros(len(vectors))
        for test in inner_folds(groups, max_folds=3):
            without = fit(space, vectors[~test])
            held_out[test] = without.measure(vectors[test]) if without else 0
        yield fault, _upper_limit(held_out, _FAULTY_SHARE)


def _usual_signs(signs: Array, members: Array, is_right: Array) -> Array:
    """Each class's mean signs where it was named rightly. Those of a rare one are near to all's."""
    overall = column_means(signs[is_right] if is_right.any() else signs)
    sums = ClassSums.of(signs[is_right] - overall, members[is_right])
    return np.asarray(overall + sums.means(_PRIOR_ROWS))


def _total(deviations: Array) -> Array:
    of_scores, of_streams = np.hsplit(deviations, [N_SCORE_SIGNS])
    return np.asarray(of_scores.sum(axis=1) + column_means(of_streams.T))


def _upper_limit(values: Array, share: float) -> float:
    """What a new value exceeds at most this often. Of few values, it is the largest."""
    level = min(1, (1 - share) * (1 + 1 / len(values)))
    return float(np.quantile(values, level, method="inverted_cdf"))
