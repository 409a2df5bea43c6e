"""Assemble blocks into a capture, with no copy of its samples on the way."""

from collections.abc import Callable, Mapping

import numpy as np

from harflow.captures.assembly import DEAD_SENSOR, leave_out
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.tables.units import SI_UNITS
from harflow.captures.wearables import block_clock
from harflow.captures.wearables.blocks import Blocks
from harflow.captures.wearables.dates import unix_time_s
from harflow.core import lazy_array
from harflow.core.streams import Array, Stream
from harflow.core.warnings import warn

# From a row of bytes for each block to the rows x, y and z of their samples, in SI units.
Decoder = Callable[[Array], Array]


def assemble_blocks(
    blocks: Blocks,
    decoders: Mapping[str, Decoder],
    options: ReadOptions,
    utc_offset_s: int | None = None,
) -> Capture:
    """Repair the blocks' clock, and decode a stream for each quantity that the options ask for."""
    if options.quantity not in ("", *decoders):
        raise CaptureError(
            f"it holds {', '.join(decoders)}, but no {options.quantity}. Check the manifest's "
            "quantity."
        )
    clock = block_clock.repair(blocks)
    warn(
        "the timestamps disagree with the stated rate, and were used instead",
        not 0.8 < clock.rate_hz / (options.rate_hz or clock.rate_hz) < 1.25,
    )
    time_s = clock.time_s()
    streams = [
        Stream(
            name=stream_name(quantity, options.sensor or "imu"),
            unit=SI_UNITS[quantity],
            time_s=time_s,
            values=_decode(clock.blocks, decoder),
            rate_hz=clock.rate_hz,
            nyquist_hz=clock.rate_hz / 2,
            channels=("x", "y", "z"),
        )
        for quantity, decoder in decoders.items()
        if options.quantity in ("", quantity)
    ]
    alive = [stream for stream in streams if _varies(stream.values)]
    left_out = {stream.name: DEAD_SENSOR for stream in streams if alive and stream not in alive}
    leave_out(left_out)
    return Capture(
        alive or streams,
        {stream.name: int(blocks.counts.sum()) for stream in streams},
        start_s=unix_time_s(clock.origin_s, utc_offset_s, options.timezone),
        clock=UNIX,
        defect="" if alive else DEAD_SENSOR,
        left_out=left_out,
    )


def _decode(blocks: Blocks, decoder: Decoder) -> Array:
    """Decode into float32, which holds more than the sensors' 16 bits in half the memory."""
    values = np.empty((blocks.counts.sum(), 3), np.float32)
    first = 0
    for rows in blocks.batches():
        xyz = decoder(blocks.payloads(rows))
        for axis, samples in enumerate(xyz):
            values[first : first + len(samples), axis] = samples
        first += xyz.shape[1]
    return values


def _varies(values: Array) -> bool:
    return any((part != values[0]).any() for _, part in lazy_array.blocks(values))
