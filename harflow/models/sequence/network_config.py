"""What the Bi-LSTM tells its network, apart from PyTorch so that both can import it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NetworkConfig:
    """The network's shape and training. It learns from `crop` frames, and predicts `context`."""

    n_classes: int
    units: int
    layers: int
    dropout: float
    crop: int
    context: int
    learning_rate: float
    epochs: int
    patience: int
    min_batches: int  # in an epoch, however few frames there are
