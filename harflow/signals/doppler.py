"""The Doppler spectrum over time (Muaaz et al. 2020, equations 11 to 14)."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import PositiveFloat
from scipy import fft
from scipy.signal.windows import gaussian

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import Stream
from harflow.core.warnings import warn
from harflow.signals.sampling import even_runs

_MIN_SIGMA = 2  # samples; a narrower window resolves no frequency


@register("denoise")
def spectrogram(
    stream: Stream, sigma_s: PositiveFloat = 0.03, hop_s: PositiveFloat = 0.01
) -> Stream:
    """Compute a spectrogram with a sliding Gaussian window, summed over the channels.

    Settings:
        sigma_s: The standard deviation of the window, which has unit energy.
        hop_s: The time between windows.
    """
    sigma = sigma_s * stream.rate_hz
    if sigma < _MIN_SIGMA:
        warn(f"the {sigma_s:g} s spectrogram window was widened to {_MIN_SIGMA} samples")
        sigma = _MIN_SIGMA
    half_width = round(4 * sigma)
    hop = max(1, round(hop_s * stream.rate_hz))
    # An odd length has no bin at the Nyquist frequency, which would belong to neither sign.
    window = gaussian(2 * half_width + 1, sigma)
    window /= np.linalg.norm(window)

    times, powers = [], []
    for time_s, values in even_runs(stream, stream.rate_hz):
        padded = np.pad(
            values.reshape(len(values), -1), [(half_width, half_width), (0, 0)], mode="edge"
        )
        frames = sliding_window_view(padded, len(window), axis=0)[::hop]
        times.append(time_s[::hop])
        powers.append(np.sum(np.abs(fft.fft(frames * window)) ** 2, axis=1))
    return replace(
        stream,
        time_s=np.concatenate(times),
        values=fft.fftshift(np.concatenate(powers), axes=1),
        rate_hz=stream.rate_hz / hop,
        nyquist_hz=min(stream.nyquist_hz, stream.rate_hz / hop / 2),
        channels=(),
        doppler_hz=tuple(fft.fftshift(fft.fftfreq(len(window), 1 / stream.rate_hz)).tolist()),
    )


@register("denoise")
def mean_doppler_shift(stream: Stream) -> Stream:
    """Reduce a spectrogram to its power-weighted mean frequency at each moment.

    The result is positive for an approach, and 0 in silence.
    """
    if not stream.doppler_hz:
        raise InputError(
            "mean_doppler_shift needs a spectrogram. "
            f"Put the step spectrogram before it under denoise.{stream.kind}."
        )
    total = stream.power().sum(axis=1)
    weighted = stream.power() @ np.array(stream.doppler_hz)
    shift_hz = np.divide(weighted, total, out=np.zeros_like(total), where=total > 0)
    return replace(stream, values=shift_hz[:, None], unit="Hz", channels=("mds",), doppler_hz=())
