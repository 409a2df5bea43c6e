"""Wavelet denoising (Palipana et al. 2017, section 4.1)."""

from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
import pywt
from pydantic import AfterValidator, PositiveFloat

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.signals.sampling import concatenate_runs, even_runs, intervals

_MAD_PER_SIGMA = 0.6745


def _check_wavelet(wavelet: str) -> str:
    if wavelet not in pywt.wavelist(kind="discrete"):
        raise ValueError(f"PyWavelets has no discrete wavelet '{wavelet}'. Choose one like sym3.")
    return wavelet


@register("denoise")
def wavelet_denoise(
    stream: Stream,
    wavelet: Annotated[str, AfterValidator(_check_wavelet)] = "sym3",
    above_hz: PositiveFloat = 31.25,
    interval_s: PositiveFloat = 10,
) -> Stream:
    """Remove high-frequency noise by soft thresholding of wavelet coefficients.

    It uses the universal threshold, with the noise estimated from the finest level. For CSI, put
    `csi_amplitude` before it.

    Settings:
        wavelet: The name of a discrete wavelet in PyWavelets.
        above_hz: Only the octaves above this frequency are thresholded. The default gives four
            levels at a sample rate of 1 kHz, and none at 80 Hz.
        interval_s: How often the noise is estimated again.
    """
    if np.iscomplexobj(stream.values):
        raise InputError("wavelet_denoise needs real values. Put csi_amplitude before it.")
    levels = round(np.log2(stream.rate_hz / 2 / above_hz))
    if levels < 1:
        return stream
    filter_bank = pywt.Wavelet(wavelet)
    margin = 2**levels * filter_bank.dec_len
    threshold_factor = np.sqrt(2 * np.log(interval_s * stream.rate_hz + 1)) / _MAD_PER_SIGMA
    shrink = partial(soft_threshold, wavelet=filter_bank, levels=levels, factor=threshold_factor)
    times, runs = [], []
    for time_s, values in even_runs(stream, stream.rate_hz):
        flat = values.reshape(len(values), -1)
        denoised = np.empty(values.shape, values.dtype)
        for interval, fit_rows in intervals(time_s, interval_s):
            first = max(0, fit_rows.start - margin)
            samples = flat[first : interval.stop + margin]
            kept = slice(interval.start - first, interval.stop - first)
            denoised.reshape(flat.shape)[interval] = shrink(samples)[kept]
        times.append(time_s)
        runs.append(denoised)
    return replace(stream, time_s=concatenate_runs(times), values=concatenate_runs(runs))


def soft_threshold(values: Array, wavelet: pywt.Wavelet, levels: int, factor: float) -> Array:
    """Shrink each column's details by `factor` times the median magnitude of its finest details.

    It equals PyWavelets' wavedec, soft threshold and waverec, which take several times as long.
    """
    # Imported late: numba takes a second to load, and most recipes have no need of it.
    from harflow.signals import filterbank

    filters = list(map(tuple, np.array(wavelet.filter_bank, values.dtype)))
    approximation = np.ascontiguousarray(values)
    details = []
    for _ in range(levels):
        approximation, detail = filterbank.split(approximation, *filters[:2])
        details.append(detail)
    thresholds = (factor * _median_magnitudes(details[0])).astype(values.dtype)
    while details:
        approximation = filterbank.merge(approximation, details.pop(), thresholds, *filters[2:])
    return approximation[: len(values)]


def _median_magnitudes(values: Array) -> Array:
    """Each column's. Magnitudes sort as the integers of their bits do, and those sort faster."""
    magnitudes = np.abs(values.T, order="C")
    middle = len(values) // 2
    magnitudes.view(f"i{values.itemsize}").partition(middle, axis=1)
    lower_median = magnitudes[:, : len(values) - middle].max(axis=1)
    return np.asarray((lower_median + magnitudes[:, middle]) / 2)
