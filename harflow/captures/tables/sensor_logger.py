"""Read Sensor Logger's exports from an iPhone as those from Android, by their Metadata.csv."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePosixPath

from harflow.captures.companions import SENSOR_LOGGER_META_NAME
from harflow.captures.corrections import keeps_old_reading
from harflow.captures.files import File
from harflow.captures.tables.columns import quantity_in_name
from harflow.captures.tables.delimited import SEPARATORS, split
from harflow.captures.tables.vendors import Vendor
from harflow.core.warnings import warn

# Apple gives these in g, and the app converts them only if it standardises.
_IN_G = re.compile(r"(?i)uncalibrated|watch|wrist|headphone")


def for_platform(vendor: Vendor, file: File) -> Vendor:
    """Describe this export. iOS gives acceleration with the opposite sign, unless standardised."""
    name = PurePosixPath(file.name).name
    if quantity_in_name(name) in ("gyro", "mag"):
        return vendor
    metadata = _metadata(file)
    if not metadata:
        warn(
            f"no {SENSOR_LOGGER_META_NAME} is beside the file, so the sign of acceleration was "
            "kept; an iPhone's sign is the opposite of Android's"
        )
        return vendor
    is_raw_ios = metadata["platform"] == "ios" and metadata.get("standardisation") != "true"
    if is_raw_ios and keeps_old_reading("an iPhone's acceleration was not converted to Android's"):
        return vendor
    warn("an iPhone's acceleration was converted to the sign of Android's", is_raw_ios)
    units = {**vendor.units, "acc": "g" if is_raw_ios and _IN_G.search(name) else "m/s^2"}
    return replace(vendor, units=units, acc_sign=-1 if is_raw_ios else 1)


def _metadata(file: File) -> dict[str, str]:
    """Return the fields of the export's metadata in lower case, or none if it has no platform."""
    for companion in file.companions:
        if PurePosixPath(companion.name).name != SENSOR_LOGGER_META_NAME:
            continue
        for separator in SEPARATORS:
            rows = [row.cells for row in split(companion.head_text.lower(), separator)]
            for names, values in pairwise(rows):
                fields = dict(zip(names, values, strict=False))
                if fields.get("platform"):
                    return fields
    return {}
