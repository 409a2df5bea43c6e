import pytest
from support import curve

from harflow.evaluation.studies import drop_samples


@pytest.mark.parametrize("rate_hz", [800, 200, 15])
def test_thinning_keeps_whole_packets_at_the_rate(rate_hz):
    stream = drop_samples(curve(range(10_000), 1000), rate_hz)
    assert len(stream.time_s) == pytest.approx(10 * rate_hz, abs=1)
    assert list(stream.values[:, 0] / 1000) == list(stream.time_s)
