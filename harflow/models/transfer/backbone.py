"""A pretrained network without its last layer, as plain values that can be stored."""

from dataclasses import dataclass

from harflow.core.streams import Array


@dataclass(frozen=True)
class Backbone:
    """`architecture` is timm's name for it, and `state` has its weights.

    It takes colours of this `mean` and `std`, and pictures of any size unless it has `pixels`.
    """

    architecture: str
    mean: list[float]
    std: list[float]
    pixels: int | None
    state: dict[str, Array]
