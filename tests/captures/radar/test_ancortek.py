import numpy as np
import pytest
import samples
from samples import COUNT, channel, look

from harflow import InputError

SWEEPS = channel(COUNT, 16, size=900) + 2048.5 + 2048j
FMCW = samples.ancortek(SWEEPS)


@pytest.mark.parametrize(
    "saved",
    [
        FMCW,
        FMCW.replace("\n", "\r\n").encode("utf-16"),
        FMCW.replace(".", ",").replace("\n", ";;\n\n"),
        FMCW.replace("\n", ",,\n").replace("5800000000", "5.8e+09"),
        "Walk, second trial\n" + FMCW.replace("+", " + ").replace("i\n", "j\n"),
        FMCW + "2000+2000i\n2000+20",
    ],
    ids=range(6),
)
def test_ancortek_sweeps_however_they_were_saved(tmp_path, saved):
    (stream,) = look(tmp_path, saved)[0].streams
    np.testing.assert_array_equal(stream.values, SWEEPS)
    metadata = stream.name, stream.rate_hz, stream.carrier_hz, stream.bandwidth_hz
    assert metadata == ("radar.fmcw", 1000, 5.8e9, 4e8)


def test_ancortek_without_bandwidth_is_one_continuous_wave(tmp_path):
    (stream,) = look(tmp_path, samples.ancortek(SWEEPS, bandwidth_hz=0))[0].streams
    np.testing.assert_array_equal(stream.values, SWEEPS.reshape(-1, 1))
    assert (stream.name, stream.rate_hz) == ("radar.cw", 16_000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FMCW.replace(FMCW.split()[99], "20+oops", 1), "line 100 is not a sample"),
        (FMCW + FMCW, "two captures were joined"),
        (FMCW.replace("\n16\n", "\n16.5\n"), "first lines are not"),
        (FMCW.replace("\n16\n", "\n99999999999\n"), "fewer than two sweeps"),
    ],
    ids=range(4),
)
def test_ancortek_never_guesses_where_a_sweep_starts(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        look(tmp_path, content)
