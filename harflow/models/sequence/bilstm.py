"""The Bi-LSTM of Li et al. (2020), with a label for every frame."""

from importlib.util import find_spec
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.special import softmax

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.models.sequence.base import SequenceModel, sequences
from harflow.models.tuning import temperature

_WATCHED_SHARE = 0.15  # of the training subjects, who stop the training and are not in it
_LIMIT = 6  # deviations


class BiLSTM(SequenceModel):
    """It trains on crops of `crop_s`, which are too short to learn the order of a protocol by.

    It predicts with `context_s`, so a posture can be told by the motion that led to it.
    Its weights are kept as plain arrays, so it is stored without pickle.
    """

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

    @property
    def crop(self) -> int:
        return max(2, round(self.crop_s / self.step_s))

    @property
    def context(self) -> int:
        return 2 * max(1, round(self.context_s / self.step_s / 2))

    @property
    def reach_s(self) -> float:
        return self.context * self.step_s

    def _fit(
        self, features: pd.DataFrame, codes: Array, groups: Array, cache: object
    ) -> FloatArray:
        from harflow.models.sequence import network  # PyTorch is optional, and slow to import.

        rng = np.random.default_rng(self.random_state)
        people = rng.permutation(np.unique(groups[codes >= 0]))
        count = min(len(people) - 1, max(1, round(_WATCHED_SHARE * len(people))))
        watched = np.isin(groups, people[:count])
        known = features[codes >= 0]
        self.centre_ = known.mean().fillna(0).to_numpy(float)
        self.scale_ = known.std(ddof=0).fillna(0).replace(0, 1).to_numpy(float)
        values, parts = self._scaled(features), sequences(features)
        training, checking = (
            [(values[rows], codes[rows]) for rows in parts if watched[rows.start] == side]
            for side in (False, True)
        )
        self.weights_ = network.train(self, training, checking, rng)
        scores = np.full((len(codes), len(self.classes_)), np.nan)
        for rows in parts:
            if watched[rows.start]:
                scores[rows] = network.scores(self, values[rows])
        scored = watched & (codes >= 0)
        self.temperature_ = temperature(scores[scored], codes[scored])
        return np.asarray(softmax(scores / self.temperature_, axis=1))

    def _predict_recording(self, recording: pd.DataFrame) -> FloatArray:
        require_torch()
        from harflow.models.sequence import network

        scores = network.scores(self, self._scaled(recording))
        return np.asarray(softmax(scores / self.temperature_, axis=1))

    def _scaled(self, features: pd.DataFrame) -> Array:
        """What is missing is given the mean. A column of zeros stands in if there is no other."""
        scaled = np.nan_to_num((features.to_numpy(float) - self.centre_) / self.scale_)
        scaled = scaled if scaled.shape[1] else np.zeros((len(scaled), 1))
        return np.ascontiguousarray(np.clip(scaled, -_LIMIT, _LIMIT), np.float32)


def require_torch() -> None:
    if not find_spec("torch"):
        raise InputError(
            "The bilstm model needs PyTorch, which is the extra 'deep'. In harflow's folder, run "
            "`uv sync --extra deep` or `pip install '.[deep]'`."
        )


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
) -> BiLSTM:
    require_torch()
    return BiLSTM(units, layers, dropout, crop_s, context_s, learning_rate, epochs, patience)
