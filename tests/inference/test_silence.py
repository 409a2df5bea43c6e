import numpy as np
from support import curve

from harflow.inference.silence import SilenceMonitor


def second(start_s, name):
    return curve(np.arange(10), 10, start_s + np.arange(10) / 10, name)


def test_each_stream_is_reported_once_when_it_stops_and_again_when_it_is_back():
    monitor = SilenceMonitor("stdin", 10, now_s=0)

    def notices(now_s, *samples):
        return [notice.text.partition(",")[0] for notice in monitor.update(samples, now_s)]

    assert notices(9) == []
    assert notices(10) == ["stdin has been silent or unusable for 10 s"]
    assert notices(11, second(0, "waist.acc")) == ["waist.acc of stdin is sending samples again"]
    assert notices(20, second(9, "wrist.acc")) == []
    assert notices(21, second(10, "wrist.acc")) == [
        "waist.acc of stdin has been silent or unusable for 10 s"
    ]
    assert notices(22) == []
    assert notices(23, second(12, "waist.acc")) == [
        "waist.acc of stdin was silent from 0.9 to 12.0 s",
        "waist.acc of stdin is sending samples again",
    ]
    frozen = curve(np.full(10, 9), 10, 11 + np.arange(10) / 10, "wrist.acc")
    assert notices(31, frozen) == ["wrist.acc of stdin has been silent or unusable for 10 s"]
