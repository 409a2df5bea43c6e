"""What the manifest's `variable` says: a name, axes, or both.

`csi`, `walk/csi`, `csi(time, subcarrier, rx, tx)` and `(time, channel)` are all valid. An axis
that flattens several is their product, the slowest first: `csi(time, rx=3*subcarrier*re_im)`.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from harflow.captures.arrays.variables import MAX_ANTENNAS, Variable
from harflow.captures.capture import CaptureError
from harflow.core.streams import Array

# Of the usual cards and standards: with and without pilots, and the whole FFT.
SUBCARRIER_COUNTS = 30, 52, 53, 56, 57, 64, 108, 114, 117, 128, 234, 242, 245, 256, 484, 996, 1992
PARTS = "re_im", "im_re", "amp_phase"
ONE_RECORDING = "Save each recording as a file of its own."
_AXES = "time", "subcarrier", "rx", "tx", "link", *PARTS, "channel"
_SYNONYMS = {"packet": "time", "sample": "time", "t": "time", "tone": "subcarrier"}
_SYNONYMS |= {"antenna": "rx", "column": "channel", "axis": "channel", "xyz": "channel"}
_STACK_AXES = "trial", "recording", "instance", "window", "batch", "clip", "subject"
_MAX_SIZES = {"rx": MAX_ANTENNAS, "tx": MAX_ANTENNAS, "link": MAX_ANTENNAS**2}


class Factor(NamedTuple):
    """An axis, or one of those that are flattened into one. Its size is 0 if it is not given."""

    name: str
    size: int = 0


Axes = Sequence[Sequence[Factor]]


class Request(NamedTuple):
    name: str
    axes: Axes = ()

    def mentions(self, *names: str) -> bool:
        return any(factor.name in names for axis in self.axes for factor in axis)


def parse_request(text: str) -> Request:
    match = re.fullmatch(r"(.*?)[(\[]([^()\[\]]*[,*][^()\[\]]*)[)\]]", text.strip())
    if not match:
        return Request(text.strip().strip("/"))
    axes = [list(map(_parse_factor, axis.split("*"))) for axis in match[2].split(",")]
    names = [factor.name for axis in axes for factor in axis]
    if "time" not in names or len(set(names)) < len(names):
        raise CaptureError(
            f"'{text}' must name time, and no axis twice. Correct the manifest's variable."
        )
    return Request(match[1].strip().strip("/"), axes)


def _parse_factor(text: str) -> Factor:
    word, has_size, size = (part.strip().lower() for part in text.partition("="))
    name = _SYNONYMS.get(word) or _SYNONYMS.get(word.removesuffix("s"), word.removesuffix("s"))
    if name in _STACK_AXES:
        raise CaptureError(f"an axis of {name}s stacks many recordings. {ONE_RECORDING}")
    if name not in _AXES or (has_size and not re.fullmatch(r"[1-9][0-9]{0,8}", size)):
        raise CaptureError(
            f"'{text.strip()}' is not an axis. In the manifest's variable, use {', '.join(_AXES)}, "
            "or a product of them such as rx=3*subcarrier."
        )
    return Factor(name, 2 if name in PARTS else int(size or 0))


def spell(variable: Variable, axes: Sequence[str]) -> str:
    """Write a variable and its axes as the manifest would."""
    return f"{variable.name}({', '.join(axes)})"


def fit(axes: Axes, variable: Variable) -> dict[str, int]:
    """Give each axis and factor its size, in the order of the array.

    Axes of one need not be named, and may be named at the end, where MATLAB drops them.
    """
    shape = variable.shape if len(axes) >= len(variable.shape) else variable.extent
    if len(axes) < len(shape):
        raise CaptureError(
            f"{variable} has more axes than the manifest's variable names. Name each of them. If "
            f"one counts trials, {ONE_RECORDING.lower()}"
        )
    sizes: dict[str, int] = {}
    for axis, size in zip(axes, shape + (1,) * (len(axes) - len(shape)), strict=True):
        sizes |= _split(axis, size, variable)
    return sizes


def _split(axis: Sequence[Factor], size: int, variable: Variable) -> dict[str, int]:
    """Work out the sizes that a product leaves unsaid, if the usual counts allow just one way."""
    sizes = dict(axis)
    unknown = [name for name in sizes if not sizes[name]]
    rest = size // math.prod(filter(None, sizes.values()))
    if len(unknown) == 1:
        sizes[unknown[0]] = rest
    elif len(unknown) == 2 and "subcarrier" in unknown:
        (other,) = set(unknown) - {"subcarrier"}
        counts = link_counts(rest, _MAX_SIZES.get(other, 0))
        if len(counts) == 1:
            sizes |= {other: counts[0], "subcarrier": rest // counts[0]}
    if math.prod(sizes.values()) != size:
        raise CaptureError(
            f"{variable} has an axis of {size}, which does not determine or match "
            f"{'*'.join(sizes)}. Correct the manifest's variable, and give sizes as in "
            "rx=3*subcarrier."
        )
    return sizes


def link_counts(size: int, most: int = _MAX_SIZES["link"]) -> list[int]:
    """List how many links of a usual number of subcarriers an axis of this size may flatten."""
    antennas = range(1, MAX_ANTENNAS + 1)
    counts = sorted({rx * tx for rx in antennas for tx in antennas if 1 < rx * tx <= most})
    return [count for count in counts if size / count in SUBCARRIER_COUNTS]


def arrange(values: Array, sizes: dict[str, int], order: Sequence[str]) -> Array:
    """Put the axes in this order, with a size of one for those that the array lacks."""
    names = [*sizes, *(name for name in order if name not in sizes)]
    split = values.reshape([sizes.get(name, 1) for name in names])
    return split.transpose([names.index(name) for name in order])
