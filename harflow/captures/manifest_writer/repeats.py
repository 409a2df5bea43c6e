"""Keep a draft from listing two files for one stream of a recording."""

from collections import defaultdict
from pathlib import Path

from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.formats import read_start
from harflow.captures.manifest_writer.drafts import Cells, Draft
from harflow.core.warnings import suppress_warnings

_ANY_RATE_HZ = 50  # The names of a file's streams do not depend on it.


def leave_out_repeats(draft: Draft, folder: Path) -> None:
    """Leave out each file that holds a stream of an earlier one. Only their content tells."""
    groups: dict[tuple[str, str], list[Cells]] = defaultdict(list)
    for row in draft.rows:
        groups[row["recording"], row.get("sensor", "")].append(row)
    for rows in groups.values():
        quantities = {row.get("quantity") for row in rows}
        if len(rows) == 1 or (all(quantities) and len(quantities) == len(rows)):
            continue
        taken: set[str] = set()
        for row in rows:
            names = _stream_names(folder, row)
            repeated = next((name for name in names if name in taken), None)
            if repeated:
                draft.left_out[row["path"]] = (
                    f"another file of its recording holds {repeated}; if they are two sensors or "
                    "two recordings, tell them apart with {sensor} or {trial} in the pattern"
                )
            else:
                taken.update(names)
    draft.rows = [row for row in draft.rows if row["path"] not in draft.left_out]


def _stream_names(folder: Path, row: Cells) -> list[str]:
    """A file that cannot be read yet may still have its quantity in the draft."""
    sensor, quantity = row.get("sensor", ""), row.get("quantity", "")
    options = ReadOptions(sensor, quantity, rate_hz=_ANY_RATE_HZ)
    try:
        with suppress_warnings():
            return [stream.name for stream in read_start(folder / row["path"], options).streams]
    except CaptureError:
        return [f"{sensor or 'imu'}.{quantity}"] if quantity else []
