"""From 1 kHz CSI to FallDeFi's spectrogram, beside the same steps in NumPy, SciPy and PyWavelets.

The CSI is a SIMULATED minute of 30 subcarriers and two antennas. Both sides have one core, and
keep the signal in float32. The peer has the libraries' usual call for each step, on all subcarriers
at once. The exception is `np.interp`, which works in float64 and seeks the same times again for
each subcarrier, so the peer finds its neighbours and their weights once, as harflow does.
"""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pywt
from scipy.signal import spectrogram
from threadpoolctl import threadpool_limits
from timing import finish, median_s

import harflow
from harflow.core.streams import Array
from harflow.recipes import resolve
from harflow.signals.chain import denoise_streams
from harflow.simulate.dataset import write_dataset

DURATION_S, INTERVAL, MARGIN, WINDOW, HOP = 60, 10_000, 96, 512, 256


def plain(csi: harflow.Stream) -> Array:
    sizes = np.abs(csi.values).reshape(len(csi.values), 30, -1)
    sizes /= np.sqrt(np.mean(sizes**2, axis=(1, 2), keepdims=True))
    grid_s = np.arange(int(csi.time_s[-1] * 1000) + 1) / 1000
    positions = np.interp(grid_s, csi.time_s, np.arange(len(sizes)))
    before = np.minimum(positions.astype(int), len(sizes) - 2)
    fractions = (positions - before).astype(np.float32)[:, None, None]
    even = np.ascontiguousarray((sizes[before] + fractions * np.diff(sizes, axis=0)[before]).T)
    ends = [*range(INTERVAL, len(grid_s), INTERVAL), len(grid_s)]

    clean = np.empty_like(even)
    for number, end in enumerate(ends):
        start, first = number * INTERVAL, max(end - INTERVAL - MARGIN, 0)
        smooth, *details = pywt.wavedec(even[..., first : end + MARGIN], "sym3", level=4)
        sigma = np.median(np.abs(details[-1]), axis=-1, keepdims=True) / 0.6745
        threshold = sigma * math.sqrt(2 * math.log(INTERVAL + 1))
        details = [pywt.threshold(detail, threshold, "soft") for detail in details]
        whole = pywt.waverec([smooth, *details], "sym3")
        clean[..., start:end] = whole[..., start - first : end - first]

    centres, frames = np.arange(HOP, len(grid_s) - WINDOW // 2 + 1, HOP), []
    for number, end in enumerate(ends):
        inside = centres[(centres >= number * INTERVAL) & (centres < end)]
        components = []
        for link in clean:
            variances, vectors = np.linalg.eigh(np.cov(link[:, end - INTERVAL : end], dtype="f4"))
            kept = 1 + np.searchsorted(np.cumsum(variances[::-1]) / variances.sum(), 0.95)
            components += list(vectors[:, -kept:].T @ link[:, inside[0] - HOP : inside[-1] + HOP])
        spectra = spectrogram(
            np.array(components), 1000, "hamming", WINDOW, HOP, scaling="spectrum", mode="magnitude"
        )[2]
        frames.append(np.mean(spectra**2, axis=0).T)
    return np.concatenate(frames)


def main() -> None:
    with TemporaryDirectory() as folder:
        write_dataset(Path(folder), ["csi"], 1, 1, scene="home", duration_s=DURATION_S)
        (csi,) = harflow.read(next(Path(folder).rglob("*.dat")), rate_hz=1000)
    steps = resolve({"recipe": "falldefi", "denoise": {"csi": {"remove_noise": False}}}, Path())

    def ours() -> Array:
        return next(denoise_streams([csi], steps.denoise)).power()

    with threadpool_limits(1):
        expected = np.sqrt(plain(csi))
        assert expected.dtype == np.float32
        np.testing.assert_allclose(np.sqrt(ours()), expected, atol=1e-4 * expected.max())
        ours_s, peer_s = median_s(ours, lambda: plain(csi))
    finish(ours_s, peer_s, ours_ms_per_s=1000 * ours_s / DURATION_S)


if __name__ == "__main__":
    main()
