"""What a row needs and the data does not have."""

from collections.abc import Collection, Mapping, Sequence

from harflow.core.errors import InputError


class LackingError(InputError):
    """The data does not fit a row, which is nobody's fault. The message is a clause for the row."""


def check_sensors(sensors: Mapping[str, Sequence[str]], kinds: Collection[str]) -> None:
    absent = [name for name, wanted in sensors.items() if set(wanted).isdisjoint(kinds)]
    if absent:
        raise LackingError(f"the data has no {' and no '.join(absent)}")
