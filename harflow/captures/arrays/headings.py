"""Head an array's columns as a CSV file would, with the quantity and unit in its file."""

import re

from harflow.captures.arrays.context import UNIT, Context, quantity_in_label, quantity_of
from harflow.captures.arrays.variables import Variable
from harflow.captures.tables.columns import parse_heading, quantity_in_name, split_words
from harflow.captures.tables.units import QUANTITY_BY_WORD, find_unit

_HEADINGS = re.compile(r"(col(umn)?|channel|ax[ie]s)(s|names|labels)?|names|labels|headers?")
_SCALE = re.compile(r"scale|scaling|gain|sensitivity|lsb")


def stated(matrix: Variable, width: int, context: Context) -> list[str]:
    """Return the headings that the file gives to a matrix's columns, if any."""
    return complete_all(context.texts(matrix, width, _HEADINGS), matrix, context)


def complete_all(names: list[str], matrix: Variable, context: Context) -> list[str]:
    """Complete the headings of a matrix, whose file may list a unit for each column."""
    units = context.texts(matrix, len(names), UNIT) or [""] * len(names)
    return [complete(name, matrix, context, unit) for name, unit in zip(names, units, strict=True)]


def complete(text: str, variable: Variable, context: Context, own_unit: str = "") -> str:
    """Add to the heading of one of a variable's axes the quantity and the unit that it lacks."""
    heading = parse_heading(text)
    is_bare = bool(heading.axis) and len(heading.words) == 1
    unit = own_unit or (_unit(variable, text, context) if heading.axis else "")
    name = _sensor_name(variable) if is_bare else ""
    bracketed = f"({unit})" if unit and not heading.unit else ""
    return " ".join(filter(None, [name, text, bracketed]))


def _sensor_name(variable: Variable) -> str:
    """Return the part of a variable's path that names its quantity, such as `linear_acc`."""
    name = next(filter(quantity_in_name, reversed(variable.path)), "")
    return _split_unit(name)[0]


def _split_unit(name: str) -> tuple[str, str]:
    """Split `gyro_dps` into a name and its unit. In `acc_2g` that is a range, and no unit."""
    words = split_words(name)
    for end, word in enumerate(words, start=1):
        unit = "".join(words[end:])
        if (
            word in QUANTITY_BY_WORD
            and unit[:1].isalpha()
            and find_unit(unit, QUANTITY_BY_WORD[word])
        ):
            return " ".join(words[:end]), unit
    return name, ""


def _unit(variable: Variable, text: str, context: Context) -> str:
    """Return the unit of the column with this heading. One unit cannot be that of every sensor."""
    named_quantity = quantity_of(variable)
    quantity = named_quantity or quantity_in_label(text)
    in_names = (_split_unit(name)[1] for name in reversed(variable.path))
    unit = context.unit(variable, quantity) or next(filter(None, in_names), "")
    if quantity != named_quantity and not find_unit(unit, quantity):
        return ""
    scale = context.number(variable, _SCALE) if variable.dtype.kind in "iu" else None
    if scale is None or scale == 1:
        return unit
    # A scale over 1 may be the counts in a unit, or just as well the sensor's range.
    return f"{scale:.9g} {unit}" if unit and 0 < scale < 1 else "counts"
