from harflow.core.settings import WindowSettings
from harflow.signals.spans import window_spans


def test_windows_tile_the_recording_and_stay_inside_it():
    spans = window_spans(["imu.acc"], WindowSettings(length_s=4, hop_s=2), end_s=7)
    times_s = [(span.start_s, span.end_s, span.from_s, span.to_s) for span in spans]
    assert times_s == [(0, 2, 0, 4), (2, 4, 1, 5), (4, 6, 3, 7), (6, 7, 3, 7)]
