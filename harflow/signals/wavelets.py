"""Wavelet denoising (Palipana et al. 2017, section 4.1)."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import pywt
from pydantic import AfterValidator, PositiveFloat

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.signals.sampling import even_runs, intervals, joined

_MAD_PER_SIGMA = 0.6745


def _known(wavelet: str) -> str:
    if wavelet not in pywt.wavelist(kind="discrete"):
        raise ValueError(f"PyWavelets has no discrete wavelet '{wavelet}'. Choose one like sym3.")
    return wavelet


@register("denoise")
def wavelet_denoise(
    stream: Stream,
    wavelet: Annotated[str, AfterValidator(_known)] = "sym3",
    above_hz: PositiveFloat = 31.25,
    interval_s: PositiveFloat = 10,
) -> Stream:
    """Shrinks the details in each octave over `above_hz` by the universal threshold.

    That is four levels at 1 kHz, and none at 80 Hz. The finest level gives each interval's noise.
    """
    if np.iscomplexobj(stream.values):
        raise InputError("wavelet_denoise needs real values. Put csi_amplitude before it.")
    levels = round(np.log2(stream.rate_hz / 2 / above_hz))
    if levels < 1:
        return stream
    bank = pywt.Wavelet(wavelet)
    reach = 2**levels * bank.dec_len
    factor = np.sqrt(2 * np.log(interval_s * stream.rate_hz + 1)) / _MAD_PER_SIGMA
    times, parts = [], []
    for time_s, values in even_runs(stream, stream.rate_hz):
        flat, clean = values.reshape(len(values), -1), np.empty(values.shape, values.dtype)
        for own, basis in intervals(time_s, interval_s):
            first = max(0, basis.start - reach)
            shrunk = shrink(flat[first : own.stop + reach], bank, levels, factor)
            clean.reshape(flat.shape)[own] = shrunk[own.start - first : own.stop - first]
        times.append(time_s)
        parts.append(clean)
    return replace(stream, time_s=joined(times), values=joined(parts))


def shrink(values: Array, bank: pywt.Wavelet, levels: int, factor: float) -> Array:
    """Columns with their details shrunk by `factor` times the median size of the finest.

    It equals PyWavelets' wavedec, soft threshold and waverec, which take several times as long.
    """
    # Imported late: numba takes a second to load, and most recipes have no need of it.
    from harflow.signals import filterbank

    filters = np.array(bank.filter_bank, values.dtype)
    smooth, details = np.ascontiguousarray(values), []
    for _ in range(levels):
        smooth, detail = filterbank.split(smooth, filters)
        details.append(detail)
    sizes = np.abs(details[0].T, order="C")
    sizes.partition(middle := sizes.shape[1] // 2, axis=1)
    lower = sizes[:, : sizes.shape[1] - middle].max(axis=1)
    thresholds = (factor * (lower + sizes[:, middle]) / 2).astype(values.dtype)
    for detail in reversed(details):
        smooth = filterbank.merge(smooth, detail, thresholds, filters)
    return smooth[: len(values)]
