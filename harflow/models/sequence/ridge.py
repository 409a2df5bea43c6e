"""A ridge classifier on the features of random convolutions, for clips and for frames."""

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
from harflow.core.streams import Array, FloatArray, kind_of, sensor_of, stream_of
from harflow.models.calibration import fit_temperature
from harflow.models.sequence.base import SequenceClassifier, recording_slices
from harflow.models.sequence.discriminant import with_discriminant
from harflow.models.sequence.fold_cache import FeatureLayout, FoldCache
from harflow.models.sequence.ridge_solvers import (
    LinearModel,
    PenaltyFit,
    SubjectRows,
    mean_fit,
    solve_dual,
    solve_primal,
)
from harflow.models.vectors import evenly, is_statistics

Columns = tuple[str, ...]

_MAX_DUAL_ROWS = 2000
_MAX_TUNING_ROWS = 8000
_MAX_WINDOWS = 4
_MAX_SENSORS_FOR_ALL_SUBSETS = 4
_WINDOWS_S = 0.3, 0.6, 1.6, 4.2, 10
_SMOOTHING_S = 0, 0.3, 0.6, 1.2, 2.4


class ConvolutionRidge(SequenceClassifier):
    """Ridge regression on the square roots of the convolutions' shares, a block for each column.

    Frames are first averaged over windows of several lengths, up to that of a usual annotation.
    The penalty, the smoothing of scores and their temperature are those under which held-out
    training subjects are likeliest. Frames, or very many clips, use up to `most_features`.

    A clip's statistics are taken as they are. Its invariant convolutions get a second ridge, and
    the two are averaged, since one ridge would lean on whatever a room's geometry gives away. With
    `discriminant`, the scores of clips are mixed with a linear discriminant of them. For the
    kinds of stream in `standardise`, each feature of a clip is scaled by its own spread.

    A recording that lacks a sensor goes to one of `subset_models_`, fitted without that sensor.
    """

    uses_fold_cache = True
    # A stored model of format 1 lacks these attributes.
    discriminant = False
    standardise: Sequence[str] = ()

    def __init__(
        self,
        windows_s: Sequence[float] = _WINDOWS_S,
        smoothing_s: Sequence[float] = _SMOOTHING_S,
        most_features: int = 2400,
        step_s: float = 0.32,
        discriminant: bool = False,
        standardise: Sequence[str] = (),
    ) -> None:
        self.windows_s = windows_s
        self.smoothing_s = smoothing_s
        self.most_features = most_features
        self.step_s = step_s
        self.discriminant = discriminant
        self.standardise = standardise

    @property
    def receptive_field_s(self) -> float:
        frames = max(self.windows_) / 2 + 2 * self.smoothing_ / self.step_s
        return float(np.ceil(frames)) * self.step_s

    def __getstate__(self) -> dict[str, Any]:
        """A stored model has no training rows, so all its subset models are fitted now."""
        state = dict(super().__getstate__())
        state.pop("_training_data", None)
        if "subset_models_" in state:
            state["subset_models_"] = list(map(self._subset_model, self.subset_models_))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "subset_models_" in state:
            models = {tuple(model.feature_names_in_): model for model in state["subset_models_"]}
            state = state | {"subset_models_": models}
        super().__setstate__(state)

    def _fit(
        self, features: pd.DataFrame, codes: Array, groups: Array, cache: FoldCache
    ) -> FloatArray:
        self._training_data = features, codes, groups
        subsets = _sensor_subsets(list(features))
        self.subset_models_: dict[Columns, ConvolutionRidge | None] = dict.fromkeys(subsets)
        return self._solve(features, codes, groups, cache)

    def _predict_recording(self, frames: pd.DataFrame) -> FloatArray:
        present = set(frames.columns[pd.notna(frames.to_numpy()).any(axis=0)])
        subsets = [columns for columns in self.subset_models_ if set(columns) <= present]
        if subsets and len(present) < len(frames.columns):
            return self._subset_model(max(subsets, key=len)).predict_proba(frames)
        scores = self.linear_model_.scores(*self._transform(frames))
        scores = self._smooth(scores, self.smoothing_, [slice(None)])
        return np.asarray(softmax(scores / self.temperature_, axis=1))

    def _subset_model(self, columns: Columns) -> "ConvolutionRidge":
        """The model of these columns alone, which is fitted when it is first needed."""
        model = self.subset_models_[columns]
        if model is None:
            features, codes, groups = self._training_data
            model = self.subset_models_[columns] = clone(self)
            model.classes_ = self.classes_
            model.subset_models_ = {}
            model.feature_names_in_ = np.array(columns, dtype=object)
            model._solve(features[list(columns)], codes, groups, FoldCache())
        return model

    def _solve(
        self, features: pd.DataFrame, codes: Array, groups: Array, cache: FoldCache
    ) -> FloatArray:
        recordings = recording_slices(features)
        is_clips = len(recordings) == len(features)
        is_dual = is_clips and len(features) <= _MAX_DUAL_ROWS
        self.windows_ = [1] if is_clips else self._window_lengths(codes, recordings)
        self.widths_ = _block_widths(features, None if is_dual else self.most_features)
        self.smoothing_ = 0.0
        self.temperature_ = 1.0
        n_classes = len(self.classes_)
        held_out = np.full((len(codes), n_classes), np.nan)
        if not self.widths_:
            priors = np.bincount(codes[codes >= 0], minlength=n_classes) / np.sum(codes >= 0)
            no_weights = np.zeros((0, n_classes))
            self.linear_model_ = LinearModel(no_weights, no_weights, priors)
            return held_out

        subject_rows = [np.flatnonzero(groups == group) for group in np.unique(groups)]
        subjects = self._subjects(features, codes, subject_rows, cache)
        problem = subjects, self._blocks(), n_classes, cache.products[self._layout()]
        if is_dual:
            kinds = [kind_of(stream_of(name)) for name in features]
            scaled = [index for index, kind in enumerate(kinds) if kind in self.standardise]
            by_view = [solve_dual(*problem, view, scaled) for view in _views(list(features))]
        else:
            by_view = [solve_primal(*problem)]
        if len(subjects) == 1:
            self.linear_model_ = mean_fit([fits[len(fits) // 2] for fits in by_view]).refit()
            return held_out

        by_subject = np.concatenate(subject_rows)
        order = np.argsort(by_subject)
        sequences = [] if is_clips else recordings
        best = mean_fit([self._tune(fits, order, codes, sequences) for fits in by_view])
        if self.discriminant and is_clips:
            best = with_discriminant(best, codes[by_subject], groups[by_subject])
        if is_clips:
            self._tune([best], order, codes, [])
        self.linear_model_ = best.refit()
        scores = self._smooth(best.held_out[order], self.smoothing_, recordings)
        return np.asarray(softmax(scores / self.temperature_, axis=1))

    def _window_lengths(self, codes: Array, recordings: list[slice]) -> list[int]:
        """Choose the longest few windows that fit into the median annotation, in frames."""
        starts = [recording.start for recording in recordings]
        edges = np.union1d(np.flatnonzero(np.diff(codes)) + 1, [*starts, len(codes)])
        median_s = np.median(np.diff(edges)[codes[edges[:-1]] >= 0]) * self.step_s
        windows_s = sorted(self.windows_s)
        windows_s = windows_s[: max(np.searchsorted(windows_s, median_s, side="right"), 2)]
        return [max(1, round(window_s / self.step_s)) for window_s in windows_s[-_MAX_WINDOWS:]]

    def _layout(self) -> FeatureLayout:
        return FeatureLayout(
            tuple(self.feature_names_in_), tuple(self.widths_), tuple(self.windows_)
        )

    def _subjects(
        self, features: pd.DataFrame, codes: Array, subject_rows: list[Array], cache: FoldCache
    ) -> list[SubjectRows]:
        if cache.layout != self._layout():
            cache.layout = self._layout()
            cache.features = {}
        names = features.index.to_numpy()
        subjects = []
        for rows in subject_rows:
            recordings = tuple(pd.unique(names[rows]))
            if recordings not in cache.features:
                cache.keep_features(recordings, *self._transform(features.iloc[rows]))
            values, present = cache.features[recordings]
            subjects.append(SubjectRows(recordings, values, present, codes[rows]))
        return subjects

    def _transform(self, rows: pd.DataFrame) -> tuple[Array, Array]:
        """Return the features in 255ths, and which blocks each row has."""
        cells = rows.to_numpy()
        present = pd.notna(cells)
        is_averaged = self.windows_ != [1]
        values = np.zeros((len(rows), sum(self.widths_)), np.uint8 if is_averaged else np.float32)
        recordings = recording_slices(rows) if is_averaged else [slice(0, len(rows))]
        for (index, block), recording in product(enumerate(self._blocks()), recordings):
            positions = recording.start + np.flatnonzero(present[recording, index])
            if len(positions):
                vectors = np.stack(list(cells[positions, index]))
                width = self.widths_[index]
                if is_statistics(rows.columns[index]):
                    values[positions, block] = 255 * evenly(vectors, width)
                else:
                    values[positions, block] = self._roots(vectors[:, :width], values.dtype)
        return values, present

    def _blocks(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *self.widths_]).tolist())]

    def _roots(self, shares: Array, dtype: np.dtype[Any]) -> Array:
        """Average a recording's shares, and take their roots. Columns take the windows in turn."""
        roots = np.empty(shares.shape, dtype)
        for index, window in enumerate(self.windows_):
            columns = slice(index, None, len(self.windows_))
            part = shares[:, columns].astype(np.float32) / (255 if shares.dtype == np.uint8 else 1)
            if window > 1:
                part = uniform_filter1d(part, window, axis=0, mode="nearest")
            part = 255 * np.sqrt(np.maximum(part, 0))
            roots[:, columns] = part if dtype == np.float32 else np.rint(part)
        return roots

    def _smooth(self, scores: FloatArray, sigma_s: float, recordings: list[slice]) -> FloatArray:
        if not sigma_s:
            return scores
        sigma = sigma_s / self.step_s
        return np.vstack(
            [gaussian_filter1d(scores[rows], sigma, 0, mode="nearest") for rows in recordings]
        )

    def _tune(
        self, fits: list[PenaltyFit], order: Array, codes: Array, recordings: list[slice]
    ) -> PenaltyFit:
        """Choose the penalty, and set the smoothing and temperature, by held-out log loss."""
        rows = np.flatnonzero(codes >= 0)
        rows = rows[:: len(rows) // _MAX_TUNING_ROWS + 1]
        best, best_loss = fits[0], np.inf
        for fit, sigma_s in product(fits, self.smoothing_s if recordings else [0]):
            scores = self._smooth(fit.held_out[order], sigma_s, recordings)[rows]
            temperature = fit_temperature(scores, codes[rows])
            log_probabilities = log_softmax(scores / temperature, axis=1)
            loss = -log_probabilities[np.arange(len(rows)), codes[rows]].sum()
            if loss < best_loss:
                best, best_loss = fit, loss
                self.smoothing_ = sigma_s
                self.temperature_ = temperature
        return best


def _block_widths(features: pd.DataFrame, max_features: int | None) -> list[int]:
    """Count the features to use of each column. Kernels are random, so the first will do."""
    blocks = [column[column.notna()].iloc[0] for _, column in features.items()]
    if not all(isinstance(block, np.ndarray) for block in blocks):
        raise InputError(
            "The classifier ridge takes only convolutions and clip_statistics. Limit the model's "
            "features to those, with a pattern such as '*.convolutions.*'."
        )
    share = min(1, max_features / sum(map(len, blocks))) if max_features and blocks else 1
    return [max(1, int(share * len(block))) for block in blocks]


def _views(columns: list[str]) -> list[Array]:
    """Mark the columns of each ridge. The second has a stream's invariant ones for its others."""
    is_invariant = np.array([name.endswith(".convolutions.invariant") for name in columns])
    if is_invariant.all() or not is_invariant.any():
        return [np.ones(len(columns), bool)]
    streams = np.array(list(map(stream_of, columns)))
    return [~is_invariant, is_invariant | ~np.isin(streams, streams[is_invariant])]


def _sensor_subsets(columns: list[str]) -> Iterator[Columns]:
    """List the columns of each proper subset of the sensors, or of a lone sensor's streams.

    With many sensors, these are only each alone and all but each.
    """
    sensors = list(map(sensor_of, columns))
    sources = sensors if len(set(sensors)) > 1 else columns
    distinct = sorted(set(sources))
    count = len(distinct)
    for size in range(1, count) if count <= _MAX_SENSORS_FOR_ALL_SUBSETS else (1, count - 1):
        for subset in combinations(distinct, size):
            pairs = zip(columns, sources, strict=True)
            yield tuple(column for column, source in pairs if source in subset)


@register("model")
def ridge(
    windows_s: Sequence[PositiveFloat] = _WINDOWS_S,
    smoothing_s: Sequence[NonNegativeFloat] = _SMOOTHING_S,
    most_features: PositiveInt = 2400,
    discriminant: bool = False,
    standardise: Sequence[str] = (),
) -> ConvolutionRidge:
    """The ridge classifier of the recipe `auto`, on `convolutions` and `clip_statistics`.

    It chooses its penalty and smoothing by cross-validation over the training subjects. See
    docs/methods/auto.md.

    Settings:
        windows_s: The lengths over which frame features may be averaged. It uses the longest few
            that fit into the median annotation.
        smoothing_s: The widths to try for smoothing its scores over time.
        most_features: The largest number of features to use for frames, or for very many clips.
        discriminant: Mix the scores of clips with a linear discriminant fitted to those scores.
        standardise: The kinds of stream whose clip features are each scaled by their own spread.
    """
    return ConvolutionRidge(
        list(windows_s),
        list(smoothing_s),
        most_features,
        discriminant=discriminant,
        standardise=list(standardise),
    )
