"""The simulated sensors, and the file that each writes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harflow.simulate import card, hands, imu, radars
from harflow.simulate.room import Room

_WRITERS: dict[str, Callable[..., bytes]] = {
    "acc": imu.capture,
    "fmcw": radars.fmcw,
    "cw": radars.cw,
    "uwb": radars.uwb,
}


@dataclass(frozen=True)
class Sensor:
    """A sensor, simulated if one of its `kinds` is wanted.

    Without a `position_m`, it stands by the transmitter.
    """

    name: str
    kinds: tuple[str, ...]
    suffix: str
    position_m: tuple[float, float, float] | None = None

    def options(self) -> dict[str, object]:
        """Return the read options that its file does not state, for the manifest."""
        rate_hz = radars.FRAME_HZ if "uwb" in self.kinds else ""
        return {"rate_hz": rate_hz, "quantity": "raw" if "raw" in self.kinds else ""}

    def capture(
        self, target: Any, room: Room, duration_s: float, rng: np.random.Generator
    ) -> Iterable[bytes]:
        room = replace(room, tx_m=np.array(self.position_m)) if self.position_m else room
        if "csi" in self.kinds:
            return card.log(target, room, duration_s, rng)
        if "raw" in self.kinds:
            return [hands.bracelet(target, duration_s, rng)]
        return [_WRITERS[self.kinds[0]](target, room, duration_s, rng)]


WIFI = Sensor("wifi", ("csi",), ".dat")
IMU = Sensor("imu", ("acc", "gyro", "mag"), ".csv")
FMCW, CW, UWB = (Sensor(kind, (kind,), f"_{kind}.dat") for kind in ("fmcw", "cw", "uwb"))
BRACELET = Sensor("bracelet", ("raw",), ".csv")
UWB_NETWORK = tuple(
    Sensor(f"simulated_{name}", ("uwb",), f"_{name}.dat", position_m)
    for name, position_m in (
        ("front", (0, 0, 1)),
        ("ceiling", (5.5, 2, 2.2)),
        ("side", (3.5, -3, 1)),
    )
)
