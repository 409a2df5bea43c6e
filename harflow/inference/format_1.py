"""Model cards of format 1, which stated neither their steps' defaults nor their kernels."""

from typing import Any

import numpy as np

from harflow.core.errors import InputError
from harflow.features.kernels import KernelSpec, draw_kernels

# The defaults of that format's release, by role and step. They never change.
_DEFAULTS: dict[str, dict[str, dict[str, Any]]] = {
    "denoise": {
        "at_rate": {"rate_hz": 25},
        "chebyshev_band_pass": {"low_hz": 0.4, "high_hz": 10, "order": 4, "stop_db": 20},
        "component_spectrogram": {
            "captured": 0.95,
            "window_s": 0.512,
            "hop_s": 0.256,
            "interval_s": 10,
        },
        "csi_ratio": {"guard": 0.05},
        "loess": {"window_s": 0.125, "degree": 2},
        "low_pass": {"order": 4},
        "micro_doppler": {"window_s": 0.2, "overlap": 0.95, "padding": 4, "widest_hz": 250},
        "moving_target_filter": {"cutoff_hz": 3.75, "order": 4},
        "range_time": {"nearest_m": 0, "farthest_m": None},
        "remove_noise": {
            "k": 4.3,
            "noise_hz": 200,
            "above_quiet": 3,
            "memory_s": 120,
            "bridge_hz": 4,
            "interval_s": 10,
        },
        "spectrogram": {"sigma_s": 0.03, "hop_s": 0.01},
        "speed_curves": {"carrier_hz": 5800000000.0},
        "wavelet_denoise": {"wavelet": "sym3", "above_hz": 31.25, "interval_s": 10},
    },
    "combine": {
        "kalman_fusion": {"motion": 2.0, "drift": 0.1},
        "trilateration": {"height_m": 1.2, "smoothing_s": 0.2},
        "weighted_average": {"kind": "acc", "weights": None},
    },
    "segment": {
        "power_bursts": {"join_s": 0.5, "longest_s": 10},
        "variance_threshold": {
            "window_s": 0.1,
            "min_duration_s": 1.5,
            "max_pause_s": 0.5,
            "above_quiet": 30,
            "quiet_share": 0.1,
        },
    },
    "extract": {
        "autocorrelation": {"max_lag_s": 2.0},
        "autocorrelation_peaks": {"count": 2, "max_lag_s": 2.0},
        "band_entropy": {"edges_hz": [1, 10, 30]},
        "band_powers": {"edges_hz": [0.5, 1, 5, 10]},
        "cadence": {"fastest_hz": 5},
        "cross_correlation": {"max_lag_s": 2.0},
        "dct": {"count": 10},
        "energy_curve": {"low_hz": 70, "high_hz": 100},
        "envelopes": {"outside": 0.02},
        "fractal_dimension": {"extreme": 0.98},
        "frequency_curves": {"torso": 0.5, "extreme": 0.98},
        "level_change": {"window_s": 1.0},
        "lpc": {"order": 10},
        "slope": {"window_s": 0.2},
        "slope_sign_changes": {"threshold": 0},
        "spectral_energy": {"bands": 10, "band_hz": 1.0},
        "spectral_peaks": {"count": 10},
        "svd": {"vectors": 3},
        "zero_crossings": {"threshold": 0},
    },
    "frame": {
        "convolutions": {
            "clip_kernels": 2500,
            "frame_kernels": 600,
            "span_s": 6,
            "thresholds": [0.1, 1.5],
            "levels": 0.2,
            "curves": ["*"],
            "seed": 0,
        },
        "ripple": {"floor": 0.01},
    },
}
# The last thresholds that it drew for these kernels, which depend on every draw before them.
_KNOWN_SPEC = KernelSpec(1000, 8, 0.1, 1.5, 0.2, 0)
_KNOWN_THRESHOLDS = [-0.121109, -0.205803, -0.690471, -0.901839]


def upgrade_card(card: dict[str, Any]) -> dict[str, Any]:
    """Give a card today's keys, and the settings that it stood for when it was written."""
    card = dict(card)
    old = card.pop("processing")
    preprocessing = old | {
        "denoise": _section("denoise", old["denoise"]),
        "combine": _with_defaults("combine", old["combine"]),
        "segment": _section("segment", old["segment"]),
        "extract": _section("extract", old["extract"]),
        "frames": old["frames"] | {"features": _section("frame", old["frames"]["features"])},
    }
    if any("convolutions" in steps for steps in old["frames"]["features"].values()):
        _check_generator()
    read_options = card.pop("hints")
    return card | {"preprocessing": preprocessing, "read_options": read_options}


def _section(role: str, section: dict[str, Any]) -> dict[str, Any]:
    return {kind: _with_defaults(role, steps) for kind, steps in section.items()}


def _with_defaults(role: str, steps: dict[str, Any]) -> dict[str, Any]:
    return {name: _DEFAULTS[role].get(name, {}) | settings for name, settings in steps.items()}


def _check_generator() -> None:
    if not np.allclose(draw_kernels(_KNOWN_SPEC).thresholds[-1], _KNOWN_THRESHOLDS, rtol=1e-4):
        raise InputError(
            f"it does not store its kernels, and NumPy {np.__version__} generates different "
            "kernels from those it was trained with. Export it where the older NumPy is installed, "
            "or train it again."
        )
