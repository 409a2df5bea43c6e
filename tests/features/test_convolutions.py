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


def test_a_phase_counts_what_happens_early_or_late():
    """A slow wave and then a fast one differ from the other order only by phase."""
    time_s = np.arange(200) / 25
    wave = np.sin(2 * np.pi * np.where(time_s < 4, 1, 5) * time_s)[:, None]
    forward, backward = (
        convolutions(stream(values), CLIP, clip_kernels=600, span_s=1, phases=True)["shares"]
        for values in (wave, wave[::-1])
    )
    whole, early, late = np.abs(forward - backward).reshape(-1, 3).mean(axis=0)
    assert min(early, late) > 1.5 * whole


def test_invariant_convolutions_see_only_their_own_curves():
    values = np.random.default_rng(0).normal(size=(100, 3))
    before, after = (
        convolutions(stream(values * signs), CLIP, clip_kernels=20, invariant=["c[01]"])
        for signs in ([1, 1, 1], [1, 1, -1])
    )
    assert np.array_equal(before["invariant"], after["invariant"])
    assert not np.array_equal(before["shares"], after["shares"])
