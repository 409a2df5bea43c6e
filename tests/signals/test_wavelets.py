import numpy as np
import pytest
import pywt

from harflow.signals.wavelets import soft_threshold


@pytest.mark.parametrize(
    ("wavelet", "length"), [("sym3", 1001), ("haar", 64), ("db8", 300), ("sym3", 3)]
)
@pytest.mark.filterwarnings("ignore:Level value")
def test_shrinking_is_that_of_pywavelets(wavelet, length):
    values = np.random.default_rng(0).normal(size=(length, 5)).cumsum(axis=0)
    approximation, *details = pywt.wavedec(values, wavelet, level=4, axis=0)
    threshold = 1.5 * np.median(np.abs(details[-1]), axis=0)
    details = [pywt.threshold(detail, threshold, "soft") for detail in details]
    expected = pywt.waverec([approximation, *details], wavelet, axis=0)[:length]
    actual = soft_threshold(values.astype(np.float32), pywt.Wavelet(wavelet), 4, 1.5)
    np.testing.assert_allclose(actual, expected, atol=1e-4)
