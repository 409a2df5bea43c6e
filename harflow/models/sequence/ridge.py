"""A linear model of the convolutions' shares, for clips and for sequences of frames."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.special import log_softmax, softmax
from sklearn.base import clone

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.models.sequence import ridge_solvers
from harflow.models.sequence.base import SequenceModel, sequences
from harflow.models.sequence.ridge_solvers import FoldCache, PenaltyFit, Subject
from harflow.models.tuning import temperature

_FEW_ROWS = 2000
_WINDOWS_AT_ONCE = 4
_WINDOWS_S = 0.3, 0.6, 1.6, 4.2, 10
_SMOOTHING_S = 0, 0.3, 0.6, 1.2, 2.4


class Ridge(SequenceModel):
    """Each column holds a row of shares, and their square roots are the features.

    A frame's are means over windows, several at once, up to the usual length of an annotation. The
    penalty, the smoothing of scores and their temperature are those under which held-out training
    subjects are likeliest. Frames, or very many clips, use no more than `most_features`.
    """

    shares_work = True

    def __init__(
        self,
        windows_s: Sequence[float] = _WINDOWS_S,
        smoothing_s: Sequence[float] = _SMOOTHING_S,
        most_features: int = 2400,
        step_s: float = 0.32,
    ) -> None:
        self.windows_s = windows_s
        self.smoothing_s = smoothing_s
        self.most_features = most_features
        self.step_s = step_s

    @property
    def reach_s(self) -> float:
        frames = max(self.windows_) / 2 + 2 * self.smoothing_ / self.step_s
        return float(np.ceil(frames)) * self.step_s

    def __getstate__(self) -> dict[str, Any]:
        """A stored model has no training rows, so it has all its lesser models fitted now."""
        for columns in getattr(self, "lesser_", ()):
            self._lesser(columns)
        return {key: value for key, value in super().__getstate__().items() if key != "_lesson"}

    def _fit(
        self, features: pd.DataFrame, codes: Array, groups: Array, cache: FoldCache
    ) -> FloatArray:
        self._lesson = features, codes, groups
        self.lesser_: dict[str, Ridge | None] = dict.fromkeys(_subsets(list(features)))
        return self._solve(features, codes, groups, cache)

    def _predict_recording(self, recording: pd.DataFrame) -> FloatArray:
        """One that lacks a sensor goes to a model of those that it has, which is far better."""
        present = set(recording.columns[recording.notna().any()])
        fitting = [key for key in self.lesser_ if set(key.split("\n")) <= present]
        if fitting and len(present) < len(recording.columns):
            return self._lesser(max(fitting, key=lambda key: key.count("\n"))).predict_proba(
                recording
            )
        scores = self.linear_.scores(*self._values(recording))
        scores = self._smoothed(scores, self.smoothing_, [slice(None)])
        return np.asarray(softmax(scores / self.temperature_, axis=1))

    def _lesser(self, key: str) -> "Ridge":
        """The model of these columns alone, which is fitted when it is first needed."""
        if (model := self.lesser_[key]) is None:
            (features, codes, groups), columns = self._lesson, key.split("\n")
            model = self.lesser_[key] = clone(self)
            model.classes_, model.lesser_ = self.classes_, {}
            model.feature_names_in_ = np.array(columns, dtype=object)
            model._solve(features[columns], codes, groups, {})
        return model

    def _solve(
        self, features: pd.DataFrame, codes: Array, groups: Array, cache: FoldCache
    ) -> FloatArray:
        parts = sequences(features)
        is_clips = len(parts) == len(features)
        is_few = is_clips and len(features) <= _FEW_ROWS
        self.windows_ = [1] if is_clips else self._windows(codes, parts)
        self.widths_ = self._widths(features, None if is_few else self.most_features)
        self.smoothing_, self.temperature_ = 0.0, 1.0
        classes, found = len(self.classes_), np.full((len(codes), len(self.classes_)), np.nan)
        if not self.widths_:
            priors = np.bincount(codes[codes >= 0], minlength=classes) / np.sum(codes >= 0)
            self.linear_ = ridge_solvers.Linear(
                np.zeros((0, classes)), np.zeros((0, classes)), priors
            )
            return found

        rows_of = [np.flatnonzero(groups == each) for each in np.unique(groups)]
        subjects = [self._subject(features.iloc[rows], codes[rows], cache) for rows in rows_of]
        blocks = [slice(*ends) for ends in pairwise(np.cumsum([0, *self.widths_]).tolist())]
        solver = ridge_solvers.by_rows if is_few else ridge_solvers.by_columns
        trials = solver(subjects, blocks, classes, cache.setdefault(self._layout(), {}))
        trial = trials[len(trials) // 2]
        if len(subjects) > 1:
            order = np.argsort(np.concatenate(rows_of))
            trial = self._choose(trials, order, codes, [] if is_clips else parts)
            scores = self._smoothed(trial.held_out[order], self.smoothing_, parts)
            found = softmax(scores / self.temperature_, axis=1)
        self.linear_ = trial.fit()
        return found

    def _windows(self, codes: Array, parts: list[slice]) -> list[int]:
        """In frames: the longest few that fit into the median annotation."""
        edges = np.union1d(
            np.flatnonzero(np.diff(codes)) + 1, [*(p.start for p in parts), len(codes)]
        )
        usual_s = np.median(np.diff(edges)[codes[edges[:-1]] >= 0]) * self.step_s
        ladder = sorted(self.windows_s)
        fitting = ladder[: max(np.searchsorted(ladder, usual_s, side="right"), 2)]
        return [max(1, round(each / self.step_s)) for each in fitting[-_WINDOWS_AT_ONCE:]]

    def _widths(self, features: pd.DataFrame, most: int | None) -> list[int]:
        """The kernels are random, so a block's first are as good as any."""
        firsts = [column[column.notna()].iloc[0] for _, column in features.items()]
        if not all(isinstance(first, np.ndarray) for first in firsts):
            raise InputError("The ridge model takes only convolutions. Set its features to them.")
        share = min(1, most / sum(map(len, firsts))) if most and firsts else 1
        return [max(1, int(share * len(first))) for first in firsts]

    def _layout(self) -> tuple[object, ...]:
        return *self.feature_names_in_, *self.widths_, *self.windows_

    def _subject(self, rows: pd.DataFrame, codes: Array, cache: FoldCache) -> Subject:
        key = tuple(rows.index.unique())
        # Values are kept for one layout only, since folds rarely differ in it.
        layout, known = cache.get("values", (None, {}))
        if layout != self._layout():
            _, known = cache["values"] = self._layout(), {}
        if key not in known:
            known[key] = self._values(rows)
        values, present = known[key]
        return Subject(key, values, present, codes)

    def _values(self, rows: pd.DataFrame) -> tuple[Array, Array]:
        """The features in 255ths, and which blocks each row has."""
        present, parts = rows.notna().to_numpy(), sequences(rows)
        dtype = np.float32 if self.windows_ == [1] else np.uint8
        values, first = np.zeros((len(rows), sum(self.widths_)), dtype), 0
        for (_, column), has, width in zip(rows.items(), present.T, self.widths_, strict=True):
            if has.any():
                given = np.stack(column[has].to_numpy())[:, :width]
                shares = given.astype(np.float32) / (255 if given.dtype == np.uint8 else 1)
                ends = np.cumsum([0, *(has[part].sum() for part in parts)])
                for number, window in enumerate(self.windows_):
                    for start, stop in pairwise(ends) if window > 1 else ():
                        own = shares[start:stop, number :: len(self.windows_)]
                        own[:] = uniform_filter1d(own, window, axis=0, mode="nearest")
                roots = 255 * np.sqrt(np.maximum(shares, 0))
                values[has, first : first + width] = (
                    roots if dtype == np.float32 else np.rint(roots)
                )
            first += width
        return values, present

    def _smoothed(self, scores: FloatArray, sigma_s: float, parts: list[slice]) -> FloatArray:
        if not sigma_s:
            return scores
        sigma = sigma_s / self.step_s
        return np.vstack(
            [gaussian_filter1d(scores[each], sigma, 0, mode="nearest") for each in parts]
        )

    def _choose(
        self, trials: list[PenaltyFit], order: Array, codes: Array, parts: list[slice]
    ) -> PenaltyFit:
        """Also sets the smoothing and the temperature. Some thousands of rows settle them."""
        rows = np.flatnonzero(codes >= 0)
        rows, best, chosen = rows[:: len(rows) // 8000 + 1], np.inf, trials[0]
        for trial, sigma_s in product(trials, self.smoothing_s if parts else [0]):
            scores = self._smoothed(trial.held_out[order], sigma_s, parts)[rows]
            divisor = temperature(scores, codes[rows])
            loss = -log_softmax(scores / divisor, axis=1)[np.arange(len(rows)), codes[rows]].sum()
            if loss < best:
                best, chosen, self.smoothing_, self.temperature_ = loss, trial, sigma_s, divisor
        return chosen


def _subsets(columns: list[str]) -> Iterator[str]:
    """The columns of some of the sensors, or of a lone sensor's streams, as lines of one key.

    Past four sensors, only each alone and all but each.
    """
    sensors = [name.partition(".")[0] for name in columns]
    owners = sensors if len(set(sensors)) > 1 else columns
    each = sorted(set(owners))
    for size in range(1, len(each)) if len(each) <= 4 else (1, len(each) - 1):
        for some in combinations(each, size):
            yield "\n".join(
                name for name, whose in zip(columns, owners, strict=True) if whose in some
            )


@register("model")
def ridge(
    windows_s: Sequence[PositiveFloat] = _WINDOWS_S,
    smoothing_s: Sequence[NonNegativeFloat] = _SMOOTHING_S,
    most_features: PositiveInt = 2400,
) -> Ridge:
    return Ridge(list(windows_s), list(smoothing_s), most_features)
