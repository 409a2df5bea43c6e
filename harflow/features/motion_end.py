"""RTFall's features of how a motion ends, as Palipana et al. (2017, section 8.4) took them."""

import numpy as np
from pydantic import PositiveFloat
from scipy.stats import entropy, iqr, median_abs_deviation

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import FloatArray, Stream

_HISTOGRAM_BINS = 10
_DECLINE_S = 1


@register("extract")
def motion_end(stream: Stream, before_s: PositiveFloat = 3) -> dict[str, float]:
    """RTFall's features of how a motion ends. It needs `phase_activity`.

    They are six statistics each of the amplitude and the phase; `time_lag_s`, how much earlier the
    filtered phase came to rest; and `power_decline`, the fraction of the phase's frequency-weighted
    power that is gone in the second after the end.

    Settings:
        before_s: The statistics cover this long before the end of the motion.
    """
    if "activity" not in stream.channels:
        raise InputError(
            f"motion_end needs phase_activity under denoise.{stream.kind}. Add that step."
        )
    curves = dict(zip(stream.channels, stream.curves().T, strict=True))
    end_s = _last_active_s(stream, curves["activity"])
    band_end_s = _last_active_s(stream, curves["band_activity"])
    since_end_s = stream.time_s - end_s
    is_before = (since_end_s > -before_s) & (since_end_s <= 0)
    if is_before.sum() < 2:
        return {}
    features = {"time_lag_s": min(abs(end_s - band_end_s), before_s)}
    for name in "amplitude", "phase":
        still = curves[name][since_end_s >= 0].mean()
        statistics = _statistics(curves[name][is_before] - still, stream.rate_hz)
        features |= {f"{name}.{statistic}": value for statistic, value in statistics.items()}
    # A difference weighs each frequency's power by its square.
    power = np.gradient(curves["phase"]) ** 2
    earlier = power[(since_end_s > -_DECLINE_S) & (since_end_s <= 0)].mean()
    later = power[(since_end_s >= 0) & (since_end_s < _DECLINE_S)].mean()
    return features | {"power_decline": 1 - later / earlier if earlier else np.nan}


def _last_active_s(stream: Stream, activity: FloatArray) -> float:
    return float(stream.time_s[activity > 1].max(initial=stream.time_s[0]))


def _statistics(values: FloatArray, rate_hz: float) -> dict[str, float]:
    return {
        "std": values.std(),
        "median_deviation": median_abs_deviation(values),
        "offset": abs(values.mean()),
        "iqr": iqr(values),
        "entropy": entropy(np.histogram(values, _HISTOGRAM_BINS)[0]),
        "velocity": np.abs(np.diff(values)).mean() * rate_hz,
    }
