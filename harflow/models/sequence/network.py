"""All that needs PyTorch: the Bi-LSTM's layers, its training, and its scores."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import nn
from torch.nn.utils import rnn

from harflow.core.streams import Array, FloatArray

if TYPE_CHECKING:
    from harflow.models.sequence.bilstm import BiLSTM

# A recording's values, and the code of each frame's label, which is -1 where it has none.
Labelled = tuple[Array, Array]

_BATCH, _FEWEST_BATCHES = 32, 6  # crops, and batches in an epoch
_CROPS_AT_ONCE = 64
_JITTER = 0.1  # deviations


class Network(nn.Module):
    def __init__(self, how: "BiLSTM", inputs: int) -> None:
        super().__init__()
        between = how.dropout if how.layers > 1 else 0
        self.lstm = nn.LSTM(
            inputs, how.units, how.layers, batch_first=True, dropout=between, bidirectional=True
        )
        self.head = nn.Sequential(
            nn.Dropout(how.dropout), nn.Linear(2 * how.units, len(how.classes_))
        )

    def forward(self, crops: Sequence[Array]) -> torch.Tensor:
        """Scores for the frames of all crops in turn. No crop ever sees padding."""
        if len({len(crop) for crop in crops}) == 1:
            hidden = self.lstm(torch.from_numpy(np.stack(crops)))[0].flatten(0, 1)
        else:
            packed = rnn.pack_sequence(list(map(torch.from_numpy, crops)), enforce_sorted=False)
            hidden = torch.cat(rnn.unpack_sequence(self.lstm(packed)[0]))
        scores: torch.Tensor = self.head(hidden)
        return scores


@contextmanager
def _repeatable(seed: int = 0) -> Iterator[None]:
    """One thread sums in one order. The caller's random numbers and threads are left as found."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng([]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def train(
    how: "BiLSTM",
    training: Sequence[Labelled],
    watched: Sequence[Labelled],
    rng: np.random.Generator,
) -> dict[str, Array]:
    """The weights of the epoch that was most often right about the `watched` recordings."""
    places = np.concatenate(
        [
            np.add(np.argwhere(codes[None] >= 0), [number, 0])
            for number, (_, codes) in enumerate(training)
        ]
    )
    batches = max(_FEWEST_BATCHES, len(places) // (_BATCH * how.crop))
    with _repeatable(int(rng.integers(2**31))):
        network = Network(how, training[0][0].shape[1])
        adam = torch.optim.Adam(network.parameters(), how.learning_rate)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(adam, how.epochs)
        best, best_epoch, weights = -np.inf, 0, {}
        for epoch in range(how.epochs):
            network.train()
            for batch in rng.choice(places, (batches, _BATCH)):
                values, codes = zip(
                    *(_crop(training[n], at, how.crop, rng) for n, at in batch), strict=True
                )
                targets = torch.from_numpy(np.concatenate(codes))
                adam.zero_grad()
                nn.functional.cross_entropy(network(values), targets, ignore_index=-1).backward()
                nn.utils.clip_grad_norm_(network.parameters(), 1.0)
                adam.step()
            schedule.step()
            right = sum(
                np.sum(_scores(network, x, how.context).argmax(axis=1) == y) for x, y in watched
            )
            if right >= best:
                best, best_epoch = right, epoch
                weights = {name: each.numpy().copy() for name, each in network.state_dict().items()}
            elif epoch - best_epoch >= how.patience:
                break
    return weights


def _crop(recording: Labelled, frame: int, size: int, rng: np.random.Generator) -> Labelled:
    """Up to `size` frames that hold this one, as another wearer might give them."""
    values, codes = recording
    first = max(0, min(frame - int(rng.integers(size)), len(values) - size))
    gain, offset = rng.normal([[1], [0]], _JITTER, (2, values.shape[1])).astype(np.float32)
    return gain * values[first : first + size] + offset, codes[first : first + size]


def scores(how: "BiLSTM", values: Array) -> FloatArray:
    with _repeatable():
        network = Network(how, values.shape[1])
        network.load_state_dict({name: torch.tensor(each) for name, each in how.weights_.items()})
        return _scores(network, values, how.context)


def _scores(network: Network, values: Array, crop: int) -> FloatArray:
    """Of one recording, from overlapping crops that count most at their middles."""
    size = min(crop, len(values))
    starts = np.unique([*range(0, len(values) - size, max(1, size // 2)), len(values) - size])
    network.eval()
    with torch.no_grad():
        found = [
            network([values[at : at + size] for at in starts[first : first + _CROPS_AT_ONCE]])
            for first in range(0, len(starts), _CROPS_AT_ONCE)
        ]
    each = torch.cat(found).log_softmax(dim=1).numpy()
    rows = (starts[:, None] + np.arange(size)).ravel()
    weights = np.tile(np.hanning(size + 2)[1:-1], len(starts))
    sums = np.column_stack([np.bincount(rows, weights * column) for column in each.T])
    return np.asarray(sums / np.bincount(rows, weights)[:, None])
