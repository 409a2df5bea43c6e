import numpy as np
import pytest
from statsmodels.tsa.stattools import acf
from support import texts

from harflow import Segment
from harflow.core.warnings import collect_warnings
from harflow.features import periodicity

NOISE = np.random.default_rng(0).gamma(2, size=300) - 1


def segment(values, nyquist_hz=50):
    return Segment(np.asarray(values, float), 100, nyquist_hz, bounded=True)


def tones(*pairs, duration_s=8):
    time_s = np.arange(100 * duration_s) / 100
    return sum(amplitude * np.sin(2 * np.pi * hz * time_s) for hz, amplitude in pairs)


def test_autocorrelation_peaks_at_multiples_of_the_period():
    values = 9.8 + tones((2, 1))
    reference = acf(values, nlags=100)
    expected = {"1.lag_s": 0.5, "1.value": reference[50], "2.lag_s": 1, "2.value": reference[100]}
    assert periodicity.autocorrelation_peaks(segment(values)) == pytest.approx(expected)


def test_spectral_peaks_come_from_the_highest_down():
    peaks = periodicity.spectral_peaks(segment(9.8 + tones((2, 1), (7, 3))))
    assert len(peaks) == 20
    assert (peaks["1.hz"], peaks["2.hz"]) == (7, 2)
    # A tone's power, over the 1.5 bins of 0.25 Hz that a Hann window spreads it on.
    assert peaks["1.value"] == pytest.approx(3**2 / 2 / (1.5 * 0.25))


def test_a_band_holds_the_power_of_its_tone():
    powers = periodicity.spectral_energy(segment(tones((2.5, 1), (7.5, 3))))
    assert list(powers.values()) == pytest.approx([0, 0, 0.5, 0, 0, 0, 0, 4.5, 0, 0], abs=1e-9)


def test_bands_above_nyquist_are_left_out_by_name():
    with collect_warnings() as caught:
        powers = periodicity.spectral_energy(segment(NOISE, nyquist_hz=6))
    assert list(powers)[-1] == "5_6_hz"
    assert "from 6 to 10 Hz" in texts(caught)
