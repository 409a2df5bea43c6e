"""Decide which columns of a table are the axes of which sensor, and what it measures."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from harflow.captures.capture import CaptureError, ReadOptions, stream_name
from harflow.captures.corrections import keeps_old_reading
from harflow.captures.tables import first_readers, physics
from harflow.captures.tables.columns import Axes, Heading, find_axes, quantity_in_name
from harflow.captures.tables.roles import Roles
from harflow.captures.tables.unit_choice import gravity_unit
from harflow.captures.tables.units import find_unit
from harflow.core.streams import FloatArray
from harflow.core.warnings import warn

# Three axes under such a heading are no accelerometer's, whatever their size.
_OTHER_WORDS = {
    *("angle", "euler", "orientation", "attitude", "roll", "pitch", "yaw", "azimuth", "heading"),
    *("position", "pos", "velocity", "vel", "speed", "quaternion", "quat", "q", "rotation", "rot"),
    *("omega", "rate", "field", "torque"),
}


def find_axis_sets(headings: Sequence[Heading], roles: Roles, options: ReadOptions) -> list[Axes]:
    """Find the sets of three columns that may be sensors'. Only a lone set may lack a quantity."""
    if options.quantity == "raw":
        return []
    if not headings:
        return _unnamed_axis_sets(roles, options)
    axis_sets = find_axes(headings)
    identified = [axes for axes in axis_sets if axes.quantity]
    if identified:
        is_alone = len(axis_sets) == 1
        return [replace(axes, was_unnamed=axes.was_unnamed and is_alone) for axes in identified]
    if axis_sets:
        is_quaternion = any(heading.words[-1:] == ("w",) for heading in headings)
        return axis_sets if len(axis_sets) == 1 and not is_quaternion else []
    columns = [column for column in roles.readings if not headings[column].is_identifier]
    if len(columns) != 3 or any(heading.axis for heading in headings):
        return []
    words = tuple(word for column in columns for word in headings[column].words)
    axes = Axes(tuple(columns), quantity_in_name(" ".join(words)), headings[columns[0]].unit)
    return [replace(axes, words=words, is_guess=True)]


def _unnamed_axis_sets(roles: Roles, options: ReadOptions) -> list[Axes]:
    """Take columns without headings in threes, past those that identify or count the rows."""
    n_sets = len(options.units) if len(roles.readings) >= 3 * len(options.units) > 3 else 1
    columns = roles.readings
    measured = [column for column in columns if column not in roles.bookkeeping]
    is_shifted = len(columns) > 3 * n_sets and measured[: 3 * n_sets] != columns[: 3 * n_sets]
    if is_shifted and not keeps_old_reading("a column that hardly changes was read as an axis"):
        columns = measured
    triples = [tuple(columns[start : start + 3]) for start in range(0, 3 * n_sets, 3)]
    if any(len(triple) < 3 or triple[2] - triple[0] != 2 for triple in triples):
        if n_sets == 1:
            return []
        raise CaptureError(
            "its columns have no headers, and do not form groups of three, one for each of the "
            "manifest's units. Add column headers, such as time (s), acc x (g), acc y (g), acc z "
            "(g)."
        )
    warn(
        "columns that identify or count the rows were left out", len(roles.readings) - len(columns)
    )
    is_guess = len(columns) > 3 * n_sets and columns[: 3 * n_sets] != measured
    if n_sets == 1:
        return [Axes(triples[0], is_guess=is_guess)]
    warn("columns without headers were matched to the manifest's units, three to each")
    units = (find_unit(text) for text in options.units)
    return [
        Axes(triple, unit.quantity, text, is_guess=is_guess)
        for triple, text, unit in zip(triples, options.units, units, strict=True)
        if unit
    ]


def infer_quantity(
    axes: Axes,
    hint: str,
    xyz: FloatArray,
    rate_hz: float,
    options: ReadOptions,
    vendor_quantities: Collection[str],
) -> str:
    """Decide what a set of axes measures. Empty if nothing tells.

    A heading outranks the manifest's quantity. Then come the `hint` of the file's name or title,
    the manifest's unit, and last gravity. A vendor names the files of its quantities itself.
    """
    has_gravity = gravity_unit(xyz, rate_hz) is not None
    if axes.quantity == "acc" and axes.is_guess and not axes.words:
        _check_gravity(axes, xyz, rate_hz)
    was_unknown = axes.was_unnamed and axes.quantity in ("gyro", "mag") and hint in ("", "acc")
    if was_unknown and _was_acceleration(xyz, options):
        return "acc"
    if axes.quantity:
        return (
            _acc_or_gauss(axes, hint, xyz, rate_hz, options) if axes.may_be_gauss else axes.quantity
        )
    by_unit = [unit.quantity for unit in map(find_unit, (axes.unit, *options.units)) if unit]
    if axes.is_guess and not axes.words:
        # Among further columns without headings, only gravity shows which are a sensor's.
        stated = options.quantity or next(iter(by_unit), hint)
        is_acc = stated in ("", "acc") and has_gravity
        warn("the columns name no quantity; gravity shows them to be acceleration", is_acc)
        return "acc" if is_acc else ""
    if options.quantity or axes.unit:
        return options.quantity or next(iter(by_unit), "")
    is_other = bool(_OTHER_WORDS & set(axes.words))
    if by_unit and hint not in by_unit and (hint or (is_other and by_unit[0] == "acc")):
        if keeps_old_reading("the unit, and not the name, gave a sensor's quantity"):
            return by_unit[0]
        if hint not in ("", *vendor_quantities):
            raise CaptureError(
                f"its name or title says {hint}, but its unit was given as one of {by_unit[0]}. "
                "Correct that, or add a quantity column to the manifest."
            )
    elif by_unit and not hint:
        return by_unit[0]
    if hint:
        warn(f"the columns name no quantity; the file's name or title says {hint}")
        return hint
    if has_gravity and not is_other:
        warn("the columns name no quantity; gravity shows them to be acceleration")
        return "acc"
    return "acc" if not by_unit and _was_acceleration(xyz, options) else ""


def _was_acceleration(xyz: FloatArray, options: ReadOptions) -> bool:
    is_misread = first_readers.takes_for_acceleration(xyz, options)
    return is_misread and keeps_old_reading("other readings were treated as acceleration")


def _check_gravity(axes: Axes, xyz: FloatArray, rate_hz: float) -> None:
    """A column too many may have moved all the sets of three. The accelerometer's would show it."""
    unit = find_unit(axes.unit)
    if unit and gravity_unit(xyz * unit.to_si, rate_hz) == "m/s^2":
        return
    if not keeps_old_reading("columns were treated as acceleration, though they show no gravity"):
        raise CaptureError(
            "it has more columns than readings, and the columns assumed to be acceleration show no "
            "gravity. Add column headers, such as time (s), acc x (g), acc y (g), acc z (g)."
        )


def _acc_or_gauss(
    axes: Axes, hint: str, xyz: FloatArray, rate_hz: float, options: ReadOptions
) -> str:
    """Decide on a heading such as `X [G]`, which is gravity to one sensor and gauss to another."""
    stated = options.quantity or hint
    if stated == "mag":
        is_old = not options.quantity and keeps_old_reading(
            "the unit G (gauss) was read as g (gravity)"
        )
        return "acc" if is_old else "mag"
    gauss = physics.static_level(physics.finite_rows(xyz), rate_hz) / (
        1000 if "m" in axes.unit else 1
    )
    is_earths_field = "G" in axes.unit and 0.2 < gauss < 0.75
    if (
        is_earths_field
        and not stated
        and not keeps_old_reading("the unit G (gauss) was read as g (gravity)")
    ):
        raise CaptureError(
            f"its unit {axes.unit} may be gravity or gauss, and it shows no gravity. Add a "
            "quantity column to the manifest."
        )
    return "acc"


def name_streams(axis_sets: Sequence[Axes], sensor: str) -> dict[str, Axes]:
    """Give each set of axes its stream name.

    The manifest names the sensor. The headings do if it does not, or if there are several.
    """
    by_name = {}
    for axes in axis_sets:
        is_unique = sum(other.quantity == axes.quantity for other in axis_sets) == 1
        parts = [sensor] if sensor and is_unique else [sensor, axes.qualifier]
        name = stream_name(axes.quantity, *(parts if any(parts) else ["imu"]))
        if name in by_name:
            raise CaptureError(
                f"two sets of its columns are both {name}. Give them column headers."
            )
        by_name[name] = axes
    return dict(sorted(by_name.items()))
