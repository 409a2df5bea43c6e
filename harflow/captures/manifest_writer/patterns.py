"""A manifest from a pattern of paths, such as `{subject}/{label}_{trial}.dat`."""

import re
import unicodedata
from functools import partial
from pathlib import Path

from harflow.captures.manifest_writer.drafts import Cells, Draft, LeftOutError, draft
from harflow.captures.tables.columns import quantity_named
from harflow.core.errors import InputError, suggest
from harflow.core.settings import KINDS

_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*+)")
_COLUMNS = ("subject", "label", "environment", "sensor", "quantity")
# Files that differ only in these were captured together.
_WITHIN_A_RECORDING = ("sensor", "quantity", "part")


def from_pattern(folder: Path, pattern: str) -> Draft:
    found = draft(folder, partial(_describe, _compile(pattern)))
    # The fields are joined into a name, and `a_b` with `c` must not meet `a` with `b_c`.
    names: dict[str, dict[str, int]] = {}
    for row in found.rows:
        name = row["recording"].replace("\0", "_")
        namesakes = names.setdefault(name, {})
        number = namesakes.setdefault(row["recording"], len(namesakes) + 1)
        row["recording"] = name if number == 1 else f"{name} ({number})"
    return found


def _compile(pattern: str) -> re.Pattern[str]:
    """Where a separator occurs in a name too, as in `sit_down_2`, the label gets the extra part."""
    plain = unicodedata.normalize("NFC", pattern).replace("\\", "/").removeprefix("./")
    tokens, expression, fields = _TOKEN.split(plain), "", []
    for index, token in enumerate(tokens):
        name = token.strip("{}").strip().lower()
        if index % 2 == 0:
            if "{" in token or "}" in token:
                raise InputError(f"--pattern: '{pattern}' has a brace without its partner.")
            expression += re.escape(token)
        elif token == "*" and tokens[index - 1].endswith(".") and tokens[index + 1 :] == [""]:
            expression += "[^/.]+"
        elif token.startswith("*"):
            expression += "((?:[^/]+/)*)" if token == "**/" else "([^/]*?)"
        elif not (name.isidentifier() and name.isascii()):
            raise InputError(f"--pattern: {token} is no field. Write a word, such as {{trial}}.")
        elif name in fields:
            expression += f"(?P={name})"
        else:
            expression += f"(?P<{name}>[^/]+{'' if name == 'label' else '?'})"
            fields.append(name)
    if "subject" not in fields:
        raise InputError(
            f"--pattern: '{pattern}' has no {{subject}}, and every score rests on who is who. "
            "Write it as in '{subject}/{label}_{trial}.dat'."
        )
    for name in set(fields) - set(_COLUMNS):
        advice = suggest(name, _COLUMNS)
        if advice.startswith("Did") and advice.split("'")[1] not in fields and name[0] in "lesq":
            raise InputError(f"--pattern: {{{name}}} would fill no column. {advice}")
    return re.compile(expression, re.IGNORECASE)


def _describe(pattern: re.Pattern[str], path: str) -> Cells:
    match = pattern.fullmatch(unicodedata.normalize("NFC", path))
    if not match:
        raise LeftOutError("the path does not fit the pattern")
    cells = {name: match[name].strip() for name in _COLUMNS if name in pattern.groupindex}
    if (word := cells.get("quantity", "").lower()) not in ("", *KINDS):
        cells["quantity"] = quantity_named(cells["quantity"])
        if not cells["quantity"]:
            raise LeftOutError(f"'{word}' is no quantity")
    shared = {pattern.groupindex.get(name) for name in _WITHIN_A_RECORDING}
    parts = (part for index, part in enumerate(match.groups(), 1) if index not in shared and part)
    return cells | {"recording": "\0".join(part.strip("/").replace("/", "_") for part in parts)}
