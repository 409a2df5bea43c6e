"""Classifiers of a spectrogram's pictures on a pretrained network (Li 2021, section 4.2.6).

Each stores the network's weights, so it predicts without the hub or the folder that they came from.
"""

from abc import abstractmethod
from hashlib import sha256
from importlib.util import find_spec
from math import isqrt
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PositiveFloat, PositiveInt
from scipy.special import softmax

from harflow.core.errors import InputError, missing_extra
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.models.calibration import fit_temperature
from harflow.models.classifiers.standard import logistic_regression
from harflow.models.sequence.base import SequenceClassifier, validation_rows
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.transformers import standardise
from harflow.models.tuning import TunedClassifier

_RESNET_18 = "timm/resnet18.a1_in1k"
_FROZEN_C = 0.01, 0.1, 1


class _PictureClassifier(SequenceClassifier):
    """Each stream's picture is an example of its own, and a row has the mean of their answers."""

    weights: str

    @property
    def receptive_field_s(self) -> float:
        return 0

    @abstractmethod
    def _fit_pictures(
        self, pictures: Array, codes: Array, groups: Array, cache: FoldCache
    ) -> FloatArray:
        """Fit, and return each picture's probabilities from a fit without its subject, or NaN."""

    @abstractmethod
    def _classify(self, embeddings: Array) -> FloatArray: ...

    def _fit(
        self, features: pd.DataFrame, codes: Array, groups: Array, cache: FoldCache
    ) -> FloatArray:
        from harflow.models.transfer import image_network  # timm is optional, and slow to import.

        rows, pictures = _pictures(features[codes >= 0])
        rows = np.flatnonzero(codes >= 0)[rows]
        if not len(rows):
            raise InputError(
                "A training fold has no labelled spectrogram for the image network. "
                "Add labelled radar recordings of more subjects."
            )
        self.priors_ = np.bincount(codes[codes >= 0]) / np.sum(codes >= 0)
        self.backbone_ = image_network.load_pretrained(self.weights)
        held_out = self._fit_pictures(pictures, codes[rows], groups[rows], cache)
        return _by_row(held_out, rows, len(features))

    def predict_proba(self, features: pd.DataFrame) -> FloatArray:
        """No frame depends on another, so the network is built once for all recordings."""
        return self._predict_recording(features.reindex(columns=self.feature_names_in_))

    def _predict_recording(self, frames: pd.DataFrame) -> FloatArray:
        rows, pictures = _pictures(frames)
        if not len(rows):
            return np.tile(self.priors_, (len(frames), 1))
        probabilities = _by_row(self._classify(self._embed(pictures)), rows, len(frames))
        return np.where(np.isnan(probabilities), self.priors_, probabilities)

    def _embed(self, pictures: Array) -> Array:
        _require_timm()
        from harflow.models.transfer import image_network

        return image_network.embed(self.backbone_, pictures)

    def __getstate__(self) -> dict[str, Any]:
        """A stored model travels, so it keeps only the name of its weights' folder."""
        weights = Path(self.weights)
        name = weights.name if weights.is_absolute() else self.weights
        return {**super().__getstate__(), "weights": name}


class FrozenNetwork(_PictureClassifier):
    """Logistic regression on the features of a network that stays as it is."""

    uses_fold_cache = True

    def __init__(self, weights: str = _RESNET_18, step_s: float = 1.0) -> None:
        self.weights = weights
        self.step_s = step_s

    def _fit_pictures(
        self, pictures: Array, codes: Array, groups: Array, cache: FoldCache
    ) -> FloatArray:
        parts = []
        for rows in pd.Series(groups).groupby(groups).indices.values():
            key = self.weights, sha256(pictures[rows].tobytes()).digest()
            if key not in cache.vectors:
                cache.vectors[key] = self._embed(pictures[rows])
            parts.append(pd.DataFrame(cache.vectors[key], rows))
        embeddings = pd.concat(parts).sort_index()
        self.head_ = TunedClassifier([standardise()], list(map(logistic_regression, _FROZEN_C)))
        return self._over_all_classes(self.head_.fit_held_out(embeddings, codes, groups))

    def _classify(self, embeddings: Array) -> FloatArray:
        return self._over_all_classes(self.head_.predict_proba(pd.DataFrame(embeddings)))

    def _over_all_classes(self, probabilities: FloatArray) -> FloatArray:
        table = pd.DataFrame(probabilities, columns=self.head_.classes_.astype(int))
        return np.asarray(table.reindex(columns=range(len(self.classes_)), fill_value=0.0))


class FineTunedNetwork(_PictureClassifier):
    """The whole network, trained further under a new last layer."""

    def __init__(
        self,
        weights: str = _RESNET_18,
        epochs: int = 8,
        learning_rate: float = 0.001,
        step_s: float = 1.0,
        random_state: int | None = None,
    ) -> None:
        self.weights = weights
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.step_s = step_s
        self.random_state = random_state

    def _fit_pictures(
        self, pictures: Array, codes: Array, groups: Array, cache: FoldCache
    ) -> FloatArray:
        from harflow.models.transfer import image_network

        rng = np.random.default_rng(self.random_state)
        is_validation = validation_rows(groups, codes, rng)
        self.backbone_, self.head_weights_, self.head_biases_ = image_network.fine_tune(
            self.backbone_,
            pictures[~is_validation],
            codes[~is_validation],
            len(self.classes_),
            self.epochs,
            self.learning_rate,
            rng,
        )
        scores = np.full((len(codes), len(self.classes_)), np.nan)
        if is_validation.any():
            scores[is_validation] = self._scores(self._embed(pictures[is_validation]))
        self.temperature_ = fit_temperature(scores[is_validation], codes[is_validation])
        return np.asarray(softmax(scores / self.temperature_, axis=1))

    def _scores(self, embeddings: Array) -> FloatArray:
        return np.asarray(embeddings @ self.head_weights_.T + self.head_biases_, float)

    def _classify(self, embeddings: Array) -> FloatArray:
        return np.asarray(softmax(self._scores(embeddings) / self.temperature_, axis=1))


def _pictures(features: pd.DataFrame) -> tuple[Array, Array]:
    """List the pictures in the table, with the row of each."""
    if not all(str(name).endswith(".picture.levels") for name in features):
        raise InputError(
            "An image network takes only the features of the step picture. "
            "Set the model's features to '*.picture.*'."
        )
    rows, columns = np.nonzero(features.notna().to_numpy())
    cells = features.to_numpy(object)[rows, columns]
    if len(set(map(len, cells))) > 1:
        raise InputError(
            "The streams' pictures differ in size. Set the same picture.pixels for every kind "
            "of stream under frames.features."
        )
    pixels = isqrt(len(cells[0])) if len(cells) else 0
    return rows, np.array(list(cells), np.uint8).reshape(len(cells), pixels, pixels)


def _by_row(probabilities: FloatArray, rows: Array, n_rows: int) -> FloatArray:
    return np.asarray(pd.DataFrame(probabilities).groupby(rows).mean().reindex(range(n_rows)))


def _require_timm() -> None:
    if not find_spec("timm"):
        raise missing_extra("An image network needs timm", "deep")


@register("model")
def frozen_network(weights: str = _RESNET_18) -> FrozenNetwork:
    """Logistic regression on a pretrained image network's embedding of each `picture`.

    It needs the extra `deep`. See docs/methods/transfer.md.

    Settings:
        weights: A timm model on the Hugging Face hub, or a folder that holds one.
    """
    _require_timm()
    return FrozenNetwork(weights)


@register("model")
def fine_tuned_network(
    weights: str = _RESNET_18, epochs: PositiveInt = 8, learning_rate: PositiveFloat = 0.001
) -> FineTunedNetwork:
    """A pretrained image network, fine-tuned on each `picture`. It needs the extra `deep`.

    Settings:
        weights: A timm model on the Hugging Face hub, or a folder that holds one.
        epochs: The number of epochs.
        learning_rate: The learning rate.
    """
    _require_timm()
    return FineTunedNetwork(weights, epochs, learning_rate)
