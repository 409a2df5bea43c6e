from functools import partial

import numpy as np
import pytest
from support import curve, texts

from harflow.core.warnings import collect_warnings
from harflow.features.change import waveform_length
from harflow.features.extraction import extract_features
from harflow.signals.segmenters import variance_threshold
from harflow.signals.spans import clip_span


def bursts(*spans, scale=1.0):
    time_s = np.arange(1500) / 100
    values = np.random.default_rng(0).normal(9.8, 0.01, 1500)
    for start_s, end_s, amplitude in spans:
        values += amplitude * np.sin(20 * time_s) * ((time_s >= start_s) & (time_s < end_s))
    return curve(scale * values)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_the_activity_is_found_at_any_scale(scale):
    assert variance_threshold(bursts((4, 7, 1), scale=scale)) == pytest.approx((4, 7), abs=0.1)


def test_a_twitch_loses_to_a_longer_activity_and_a_weak_one_to_a_strong():
    stream = bursts((1, 1.5, 9), (3, 6, 0.5), (9, 11, 2))
    assert variance_threshold(stream) == pytest.approx((9, 11), abs=0.1)


def test_a_short_pause_does_not_end_the_activity():
    assert variance_threshold(bursts((4, 5, 1), (5.4, 6.4, 1))) == pytest.approx((4, 6.4), abs=0.1)


@pytest.mark.parametrize("stream", [bursts(), bursts((4, 5, 1)), curve(np.ones(1500))])
def test_a_clip_with_no_activity_is_kept_whole_with_a_warning(stream):
    with collect_warnings() as caught:
        span = clip_span(stream, variance_threshold, 15)
    assert (span.from_s, span.to_s, span.bounded) == (0, 15, False)
    assert "kept whole" in texts(caught)


@pytest.mark.parametrize(
    ("version", "end_s", "bounded"), [(1, 12, True), (1, 15, False), (2, 11, True), (2, 15, False)]
)
def test_an_activity_that_the_file_cuts_off_has_no_length_of_its_own(version, end_s, bounded):
    segmenter = partial(variance_threshold, version=version)
    assert clip_span(bursts((9, end_s, 1)), segmenter, 15).bounded == bounded


def length_of_activity(stream):
    span = clip_span(stream, variance_threshold, stream.end_s)
    features = {"length": waveform_length}
    (length,) = extract_features(stream, span.from_s, span.to_s, span.bounded, features).values()
    return length


@pytest.mark.parametrize("duration_s", [0.6 * np.pi, 2 * np.pi])
def test_a_total_does_not_depend_on_the_quiet_tail_of_the_file(duration_s):
    """A sine of 20 rad/s travels 40 / π a second. Totals count up to three seconds."""
    stream = bursts((np.pi, np.pi + duration_s, 1))
    for tail_s in 0, 0.1, 0.2, 0.3, 0.4, 3:
        length = length_of_activity(stream.between(0, np.pi + duration_s + tail_s))
        assert length == pytest.approx(40 / np.pi * min(duration_s, 3), rel=0.05)
