"""The PyTorch code of the Bi-LSTM: its layers, its training, and its scores."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from torch import nn
from torch.nn.utils import rnn

from harflow.core.streams import Array, FloatArray
from harflow.models.sequence.network_config import NetworkConfig

# A recording's values, and the code of each frame's label, which is -1 where it has none.
LabelledFrames = tuple[Array, Array]

_BATCH_SIZE = 32  # crops
_PREDICT_BATCH_SIZE = 64
_JITTER = 0.1  # standard deviations


class Network(nn.Module):
    def __init__(self, config: NetworkConfig, n_inputs: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(
            n_inputs,
            config.units,
            config.layers,
            batch_first=True,
            dropout=config.dropout if config.layers > 1 else 0,
            bidirectional=True,
        )
        self.head = nn.Sequential(
            nn.Dropout(config.dropout), nn.Linear(2 * config.units, config.n_classes)
        )

    def forward(self, crops: Sequence[Array]) -> torch.Tensor:
        """Score the frames of all crops in turn. No crop ever sees padding."""
        if len({len(crop) for crop in crops}) == 1:
            hidden = self.lstm(torch.from_numpy(np.stack(crops)))[0].flatten(0, 1)
        else:
            packed = rnn.pack_sequence(list(map(torch.from_numpy, crops)), enforce_sorted=False)
            hidden = torch.cat(rnn.unpack_sequence(self.lstm(packed)[0]))
        scores: torch.Tensor = self.head(hidden)
        return scores


@contextmanager
def deterministic(seed: int = 0) -> Iterator[None]:
    """Use one thread and this seed, and then restore the caller's threads and random numbers."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng([]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def train(
    config: NetworkConfig,
    training: Sequence[LabelledFrames],
    validation: Sequence[LabelledFrames],
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Train, and return the weights of the epoch that labelled most validation frames right."""
    labelled_frames = np.concatenate(
        [
            np.add(np.argwhere(codes[None] >= 0), [recording, 0])
            for recording, (_, codes) in enumerate(training)
        ]
    )
    n_batches = max(config.min_batches, len(labelled_frames) // (_BATCH_SIZE * config.crop))
    with deterministic(int(rng.integers(2**31))):
        network = Network(config, training[0][0].shape[1])
        optimiser = torch.optim.Adam(network.parameters(), config.learning_rate)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, config.epochs)
        best_correct, best_epoch = -np.inf, 0
        weights = {}
        for epoch in range(config.epochs):
            network.train()
            for batch in rng.choice(labelled_frames, (n_batches, _BATCH_SIZE)):
                crops = [_crop(training[index], frame, config.crop, rng) for index, frame in batch]
                values, codes = zip(*crops, strict=True)
                targets = torch.from_numpy(np.concatenate(codes))
                optimiser.zero_grad()
                nn.functional.cross_entropy(network(values), targets, ignore_index=-1).backward()
                nn.utils.clip_grad_norm_(network.parameters(), 1.0)
                optimiser.step()
            schedule.step()
            correct = sum(
                np.sum(_scores(network, x, config.context).argmax(axis=1) == y)
                for x, y in validation
            )
            if correct >= best_correct:
                best_correct, best_epoch = correct, epoch
                state = network.state_dict()
                weights = {name: tensor.numpy().copy() for name, tensor in state.items()}
            elif epoch - best_epoch >= config.patience:
                break
    return weights


def _crop(
    recording: LabelledFrames, frame: int, size: int, rng: np.random.Generator
) -> LabelledFrames:
    """Cut up to `size` frames that hold this one, with the gain and offset of another wearer."""
    values, codes = recording
    first = max(0, min(frame - int(rng.integers(size)), len(values) - size))
    gain, offset = rng.normal([[1], [0]], _JITTER, (2, values.shape[1])).astype(np.float32)
    return gain * values[first : first + size] + offset, codes[first : first + size]


def scores(config: NetworkConfig, weights: Mapping[str, Array], values: Array) -> FloatArray:
    with deterministic():
        network = Network(config, values.shape[1])
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        return _scores(network, values, config.context)


def _scores(network: Network, values: Array, context: int) -> FloatArray:
    """Score one recording, from overlapping crops that count most at their middles."""
    size = min(context, len(values))
    starts = np.unique([*range(0, len(values) - size, max(1, size // 2)), len(values) - size])
    crops = [values[start : start + size] for start in starts]
    network.eval()
    with torch.no_grad():
        batches = [
            network(crops[first : first + _PREDICT_BATCH_SIZE])
            for first in range(0, len(crops), _PREDICT_BATCH_SIZE)
        ]
    log_probabilities = torch.cat(batches).log_softmax(dim=1).numpy()
    rows = (starts[:, None] + np.arange(size)).ravel()
    weights = np.tile(np.hanning(size + 2)[1:-1], len(starts))
    sums = np.column_stack([np.bincount(rows, weights * column) for column in log_probabilities.T])
    return np.asarray(sums / np.bincount(rows, weights)[:, None])
