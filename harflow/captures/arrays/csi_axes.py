"""Infer the axes of an array of CSI, where its sizes decide them."""

from collections.abc import Collection

from harflow.captures.arrays.notation import (
    ONE_RECORDING,
    SUBCARRIER_COUNTS,
    link_counts,
    spell,
)
from harflow.captures.arrays.variables import MAX_ANTENNAS, Variable
from harflow.captures.capture import CaptureError

_INTEL_SUBCARRIERS = 30
_CLEARLY_LONGER = 5


def infer(array: Variable, time_lengths: Collection[int]) -> dict[str, int]:
    """Return the size of each axis by its name, in the array's order, without axes of one.

    `time_lengths` are those of the vectors of times beside the array.
    """
    shape = array.extent
    long_axes = [axis for axis, size in enumerate(shape) if size > MAX_ANTENNAS]
    antennas = [axis for axis in range(len(shape)) if axis not in long_axes]
    if len(long_axes) > 2 or (len(long_axes) == 2 and array.has_rows and 0 in antennas):
        raise CaptureError(
            f"{array} has more long axes than time and subcarriers, so it seems to stack many "
            f"recordings. {ONE_RECORDING} If it is just one, add a variable column to the manifest "
            f"that names its axes in their order, as in {_example(array)}."
        )
    if len(long_axes) < 2 or len(antennas) > 2:
        raise _undecided(array, _example(array))

    timed = [0] if array.has_rows else [axis for axis in long_axes if shape[axis] in time_lengths]
    is_timed = len(timed) == 1
    likeliest = max(long_axes, key=lambda axis: (shape[axis] not in SUBCARRIER_COUNTS, shape[axis]))
    time = timed[0] if is_timed else likeliest
    (subcarrier,) = set(long_axes) - {time}
    names = {time: "time", subcarrier: "subcarrier"}
    names |= dict(zip(_rx_first(shape, antennas, subcarrier), ("rx", "tx"), strict=False))

    is_usual = shape[subcarrier] in SUBCARRIER_COUNTS
    if is_usual and (is_timed or _is_clearly_time(shape[time], shape[subcarrier], bool(antennas))):
        return {names[axis]: size for axis, size in enumerate(shape)}
    links = [] if is_usual or antennas else link_counts(shape[subcarrier])
    if links:
        names[subcarrier] = f"link={links[0]}*subcarrier"
    example = spell(array, [names[axis] for axis in range(len(shape))])
    order = f", or with subcarrier*link={links[0]} if the link changes fastest" if links else ""
    raise _undecided(array, example + order)


def _is_clearly_time(packets: int, subcarriers: int, has_antennas: bool) -> bool:
    """Whether the two axes cannot be the other way round, with links flattened into the longer."""
    may_be_links = not has_antennas and bool(link_counts(packets))
    least = subcarriers * (_CLEARLY_LONGER if may_be_links else 1)
    return packets > least and packets not in SUBCARRIER_COUNTS


def _rx_first(shape: tuple[int, ...], antennas: list[int], subcarrier: int) -> list[int]:
    """Order the axes of antennas. After the subcarriers they are rx and tx, as harflow has them.

    Elsewhere the longer is rx, since a card cannot receive more streams than it has antennas. Of
    two alike, the Intel 5300's tool puts tx first, and the others rx.
    """
    if all(axis > subcarrier for axis in antennas):
        return antennas
    usual = antennas[::-1] if shape[subcarrier] == _INTEL_SUBCARRIERS else antennas
    return sorted(usual, key=lambda axis: -shape[axis])


def _example(array: Variable) -> str:
    names = "time", "subcarrier", "link" if len(array.extent) == 3 else "rx", "tx", "re_im"
    return spell(array, names[: len(array.extent)])


def _undecided(array: Variable, example: str) -> CaptureError:
    return CaptureError(
        f"the sizes of {array} do not determine its axes. Add a variable column to the manifest "
        f"that names them in their order, as in {example}."
    )
