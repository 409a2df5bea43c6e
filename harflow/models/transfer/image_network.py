"""All that needs timm: getting a pretrained network, applying it, and fine-tuning it."""

from dataclasses import replace
from functools import lru_cache
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import timm
import torch
from torch import nn

from harflow.core.errors import InputError
from harflow.core.streams import Array
from harflow.models.sequence.network import deterministic
from harflow.models.transfer.backbone import Backbone

_BATCH_SIZE = 32
_MAX_SHIFT = 0.1  # of a picture's time
_WEIGHT_DECAY = 0.05


class _Network(nn.Module):
    """From grey pictures of shape (picture, time, speed) to the backbone's features."""

    def __init__(self, backbone: Backbone) -> None:
        super().__init__()
        # timm would fetch a name with a prefix from the hub, and a stored model chooses the name.
        if backbone.architecture not in timm.list_models():
            raise InputError(f"timm has no network '{backbone.architecture}'. Upgrade timm.")
        self.body = timm.create_model(backbone.architecture, num_classes=0)
        self.body.load_state_dict({name: torch.tensor(x) for name, x in backbone.state.items()})
        self.body.to(memory_format=torch.channels_last)
        self.mean, self.std = torch.tensor([backbone.mean, backbone.std])[..., None, None]
        self.pixels = backbone.pixels

    def forward(self, pictures: Array) -> torch.Tensor:
        grey = torch.tensor(pictures).transpose(1, 2)[:, None] / 255
        if self.pixels:
            grey = nn.functional.interpolate(grey, self.pixels, mode="bilinear")
        colours = (grey - self.mean) / self.std
        features: torch.Tensor = self.body(colours.contiguous(memory_format=torch.channels_last))
        return features


def load_pretrained(weights: str) -> Backbone:
    """Read a network from a folder with this absolute path, or else fetch it from the model hub."""
    if Path(weights).is_absolute():
        return _load(f"local-dir:{weights}")
    return _fetch(weights)


@lru_cache(maxsize=1)
def _fetch(name: str) -> Backbone:
    return _load(f"hf-hub:{name}")


def _load(source: str) -> Backbone:
    try:
        with deterministic():
            body: Any = timm.create_model(source, pretrained=True, num_classes=0)
            config = body.pretrained_cfg
            backbone = Backbone(
                config["architecture"],
                list(config["mean"]),
                list(config["std"]),
                config["input_size"][-1] if config.get("fixed_input_size") else None,
                _state(body),
            )
            _Network(backbone)  # A stored model has nothing else to build it from.
    except Exception as error:  # The hub, the disk and the weights may each fail in many ways.
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(
            f"The weights '{source.partition(':')[2]}' cannot be loaded: {cause}. Name a timm "
            "model on the Hugging Face hub, or a folder with config.json and model.safetensors."
        ) from error
    return backbone


def embed(backbone: Backbone, pictures: Array) -> Array:
    """Return the network's features of each picture."""
    with deterministic(), torch.no_grad():
        network = _Network(backbone).eval()
        batches = np.array_split(pictures, ceil(len(pictures) / _BATCH_SIZE))
        return np.concatenate([network(batch).numpy() for batch in batches])


def fine_tune(
    backbone: Backbone,
    pictures: Array,
    codes: Array,
    n_classes: int,
    epochs: int,
    learning_rate: float,
    rng: np.random.Generator,
) -> tuple[Backbone, Array, Array]:
    """Train all layers under a new last one. Return the backbone, and its weights and biases."""
    n_batches = ceil(len(pictures) / _BATCH_SIZE)
    with deterministic(int(rng.integers(2**31))):
        network = _Network(backbone)
        head = nn.Linear(network.eval()(pictures[:1]).shape[1], n_classes)
        model = nn.Sequential(network, head).train()
        optimiser = torch.optim.AdamW(model.parameters(), weight_decay=_WEIGHT_DECAY)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, learning_rate, epochs * n_batches)
        for _ in range(epochs):
            for batch in np.array_split(rng.permutation(len(pictures)), n_batches):
                scores = model(_shifted(pictures[batch], rng))
                optimiser.zero_grad()
                nn.functional.cross_entropy(scores, torch.from_numpy(codes[batch])).backward()
                optimiser.step()
                schedule.step()
        # The running means of its normalising layers lag behind, most of all after few steps.
        batches = np.array_split(pictures[rng.permutation(len(pictures))], n_batches)
        torch.optim.swa_utils.update_bn(batches, network)
    last_layer = _state(head)
    return replace(backbone, state=_state(network.body)), last_layer["weight"], last_layer["bias"]


def _shifted(pictures: Array, rng: np.random.Generator) -> Array:
    """Move each picture a little in time."""
    reach = round(_MAX_SHIFT * pictures.shape[1])
    padded = np.pad(pictures, [(0, 0), (reach, reach), (0, 0)])
    starts = rng.integers(2 * reach + 1, size=(len(pictures), 1))
    return np.take_along_axis(padded, (starts + np.arange(pictures.shape[1]))[..., None], axis=1)


def _state(module: nn.Module) -> dict[str, Array]:
    return {name: tensor.numpy().copy() for name, tensor in module.state_dict().items()}
