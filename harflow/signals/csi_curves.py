"""Curves of how a Wi-Fi channel changes, free of packet gain and the room's static response."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.core.warnings import warn
from harflow.signals.csi import keep_common_antennas
from harflow.signals.curves import RATE_HZ, at_rate, delayed, moving_average, smooth, with_curves

_MAX_RATE_HZ = 200
_TARGET_SUBCARRIERS = 30
_LAGS_S = 0.01, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 2


@dataclass(frozen=True)
class _TimeGrid:
    """Operations along time, given in seconds, on values evenly sampled at `rate_hz`."""

    rate_hz: float

    def lagged_pair(self, values: Array, lag_s: float) -> tuple[Array, Array]:
        """The values half a lag before and after each time. A nonzero lag is a sample or more."""
        lag = min(max(1, round(lag_s * self.rate_hz)) if lag_s else 0, len(values) - 1)
        first = np.clip(np.arange(len(values)) - lag // 2, 0, len(values) - 1 - lag)
        return values[first], values[first + lag]

    def mean_square_change(self, values: Array, lags_s: tuple[float, ...]) -> Array:
        """A column for each lag."""
        differences = (np.subtract(*self.lagged_pair(values, lag_s)) for lag_s in lags_s)
        return np.column_stack([np.vecdot(diff, diff) / diff.shape[1] for diff in differences])

    def nearest_states(self, values: Array, from_s: float, to_s: float) -> Array:
        """The least mean square distance to a value so long before, and to one so long after."""
        squares = np.vecdot(values, values)

        def distance(delay_s: float) -> Array:
            products = np.vecdot(values, delayed(values, delay_s, self.rate_hz))
            return np.asarray(squares + delayed(squares, delay_s, self.rate_hz) - 2 * products)

        delays_s = np.arange(from_s, to_s, 0.1)
        least = [np.min(list(map(distance, sign * delays_s)), axis=0) for sign in (1, -1)]
        return np.asarray(np.column_stack(least).clip(0) / values.shape[1])

    def smooth(self, values: Array, sigma_s: float) -> Array:
        return smooth(values, sigma_s, self.rate_hz)

    def detrend(self, values: Array) -> Array:
        return self.smooth(values - moving_average(values, 15, self.rate_hz), 0.05)


@register("denoise")
def channel_curves(stream: Stream, extended: bool = False) -> Stream:
    """Turn CSI into the motion curves of the recipe `auto`.

    The curves show how much the Wi-Fi channel changes over several time lags, the rhythm and
    direction of that change, and how alike the antennas are. The curve `weight` is the amount of
    motion. See docs/methods/auto.md.

    Settings:
        extended: Add curves that do not depend on how strongly a room shows a movement. The recipe
            `auto` turns this on.
    """
    # Most curves come from the unit vector of the antennas' CSI. That is the CSI ratio in a bounded
    # form, which a fading antenna cannot blow up.
    stream = keep_common_antennas(stream, "channel_curves")
    stride = max(1, stream.values.shape[1] // _TARGET_SUBCARRIERS)
    csi = np.nan_to_num(stream.values[:, ::stride])
    n_antennas = csi.shape[2]
    csi = csi.transpose(0, 3, 1, 2).reshape(len(csi), -1, n_antennas)
    if len(csi) > 1 and _has_quarter_turns(csi):
        warn("the antennas' phases jump by quarter turns, so only amplitudes were used")
        csi = np.abs(csi)
    power = csi.real**2 + csi.imag**2
    amplitudes = np.sqrt(power / (power.mean(axis=(1, 2), keepdims=True) + 1e-20))
    unit_vectors = csi / np.sqrt(power.sum(axis=2, keepdims=True) + 1e-20)
    outer_products = unit_vectors[..., :, None] * unit_vectors[..., None, :].conj()
    stacked = np.hstack([amplitudes.reshape(len(csi), -1), _as_real_columns(outer_products)])
    stacked = stacked.astype(np.float32, copy=False)
    grid = _TimeGrid(min(float(f"{stream.rate_hz:.2g}"), _MAX_RATE_HZ))
    resampled = at_rate(replace(stream, values=stacked), grid.rate_hz)
    amplitudes, directions = np.hsplit(resampled.values, [amplitudes[0].size])
    complex_directions = np.ascontiguousarray(directions).view(np.complex64)
    outer_products = complex_directions.reshape(-1, *outer_products.shape[1:])
    # One antenna has no direction, so its amplitudes stand in.
    states = 3**0.5 * directions if n_antennas > 1 else amplitudes
    curves = _change_curves(grid, states)
    by_antenna = amplitudes.reshape(len(amplitudes), -1, n_antennas)
    curves |= _spatial_curves(grid, by_antenna, outer_products)
    if extended:
        curves |= _relative_curves(grid, states)
    return at_rate(with_curves(resampled, curves))


def _as_real_columns(values: Array) -> Array:
    return np.ascontiguousarray(values, np.complex64).reshape(len(values), -1).view(np.float32)


def _has_quarter_turns(csi: Array) -> bool:
    """Whether antenna phases jump by random multiples of 90°, as on an Intel 5300 at 2.4 GHz."""
    ratio = csi * np.roll(csi, 1, axis=2).conj()
    phase_steps = np.angle(np.sum(ratio[1:] * ratio[:-1].conj(), axis=1))
    # Motion blurs four times a step more than the step itself. Only these jumps do the opposite.
    return bool(np.cos(4 * phase_steps).mean() > np.cos(phase_steps).mean() + 0.05)


def _change_curves(grid: _TimeGrid, directions: Array) -> dict[str, Array]:
    change = grid.smooth(np.log10(grid.mean_square_change(directions, _LAGS_S) + 1e-4), 0.04)
    slow_change = grid.mean_square_change(moving_average(directions, 0.5, grid.rate_hz), (4, 6))
    deviation = directions - moving_average(directions, 8, grid.rate_hz)
    differences = np.subtract(*grid.lagged_pair(directions, 0.05))
    lags_s = 0, 0.05, 0.1, 0.15, 0.25
    lag_products = [np.vecdot(*grid.lagged_pair(differences, lag_s)) for lag_s in lags_s]
    autocovariance = grid.smooth(np.column_stack(lag_products), 0.15)
    return {
        "change": 0.7 * change[:, ::2] + 1.4,
        "slope": 2 * np.diff(grid.smooth(change, 0.1), axis=1) - 0.4,
        "far": 0.7 * np.log10(slow_change + 1e-3) + 1,
        "away": 0.7 * np.log10(np.mean(deviation**2, axis=1) + 1e-4) + 1,
        "rhythm": 2 * autocovariance[:, 1:] / (autocovariance[:, :1] + 1e-9),
        "weight": grid.smooth(10 ** grid.smooth(change[:, 3], 0.1), 0.5),
    }


def _relative_curves(grid: _TimeGrid, directions: Array) -> dict[str, Array]:
    """Curves of the channel's change as a share of the strongest change near by.

    `return` is the least distance to a state that was some seconds before, or will be after. It is
    small when a body goes back the way that it came. `sway` is the slow change under the noise.
    """
    change = grid.smooth(grid.mean_square_change(directions, (0.05, 0.2, 0.8, 0.4)), 0.1)
    peak = maximum_filter1d(grid.smooth(change[:, -1], 0.3), round(8 * grid.rate_hz))
    scale = grid.smooth(peak, 0.5)[:, None] + 1e-3
    stride = max(1, round(grid.rate_hz / RATE_HZ))
    coarse = _TimeGrid(grid.rate_hz / stride)
    states = grid.smooth(directions, 0.05)[::stride]
    nearest = np.hstack([coarse.nearest_states(states, *ends) for ends in ((0.3, 2), (0.7, 5))])
    nearest = coarse.smooth(nearest, 0.1).repeat(stride, axis=0)[: len(directions)]
    sway = coarse.smooth(coarse.mean_square_change(coarse.smooth(states, 0.2), (0.5, 1.5)), 0.2)
    return {
        "relative": 1.5 * np.sqrt(change[:, :-1] / scale),
        "return": 2 * np.sqrt(nearest / scale),
        "sway": 0.7 * np.log10(sway.repeat(stride, axis=0)[: len(directions)] + 1e-6) + 2,
    }


def _spatial_curves(grid: _TimeGrid, amplitudes: Array, outer_products: Array) -> dict[str, Array]:
    """Curves of how the channel differs between antennas and subcarriers.

    `turn` is the phase of three consecutive directions: its sign is that of the Doppler shift.
    """
    turns = []
    for lag_s in (0.015, 0.05, 0.1, 0.2):
        even_lag_s = 2 * max(1, round(lag_s * grid.rate_hz)) / grid.rate_hz
        before, after = grid.lagged_pair(outer_products, even_lag_s)
        chained = np.zeros_like(outer_products)
        # For many small matrices this loop is faster than a matrix product.
        for antenna in range(outer_products.shape[2]):
            chained += before[..., [antenna]] * outer_products[..., [antenna], :]
        turns.append(np.vecdot(after.reshape(len(after), -1), chained.reshape(len(after), -1)).imag)
    log_antenna_power = np.log10(np.mean(amplitudes**2, axis=1) + 1e-6)
    purity = np.sum(np.abs(outer_products.mean(axis=1)) ** 2, axis=(1, 2))
    mean_turns = grid.smooth(np.column_stack(turns), 0.05) / amplitudes.shape[1]
    return {
        "turn": 0.4 * np.arcsinh(mean_turns / 0.003),
        "balance": 2 * grid.detrend(np.quantile(log_antenna_power, [0, 0.5, 1], axis=1).T),
        "ripple": 2 * grid.detrend(np.log10(amplitudes.var(axis=1).sum(axis=1) + 1e-6)),
        "coherence": 1.5 * grid.detrend(np.log10(np.maximum(1 - purity, 0) + 1e-4)),
    }
