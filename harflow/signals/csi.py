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
    """Each receive antenna over the strongest, which cancels the card's phase and gain faults.

    Where the reference fades below `guard` times its packet's level, the ratio goes to zero
    rather than to infinity.
    """
    stream = usual_links(stream, "csi_ratio")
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
    """Amplitudes of shape (time, link, subcarrier), over their packet's level.

    That level moves in steps with the receiver's gain, which would pass for sudden motion.
    """
    stream = usual_links(stream, "csi_amplitude")
    packets, subcarriers = stream.values.shape[:2]
    sizes = np.abs(stream.values).astype(np.float32, copy=False).reshape(packets, -1)
    level = np.sqrt(np.vecdot(sizes, sizes) / sizes.shape[1]) + np.finfo(np.float32).tiny
    links = sizes.reshape(packets, subcarriers, -1).transpose(0, 2, 1)
    return replace(stream, values=np.divide(links, level[:, None, None], order="C"), unit="1")


def usual_links(stream: Stream, step: str) -> Stream:
    """The packets with the commonest set of antennas. Another set measures another channel."""
    if stream.values.ndim != 4:
        raise InputError(f"{step} needs CSI as it was read. Put it first for {stream.kind}.")
    present = ~np.isnan(stream.values[:, 0])
    if present.all():
        return stream
    layouts, which, counts = np.unique(present, axis=0, return_inverse=True, return_counts=True)
    usual, kept = layouts[counts.argmax()], which.ravel() == counts.argmax()
    warn("packets with other antennas than most were dropped", np.sum(~kept))
    values = stream.values[kept][:, :, usual.any(axis=1)][..., usual.any(axis=0)]
    return replace(stream, time_s=stream.time_s[kept], values=values)


@register("denoise")
def principal_component(stream: Stream) -> Stream:
    """The first complex principal component of all subcarriers and links."""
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
