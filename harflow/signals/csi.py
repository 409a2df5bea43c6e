"""From raw CSI to signals that only motion changes."""

from dataclasses import replace

import numpy as np
from pydantic import PositiveFloat

from harflow.core.errors import InputError, UnusableStreamError
from harflow.core.steps import register
from harflow.core.streams import Stream
from harflow.core.warnings import warn


@register("denoise")
def csi_ratio(stream: Stream, guard: PositiveFloat = 0.05) -> Stream:
    """Divide each receive antenna by the strongest, to cancel the card's phase and gain errors.

    Settings:
        guard: Where the strongest antenna fades below this fraction of its packet's level, the
            ratio goes to zero rather than to infinity.
    """
    stream = keep_common_antennas(stream, "csi_ratio")
    csi = stream.values.astype(np.complex128)
    if csi.shape[2] < 2:
        raise UnusableStreamError("the CSI ratio needs two receive antennas")
    strongest = np.median(np.abs(csi), axis=0).mean(axis=(0, 2)).argmax()
    reference = csi[:, :, [strongest]]
    power = np.abs(reference) ** 2
    floor = guard**2 * power.mean(axis=1, keepdims=True) + np.finfo(float).tiny
    ratio = np.delete(csi, strongest, axis=2) * reference.conj() / np.maximum(power, floor)
    return replace(stream, values=ratio.reshape(len(ratio), -1), unit="1")


@register("denoise")
def csi_amplitude(stream: Stream) -> Stream:
    """Take the amplitudes of the CSI, each divided by the RMS level of its packet.

    That level jumps with the receiver's gain, which would look like sudden motion. The result has
    the shape (time, link, subcarrier).
    """
    # Imported late: numba takes a second to load, and most recipes have no need of it.
    from harflow.signals.loops import relative_amplitudes

    stream = keep_common_antennas(stream, "csi_amplitude")
    n_packets, n_subcarriers = stream.values.shape[:2]
    packets = np.ascontiguousarray(stream.values, np.complex64).reshape(n_packets, -1)
    by_link = np.arange(packets.shape[1], dtype=np.uint32).reshape(n_subcarriers, -1).T
    amplitudes = np.empty(packets.shape, np.float32)
    relative_amplitudes(packets.view(np.float32), by_link.flatten(), amplitudes)
    return replace(stream, values=amplitudes.reshape(n_packets, *by_link.shape), unit="1")


def keep_common_antennas(stream: Stream, step_name: str) -> Stream:
    """Keep the packets with the most common antenna set; other sets measure other channels."""
    if stream.values.ndim != 4:
        raise InputError(
            f"{step_name} needs raw CSI. Make it the first step under denoise.{stream.kind}."
        )
    present = ~np.isnan(stream.values[:, 0])
    if present.all():
        return stream
    layouts, layout_index, counts = np.unique(
        present, axis=0, return_inverse=True, return_counts=True
    )
    common_layout = layouts[counts.argmax()]
    kept = layout_index.ravel() == counts.argmax()
    warn("packets were dropped, as they use different antennas from the rest", np.sum(~kept))
    values = stream.values[kept][:, :, common_layout.any(axis=1)][..., common_layout.any(axis=0)]
    return replace(stream, time_s=stream.time_s[kept], values=values)


@register("denoise")
def principal_component(stream: Stream) -> Stream:
    """Keep the first complex principal component of all subcarriers and antenna links."""
    signals = stream.values.reshape(len(stream.values), -1)
    signals = signals[:, ~np.isnan(signals).any(axis=0)]
    centred = signals - signals.mean(axis=0)
    if not centred.any():
        raise UnusableStreamError("it never changes")
    direction = np.linalg.eigh(centred.conj().T @ centred).eigenvectors[:, -1]
    # An eigenvector's phase is arbitrary, and differs between builds of LAPACK.
    largest = direction[np.abs(direction).argmax()]
    component = centred @ (direction * abs(largest) / largest)
    channels = () if np.iscomplexobj(component) else ("component",)
    return replace(stream, values=component[:, None], channels=channels)
