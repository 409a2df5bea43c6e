import numpy as np
from scipy.ndimage import correlate1d
from support import stream

from harflow.features.convolutions import convolutions
from harflow.features.kernels import KernelSpec, draw_kernels

CLIP = np.array([0, np.inf])


def test_the_kernel_is_scipys_correlation_for_clips_and_for_frames():
    values = np.random.default_rng(0).normal(size=(4800, 5))
    kernels = draw_kernels(KernelSpec(40, 5, 0.1, 1.5, 0.2, 0))
    dilations = kernels.dilations(6 * 25)
    beyond = []
    for curves, mixes, taps, _, thresholds, dilation in zip(*kernels, dilations, strict=True):
        weights = np.zeros(8 * dilation + 1)
        weights[::dilation] = taps
        output = correlate1d(values[:, curves] @ mixes, weights, mode="nearest")
        beyond += [output * np.sign(level) > abs(level) for level in thresholds]
    shares = convolutions(stream(values), CLIP, clip_kernels=40)["shares"]
    np.testing.assert_allclose(shares[0], np.mean(beyond, axis=1), atol=1e-3)
    shares = convolutions(stream(values), np.arange(602) * 0.32, frame_kernels=40)["shares"]
    expected = np.rint(255 * np.reshape(beyond, (160, 600, 8)).mean(axis=2).T)
    assert np.mean(shares[:600] != expected) < 1e-4
    assert shares.mask[600].all()


def test_a_longer_clip_of_the_same_motion_has_the_same_features():
    waves = np.sin(np.outer(np.arange(5000) / 25, [3, 7]))
    short, long = (convolutions(stream(waves[:n]), CLIP)["shares"] for n in (1000, 5000))
    assert np.abs(short - long).mean() < 0.01
