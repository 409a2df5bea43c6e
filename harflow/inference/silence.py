"""Noticing that a stream has stopped. Silence is not safety: no fall can be found in it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from harflow.core.streams import Array, Stream


class Notice(NamedTuple):
    """News of the watch itself. What `is_urgent` goes to whoever gets the alarms."""

    text: str
    is_urgent: bool = True


class SilenceMonitor:
    """Tells when a stream has sent nothing new for `limit_s`, and when it is back."""

    def __init__(self, source: str, limit_s: float, now_s: float) -> None:
        self.source = source
        self.limit_s = limit_s
        # Until a first sample names the streams, the source stands for them.
        self._heard_s = {source: now_s}
        self._last_sample_s: dict[str, float] = {}
        self._last_values: dict[str, Array] = {}
        self._silent: set[str] = set()

    def update(self, samples: Sequence[Stream], now_s: float) -> Iterator[Notice]:
        """Take the new samples, at this time by the machine's clock."""
        for stream in samples:
            name = f"{stream.name} of {self.source}"
            yield from self._gaps(name, stream)
            if self._is_frozen(name, stream):
                continue
            if self._silent & {name, self.source}:
                yield Notice(f"{name} is sending samples again")
            self._silent -= {name, self.source}
            self._heard_s.pop(self.source, None)
            self._heard_s[name] = now_s
        for name, heard_s in self._heard_s.items():
            if now_s - heard_s >= self.limit_s and name not in self._silent:
                self._silent.add(name)
                yield Notice(
                    f"{name} has been silent or unusable for {self.limit_s:g} s, so falls cannot "
                    "be detected. Check the device."
                )

    def _is_frozen(self, name: str, stream: Stream) -> bool:
        last_values = self._last_values.get(name)
        self._last_values[name] = stream.values[-1].copy()
        is_alike = last_values is not None and last_values.shape == stream.values.shape[1:]
        return is_alike and bool(np.all(stream.values == last_values))

    def _gaps(self, name: str, stream: Stream) -> Iterator[Notice]:
        """Report the gaps by the device's own clock, which a capture that is replayed has too."""
        time_s = np.append(self._last_sample_s.get(name, stream.time_s[0]), stream.time_s)
        self._last_sample_s[name] = time_s[-1]
        for last in np.flatnonzero(np.diff(time_s) >= self.limit_s):
            span = f"from {time_s[last]:.1f} to {time_s[last + 1]:.1f} s"
            yield Notice(f"{name} was silent {span}", is_urgent=False)
