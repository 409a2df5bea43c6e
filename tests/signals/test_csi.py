from dataclasses import replace

import numpy as np
import pytest
from support import curve, texts

from harflow.core.warnings import collect_warnings
from harflow.signals.chain import denoise_streams
from harflow.signals.csi import csi_amplitude, csi_ratio, principal_component


def complex_noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def csi_stream(values):
    return replace(curve(np.zeros(len(values), complex), name="wifi.csi"), values=values)


def test_the_ratio_cancels_what_the_card_does_to_every_antenna():
    channel = (5 + complex_noise(50, 30, 3, 1)) * np.array([[1], [4], [1]])
    ratio = csi_ratio(csi_stream(channel * complex_noise(50, 1, 1, 1, seed=1))).values
    np.testing.assert_allclose(ratio, (channel[:, :, [0, 2]] / channel[:, :, [1]]).reshape(50, -1))


def test_a_reference_that_fades_gives_no_spike():
    channel = np.ones((50, 30, 2, 1), complex) * np.array([[1], [4]])
    channel[10, 5, 1], channel[11, 5, 1], channel[12] = 0, 1e-6, 0
    assert np.abs(csi_ratio(csi_stream(channel)).values).max() == pytest.approx(0.25)


def test_packets_with_other_antennas_are_dropped():
    channel = 5 + complex_noise(50, 30, 3, 2)
    channel[3:, :, :, 1] = channel[7, :, 2] = np.nan
    ratio = csi_ratio(csi_stream(channel)).values
    assert ratio.shape == (46, 60)
    assert np.isfinite(ratio).all()


def test_one_antenna_is_left_out_with_the_reason():
    with collect_warnings() as caught:
        kept = list(
            denoise_streams([csi_stream(complex_noise(9, 30, 1, 1))], {"csi": {"csi_ratio": {}}})
        )
    assert kept == []
    assert "two receive antennas" in texts(caught)


def test_the_principal_component_is_the_first_singular_vector():
    signals = complex_noise(200, 1) * complex_noise(1, 30, seed=1) + complex_noise(200, 30, seed=2)
    left, singular, _ = np.linalg.svd(signals - signals.mean(axis=0))
    phase_factor = principal_component(csi_stream(signals)).values[:, 0] / (
        singular[0] * left[:, 0]
    )
    np.testing.assert_allclose(phase_factor, phase_factor[0] / abs(phase_factor[0]))


def test_amplitudes_are_by_link_and_free_of_each_packets_gain():
    channel = complex_noise(1, 30, 3, 2)
    gains = complex_noise(50, 1, 1, 1, seed=1)
    gains[0] = 0
    amplitudes = csi_amplitude(csi_stream(channel * gains)).values
    expected = np.abs(channel).reshape(30, 6).T / np.sqrt(np.mean(np.abs(channel) ** 2))
    np.testing.assert_allclose(amplitudes[1:], np.tile(expected, (49, 1, 1)), rtol=1e-5)
    assert not amplitudes[0].any()
