"""MATLAB's classes other than numbers, which mean the same in either of its file formats."""

import sys

from harflow.captures.arrays.tree import Node
from harflow.captures.arrays.variables import Variable, text_array
from harflow.core.streams import Array

OBJECT = Variable.refused(
    "a MATLAB object, such as a table or a datetime, which only MATLAB can read. Convert it "
    "there, as with table2struct or posixtime, or export it with writetable."
)
SPARSE = Variable.refused("a sparse matrix. Convert it with full, and save it again.")


def char_array(codes: Array) -> Variable:
    """Make a text of each row of character codes."""
    rows = codes.astype(int).clip(0, sys.maxunicode).reshape(len(codes), -1).tolist()
    texts = ("".join(map(chr, row)).encode(errors="replace").decode() for row in rows)
    return Variable.of(text_array([text.rstrip() for text in texts]))


def cell_array(entries: list[Node], shape: tuple[int, ...]) -> Node:
    """Return the entries of a cell or struct array, if they lie in one row or column."""
    if sum(size > 1 for size in shape) > 1:
        return Variable.refused("a grid of cells or structs. Save each recording as a plain array.")
    return entries[0] if len(entries) == 1 else entries
