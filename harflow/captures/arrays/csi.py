"""An array of CSI as a capture, with the times or the rate that lie beside it."""

import re
from dataclasses import replace

import numpy as np

from harflow.captures.arrays import csi_axes, csi_checks, csi_parts, notation, times
from harflow.captures.arrays.context import Context, as_text
from harflow.captures.arrays.notation import ONE_RECORDING, PARTS, Axes
from harflow.captures.arrays.variables import Variable
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions
from harflow.captures.clock import stamps
from harflow.captures.wifi.packets import csi_capture, sender_mask
from harflow.core.streams import Array
from harflow.core.warnings import warn

_ORDER = "time", "subcarrier", "rx", "tx"
_MAX_STATED_ANTENNAS = 64
_SENDER = re.compile(r"(src|source|tx)?mac(addr|address)?|sender|src|addr2?")
_MAC_ADDRESS = re.compile(r"(?i)([0-9a-f]{2}[:-]){5}[0-9a-f]{2}")


def read(array: Variable, axes: Axes, context: Context, options: ReadOptions) -> Capture:
    """Read one stream of shape (time, subcarrier, rx, tx). Without `axes` they are inferred."""
    if axes:
        sizes = notation.fit(axes, array)
        csi_checks.check_orientation(array, sizes, context)
    else:
        time_lengths = [size for size in array.extent if context.times(array, size)]
        sizes = csi_axes.infer(array, time_lengths)
        context.check_not_stacked(array, sizes)
        warn(f"the axes of the CSI were assumed to be ({', '.join(sizes)}), from their sizes")
    context.check_not_joined(array, sizes["time"])
    csi_checks.check_one_receiver(array, sizes["time"], context)
    csi = _load(array, sizes, context, options)
    csi_checks.check_outer_columns(array, csi)

    options = replace(options, rate_hz=options.rate_hz or context.rate_hz(array))
    stamped_s = times.seconds_beside(array, len(csi), context, options)
    timestamps_s = np.arange(len(csi)) / (options.rate_hz or np.inf)
    timestamps_s = timestamps_s if stamped_s is None else stamped_s
    is_kept = _sender_mask(array, len(csi), context, options.sender)
    csi, subcarriers = _without_empty_subcarriers(csi)
    is_kept &= _whole_mask(csi)
    if not is_kept.any():
        raise CaptureError(f"{array} holds no whole packet. Check the export.")

    clock = UNIX if stamps.is_unix(timestamps_s) else ""
    kept = np.ascontiguousarray(csi if is_kept.all() else csi[is_kept])
    capture = csi_capture(
        timestamps_s[is_kept], kept, options, len(csi), clock, "a.u.", subcarriers
    )
    if stamped_s is not None or options.rate_hz:
        return capture
    defect = "it has no times or rate beside its CSI. Add a rate_hz column to the manifest."
    return replace(capture, defect=defect)


def _load(array: Variable, sizes: dict[str, int], context: Context, options: ReadOptions) -> Array:
    """Return complex values in the order (time, subcarrier, rx, tx). Links count as rx."""
    parts = [name for name in sizes if name in PARTS]
    is_link_twice = "link" in sizes and ("rx" in sizes or "tx" in sizes)
    if "channel" in sizes or is_link_twice or len(parts) > (array.dtype.kind != "c"):
        raise CaptureError(
            "CSI has the axes time and subcarrier, either link or rx and tx, and re_im if its "
            "values are real. Correct the manifest's variable."
        )
    named = {"rx" if name == "link" else name: size for name, size in sizes.items()}
    if max(named.get("rx", 1), named.get("tx", 1)) > _MAX_STATED_ANTENNAS:
        raise CaptureError(
            f"{array} would have over {_MAX_STATED_ANTENNAS} antennas. Correct the manifest's "
            f"variable. If that axis counts trials, {ONE_RECORDING.lower()}"
        )
    if not parts:
        values = csi_parts.load(array, context, options, _parts_example(array, sizes))
        return notation.arrange(values, named, _ORDER).astype(np.complex64, order="C")
    pairs = notation.arrange(array.load(), named, (*_ORDER, *parts))
    return csi_parts.join(pairs, parts[0], array, context, options)


def _parts_example(array: Variable, sizes: dict[str, int]) -> str:
    """Name the last axis of two as that of the parts, or else interleave them."""
    names = list(sizes)
    pairs = [name for name in names if sizes[name] == 2]
    if len(names) != len(array.extent):
        names, pairs = ["time", "link=3*subcarrier"], []
    if pairs:
        antennas = iter(("rx", "tx"))
        names[names.index(pairs[-1])] = "re_im"
        names = [next(antennas) if name in ("rx", "tx") else name for name in names]
    else:
        names = [name.replace("subcarrier", "subcarrier*re_im") for name in names]
    return notation.spell(array, names)


def _sender_mask(array: Variable, length: int, context: Context, wanted: str) -> Array:
    """Mark the packets of one sender, if a column names each packet's."""
    columns = context.columns(array, length, _SENDER)
    if not columns:
        return np.ones(length, bool)
    values = columns[0].load().ravel()
    senders, index = np.unique(values if columns[0].is_numeric else as_text(values), False, True)
    names = [str(sender) for sender in senders]
    if all(map(_MAC_ADDRESS.fullmatch, names)):
        addresses = np.array([list(bytes.fromhex(re.sub("[:-]", "", name))) for name in names])
        return sender_mask(addresses.astype(np.uint8)[index], wanted)
    if len(senders) > 1:
        raise CaptureError(
            f"its packets come from several senders, as {columns[0].name} shows. Save each "
            "sender's packets in a separate file."
        )
    return np.ones(length, bool)


def _without_empty_subcarriers(csi: Array) -> tuple[Array, Array | None]:
    """Leave out the subcarriers that never have a value, and return the places of the rest."""
    has_values = np.isfinite(csi).any(axis=(0, 2, 3))
    if has_values.all() or not has_values.any():
        return csi, None
    warn("subcarriers without any value were left out", np.sum(~has_values))
    return csi[:, has_values], np.flatnonzero(has_values)


def _whole_mask(csi: Array) -> Array:
    """Mark the packets that have a signal, and whose every link is either whole or absent."""
    is_whole_link = np.asarray(np.isfinite(csi).all(axis=1))
    is_absent_link = np.isnan(csi).all(axis=1)
    has_signal = (is_whole_link & csi.any(axis=1)).any(axis=(1, 2))
    is_whole = np.asarray(has_signal & (is_whole_link | is_absent_link).all(axis=(1, 2)))
    warn(
        "packets that are empty, lack values or differ in size from the majority were dropped",
        np.sum(~is_whole),
    )
    return is_whole
