"""What observes a scene, and the file that each writes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harflow.simulate import card, hands, imu, radars
from harflow.simulate.room import Room

_FILES = {"acc": imu.capture, "fmcw": radars.fmcw, "cw": radars.cw, "uwb": radars.uwb}


@dataclass(frozen=True)
class Sensor:
    """It is simulated if one of its `kinds` is wanted. Without a place it is by the transmitter."""

    name: str
    kinds: tuple[str, ...]
    suffix: str
    place_m: tuple[float, float, float] | None = None

    def options(self) -> dict[str, object]:
        """What its file does not say, for the manifest."""
        rate_hz = radars.FRAME_HZ if "uwb" in self.kinds else ""
        return {"rate_hz": rate_hz, "quantity": "raw" if "raw" in self.kinds else ""}

    def capture(
        self, mover: Any, room: Room, duration_s: float, rng: np.random.Generator
    ) -> Iterable[bytes]:
        room = replace(room, tx_m=np.array(self.place_m)) if self.place_m else room
        if "csi" in self.kinds:
            return card.log(mover, room, duration_s, rng)
        if "raw" in self.kinds:
            return [hands.bracelet(mover, duration_s, rng)]
        return [_FILES[self.kinds[0]](mover, room, duration_s, rng)]


WIFI = Sensor("wifi", ("csi",), ".dat")
IMU = Sensor("imu", ("acc", "gyro", "mag"), ".csv")
FMCW, CW, UWB = (Sensor(kind, (kind,), f"_{kind}.dat") for kind in ("fmcw", "cw", "uwb"))
BRACELET = Sensor("bracelet", ("raw",), ".csv")
NETWORK = tuple(
    Sensor(f"simulated_{name}", ("uwb",), f"_{name}.dat", place_m)
    for name, place_m in (("front", (0, 0, 1)), ("ceiling", (5.5, 2, 2.2)), ("side", (3.5, -3, 1)))
)
