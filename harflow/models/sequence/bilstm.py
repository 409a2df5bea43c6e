"""The Bi-LSTM of Li et al. (2020), with a label for every frame."""

from importlib.util import find_spec
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.special import softmax

from harflow.core.errors import missing_extra
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.models.calibration import fit_temperature
from harflow.models.sequence.base import SequenceClassifier, recording_slices, validation_rows
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.sequence.network_config import NetworkConfig

_CLIP_AT = 6  # standard deviations


class BiLSTM(SequenceClassifier):
    """A bidirectional LSTM that labels every frame.

    It trains on crops of `crop_s`, which are too short to learn the order of a protocol by. It
    predicts with `context_s`, so a posture can be told by the motion that led to it.
    Its weights are kept as plain arrays, so it is stored without pickle.
    """

    min_batches = 6  # Older stored models lack it.

    def __init__(
        self,
        units: int = 48,
        layers: int = 2,
        dropout: float = 0.3,
        crop_s: float = 8.0,
        context_s: float = 64.0,
        learning_rate: float = 0.006,
        epochs: int = 20,
        patience: int = 10,
        step_s: float = 0.2,
        random_state: int | None = None,
        min_batches: int = 6,
    ) -> None:
        self.units = units
        self.layers = layers
        self.dropout = dropout
        self.crop_s = crop_s
        self.context_s = context_s
        self.learning_rate = learning_rate
        self.epochs = epochs
        self.patience = patience
        self.step_s = step_s
        self.random_state = random_state
        self.min_batches = min_batches

    @property
    def receptive_field_s(self) -> float:
        return self._context_frames() * self.step_s

    def _context_frames(self) -> int:
        return 2 * max(1, round(self.context_s / self.step_s / 2))

    def _config(self) -> NetworkConfig:
        return NetworkConfig(
            n_classes=len(self.classes_),
            units=self.units,
            layers=self.layers,
            dropout=self.dropout,
            crop=max(2, round(self.crop_s / self.step_s)),
            context=self._context_frames(),
            learning_rate=self.learning_rate,
            epochs=self.epochs,
            patience=self.patience,
            min_batches=self.min_batches,
        )

    def _fit(
        self, features: pd.DataFrame, codes: Array, groups: Array, cache: FoldCache
    ) -> FloatArray:
        from harflow.models.sequence import network  # PyTorch is optional, and slow to import.

        rng = np.random.default_rng(self.random_state)
        is_validation = validation_rows(groups, codes, rng)
        labelled = features[codes >= 0]
        self.centre_ = labelled.mean().fillna(0).to_numpy(float)
        self.scale_ = labelled.std(ddof=0).fillna(0).replace(0, 1).to_numpy(float)
        values = self._scaled(features)
        training = [rows for rows in recording_slices(features) if not is_validation[rows.start]]
        validation = [rows for rows in recording_slices(features) if is_validation[rows.start]]
        self.weights_ = network.train(
            self._config(),
            [(values[rows], codes[rows]) for rows in training],
            [(values[rows], codes[rows]) for rows in validation],
            rng,
        )
        scores = np.full((len(codes), len(self.classes_)), np.nan)
        for rows in validation:
            scores[rows] = network.scores(self._config(), self.weights_, values[rows])
        is_scored = is_validation & (codes >= 0)
        self.temperature_ = fit_temperature(scores[is_scored], codes[is_scored])
        return np.asarray(softmax(scores / self.temperature_, axis=1))

    def _predict_recording(self, frames: pd.DataFrame) -> FloatArray:
        require_torch()
        from harflow.models.sequence import network

        scores = network.scores(self._config(), self.weights_, self._scaled(frames))
        return np.asarray(softmax(scores / self.temperature_, axis=1))

    def _scaled(self, features: pd.DataFrame) -> Array:
        """Standardise, and impute the mean. With no columns at all, return one of zeros."""
        scaled = np.nan_to_num((features.to_numpy(float) - self.centre_) / self.scale_)
        scaled = scaled if scaled.shape[1] else np.zeros((len(scaled), 1))
        return np.ascontiguousarray(np.clip(scaled, -_CLIP_AT, _CLIP_AT), np.float32)


def require_torch() -> None:
    if not find_spec("torch"):
        raise missing_extra("The bilstm model needs PyTorch", "deep")


@register("model")
def bilstm(
    units: PositiveInt = 48,
    layers: PositiveInt = 2,
    dropout: Annotated[float, Field(ge=0, lt=1)] = 0.3,
    crop_s: PositiveFloat = 8.0,
    context_s: PositiveFloat = 64.0,
    learning_rate: PositiveFloat = 0.006,
    epochs: PositiveInt = 20,
    patience: PositiveInt = 10,
    min_batches: PositiveInt = 6,
) -> BiLSTM:
    """A bidirectional LSTM that labels every frame. It needs the extra `deep`.

    Settings:
        units: The number of units in each layer and direction.
        layers: The number of layers.
        dropout: The dropout rate.
        crop_s: The length of the excerpts that it trains on. Short ones keep it from learning the
            order in which the activities were recorded.
        context_s: The length of the excerpts that it predicts on.
        learning_rate: The learning rate of the Adam optimiser.
        epochs: The largest number of epochs.
        patience: Stop after this many epochs without a better validation score.
        min_batches: The smallest number of batches in an epoch, however little data there is.
    """
    require_torch()
    settings = units, layers, dropout, crop_s, context_s, learning_rate, epochs, patience
    return BiLSTM(*settings, min_batches=min_batches)
