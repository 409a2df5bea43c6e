"""A manifest from a pattern of paths, such as `{subject}/{label}_{trial}.dat`."""

import re
import unicodedata
from pathlib import Path

from harflow.captures.manifest_writer.drafts import Cells, Draft, LeftOutError, build_draft
from harflow.captures.tables.columns import quantity_in_name
from harflow.core.errors import InputError, suggest
from harflow.core.settings import KINDS

_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*+)")
_COLUMNS = ("subject", "label", "environment", "sensor", "quantity")
# Files that differ only in these were captured together.
_PER_FILE_FIELDS = ("sensor", "quantity", "part")


def from_pattern(folder: Path, pattern: str) -> Draft:
    regex = _compile(pattern)
    draft = build_draft(folder, lambda path: _describe(_match(regex, path)))
    # Different keys may join to one name, as `a_b` with `c` and `a` with `b_c` do: number them.
    numbers_by_name: dict[str, dict[tuple[str, ...], int]] = {}
    for row in draft.rows:
        key = _recording_key(_match(regex, row["path"]))
        name = "_".join(key)
        numbers = numbers_by_name.setdefault(name, {})
        number = numbers.setdefault(key, len(numbers) + 1)
        row["recording"] = name if number == 1 else f"{name} ({number})"
    return draft


def _compile(pattern: str) -> re.Pattern[str]:
    """Translate a pattern into a regular expression.

    Where a separator occurs in a name too, as in `sit_down_2`, the label gets the extra part.
    """
    normalised = unicodedata.normalize("NFC", pattern).replace("\\", "/").removeprefix("./")
    tokens = _TOKEN.split(normalised)
    expression = ""
    fields = []
    for index, token in enumerate(tokens):
        name = token.strip("{}").strip().lower()
        if index % 2 == 0:
            if "{" in token or "}" in token:
                raise InputError(f"--pattern: '{pattern}' has an unmatched brace.")
            expression += re.escape(token)
        elif token == "*" and tokens[index - 1].endswith(".") and tokens[index + 1 :] == [""]:
            expression += "[^/.]+"
        elif token.startswith("*"):
            expression += "((?:[^/]+/)*)" if token == "**/" else "([^/]*?)"
        elif not (name.isidentifier() and name.isascii()):
            raise InputError(
                f"--pattern: {token} is not a valid field. Write a word, such as {{trial}}."
            )
        elif name in fields:
            expression += f"(?P={name})"
        else:
            expression += f"(?P<{name}>[^/]+{'' if name == 'label' else '?'})"
            fields.append(name)
    if "subject" not in fields:
        raise InputError(
            f"--pattern: '{pattern}' has no {{subject}}, which is needed to test on unseen "
            "subjects. Write it as in '{subject}/{label}_{trial}.dat'."
        )
    for name in set(fields) - set(_COLUMNS):
        advice = suggest(name, _COLUMNS)
        if advice.startswith("Did") and advice.split("'")[1] not in fields and name[0] in "lesq":
            raise InputError(f"--pattern: {{{name}}} would fill no column. {advice}")
    return re.compile(expression, re.IGNORECASE)


def _match(regex: re.Pattern[str], path: str) -> re.Match[str]:
    match = regex.fullmatch(unicodedata.normalize("NFC", path))
    if not match:
        raise LeftOutError("the path does not fit the pattern")
    return match


def _describe(match: re.Match[str]) -> Cells:
    cells = {name: match[name].strip() for name in _COLUMNS if name in match.re.groupindex}
    word = cells.get("quantity", "").lower()
    if word not in ("", *KINDS):
        cells["quantity"] = quantity_in_name(cells["quantity"])
        if not cells["quantity"]:
            raise LeftOutError(f"'{word}' is not a known quantity")
    return cells


def _recording_key(match: re.Match[str]) -> tuple[str, ...]:
    """Return the parts of a path that all files of one recording have in common."""
    ignored = {match.re.groupindex.get(name) for name in _PER_FILE_FIELDS}
    parts = (part for index, part in enumerate(match.groups(), 1) if index not in ignored and part)
    return tuple(part.strip("/").replace("/", "_") for part in parts)
