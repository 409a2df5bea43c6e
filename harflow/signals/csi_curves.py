"""Curves of how a Wi-Fi channel changes. None keeps a packet's gain, or the room's own shape."""

from dataclasses import dataclass, replace

import numpy as np

from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.core.warnings import warn
from harflow.signals.csi import usual_links
from harflow.signals.curves import at_rate, baseline, smooth, with_curves

_FASTEST_HZ, _SUBCARRIERS = 200, 30
_LAGS_S = 0.01, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 2


@dataclass(frozen=True)
class _Clock:
    rate_hz: float

    def pair(self, values: Array, lag_s: float) -> tuple[Array, Array]:
        """The values half the lag before and after each time. It is a sample at the least."""
        lag = min(max(1, round(lag_s * self.rate_hz)) if lag_s else 0, len(values) - 1)
        first = np.clip(np.arange(len(values)) - lag // 2, 0, len(values) - 1 - lag)
        return values[first], values[first + lag]

    def change(self, values: Array, lags_s: tuple[float, ...]) -> Array:
        """The mean square of the difference over each lag."""
        steps = (np.subtract(*self.pair(values, lag_s)) for lag_s in lags_s)
        return np.column_stack([np.vecdot(step, step) / step.shape[1] for step in steps])

    def smooth(self, values: Array, sigma_s: float) -> Array:
        return smooth(values, sigma_s, self.rate_hz)

    def relative(self, values: Array) -> Array:
        return self.smooth(values - baseline(values, 15, self.rate_hz), 0.05)


@register("denoise")
def channel_curves(stream: Stream) -> Stream:
    """Change at several lags, its rhythm and its direction, and how the antennas go together.

    Most are taken of the direction of the antennas' vector. That is the CSI
    ratio in a bounded form, which no fading antenna can blow up. `weight` is the amount of motion.
    """
    stream = usual_links(stream, "channel_curves")
    csi = np.nan_to_num(stream.values[:, :: max(1, stream.values.shape[1] // _SUBCARRIERS)])
    antennas = csi.shape[2]
    csi = csi.transpose(0, 3, 1, 2).reshape(len(csi), -1, antennas)
    if len(csi) > 1 and _has_quarter_turns(csi):
        warn("the antennas' phases jump by quarter turns, so only amplitudes were used")
        csi = np.abs(csi)
    power = csi.real**2 + csi.imag**2
    sizes = np.sqrt(power / (power.mean(axis=(1, 2), keepdims=True) + 1e-20))
    unit = csi / np.sqrt(power.sum(axis=2, keepdims=True) + 1e-20)
    products = unit[..., :, None] * unit[..., None, :].conj()
    both = np.hstack([sizes.reshape(len(csi), -1), _parts(products)]).astype(np.float32, copy=False)
    clock = _Clock(min(float(f"{stream.rate_hz:.2g}"), _FASTEST_HZ))
    even = at_rate(replace(stream, values=both), clock.rate_hz)
    sizes, directions = np.hsplit(even.values, [sizes[0].size])
    products = np.ascontiguousarray(directions).view(np.complex64).reshape(-1, *products.shape[1:])
    # One antenna has no direction, so its amplitudes stand in.
    curves = _changes(clock, 3**0.5 * directions if antennas > 1 else sizes)
    curves |= _shapes(clock, sizes.reshape(len(sizes), -1, antennas), products)
    return at_rate(with_curves(even, curves))


def _parts(values: Array) -> Array:
    return np.ascontiguousarray(values, np.complex64).reshape(len(values), -1).view(np.float32)


def _has_quarter_turns(csi: Array) -> bool:
    """At 2.4 GHz an Intel 5300 turns each antenna's phase by a random multiple of 90 degrees."""
    ratio = csi * np.roll(csi, 1, axis=2).conj()
    steps = np.angle(np.sum(ratio[1:] * ratio[:-1].conj(), axis=1))
    # Motion blurs four times a step more than the step itself. Only these jumps do the opposite.
    return bool(np.cos(4 * steps).mean() > np.cos(steps).mean() + 0.05)


def _changes(clock: _Clock, directions: Array) -> dict[str, Array]:
    change = clock.smooth(np.log10(clock.change(directions, _LAGS_S) + 1e-4), 0.04)
    far = clock.change(baseline(directions, 0.5, clock.rate_hz), (4, 6))
    away = directions - baseline(directions, 8, clock.rate_hz)
    steps = np.subtract(*clock.pair(directions, 0.05))
    lags_s = 0, 0.05, 0.1, 0.15, 0.25
    rhythm = clock.smooth(np.column_stack([np.vecdot(*clock.pair(steps, s)) for s in lags_s]), 0.15)
    return {
        "change": 0.7 * change[:, ::2] + 1.4,
        "slope": 2 * np.diff(clock.smooth(change, 0.1), axis=1) - 0.4,
        "far": 0.7 * np.log10(far + 1e-3) + 1,
        "away": 0.7 * np.log10(np.mean(away**2, axis=1) + 1e-4) + 1,
        "rhythm": 2 * rhythm[:, 1:] / (rhythm[:, :1] + 1e-9),
        "weight": clock.smooth(10 ** clock.smooth(change[:, 3], 0.1), 0.5),
    }


def _shapes(clock: _Clock, sizes: Array, products: Array) -> dict[str, Array]:
    """`turn` is the phase of three directions in a row: its sign is that of the Doppler shift."""
    turns = []
    for lag_s in (0.015, 0.05, 0.1, 0.2):
        before, after = clock.pair(
            products, 2 * max(1, round(lag_s * clock.rate_hz)) / clock.rate_hz
        )
        chained = np.zeros_like(products)
        for antenna in range(products.shape[2]):  # Many small matrices multiply faster so.
            chained += before[..., [antenna]] * products[..., [antenna], :]
        turns.append(np.vecdot(after.reshape(len(after), -1), chained.reshape(len(after), -1)).imag)
    shares = np.log10(np.mean(sizes**2, axis=1) + 1e-6)
    purity = np.sum(np.abs(products.mean(axis=1)) ** 2, axis=(1, 2))
    return {
        "turn": 0.4
        * np.arcsinh(clock.smooth(np.column_stack(turns), 0.05) / sizes.shape[1] / 0.003),
        "balance": 2 * clock.relative(np.quantile(shares, [0, 0.5, 1], axis=1).T),
        "ripple": 2 * clock.relative(np.log10(sizes.var(axis=1).sum(axis=1) + 1e-6)),
        "coherence": 1.5 * clock.relative(np.log10(np.maximum(1 - purity, 0) + 1e-4)),
    }
