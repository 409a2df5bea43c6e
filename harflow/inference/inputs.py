"""Whatever a user gives to `predict`, as recordings that are read one at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from io import IOBase
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
from pandas.api.types import is_numeric_dtype

from harflow.captures.capture import ReadOptions
from harflow.core.errors import InputError
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, warn
from harflow.inference.card import ModelCard
from harflow.inference.files import find_subjects, group_files, list_captures, read_sources
from harflow.inference.in_memory import check_streams, read_dataframe

Input: TypeAlias = str | PathLike[str] | pd.DataFrame | Stream
Inputs: TypeAlias = Input | Iterable[Input | Sequence[Stream]]


class PendingRecording(NamedTuple):
    """A recording that is yet to be read. `source` is what messages call it.

    It has a `subject` if a manifest names one, and the model needs to know.
    """

    name: str
    source: str
    read: Callable[[], list[Stream]]
    subject: str = ""


def find_recordings(
    inputs: Inputs, card: ModelCard, options: ReadOptions
) -> Iterator[PendingRecording | InputError]:
    """Yield the recordings of the paths, and then those in memory. A bad path yields its error."""
    items = _as_list(inputs)
    if not items:
        raise InputError("There is nothing to predict. Name some captures.")
    paths = [Path(item) for item in items if isinstance(item, str | PathLike)]
    in_memory = _join_streams([item for item in items if not isinstance(item, str | PathLike)])
    for item in in_memory:
        if not (isinstance(item, pd.DataFrame) or _is_streams(item)):
            raise InputError(
                f"predict cannot take a {type(item).__name__}. Give paths, a DataFrame or Streams."
            )
    on_disk = list(_from_paths(paths, card, options))
    if not on_disk and not in_memory:
        raise InputError(f"{', '.join(map(str, paths))} holds no file. Name some captures.")
    yield from on_disk
    for number, item in enumerate(in_memory, start=1):
        name = f"recording {number}"
        if isinstance(item, pd.DataFrame):
            yield PendingRecording(name, name, partial(read_dataframe, item, name, card, options))
        else:
            yield PendingRecording(name, name, partial(check_streams, item, name, options))


def _as_list(inputs: Any) -> list[Any]:
    """Take numbers, a dict of tables or an open file as one item, and not as a list of paths."""
    holds_tables = isinstance(inputs, Mapping) and any(
        isinstance(value, pd.DataFrame) for value in inputs.values()
    )
    is_one = isinstance(inputs, str | bytes | IOBase | pd.DataFrame) or is_numeric_dtype(inputs)
    if holds_tables or is_one or not isinstance(inputs, Iterable):
        return [inputs]
    return list(inputs)


def _join_streams(items: list[Any]) -> list[Any]:
    """Make one recording of the loose `Stream`s, in the place of the first."""
    streams = [item for item in items if isinstance(item, Stream)]
    return [
        streams if isinstance(item, Stream) else item
        for item in items
        if not isinstance(item, Stream) or item is streams[0]
    ]


def _is_streams(item: Any) -> bool:
    return isinstance(item, list | tuple) and {type(stream) for stream in item} == {Stream}


def _from_paths(
    paths: list[Path], card: ModelCard, options: ReadOptions
) -> Iterator[PendingRecording | InputError]:
    files: list[Path] = []
    for path in paths:
        try:
            listed = list(list_captures(path))
        except InputError as error:
            yield error
            continue
        with collect_warnings(str(path)):
            warn("a folder holds no file", not listed)
        files += listed
    subjects = find_subjects(files) if card.levels else {}
    for name, sources in group_files(files, card, options).items():
        subject = subjects.get(sources[0].path.resolve(), "")
        yield PendingRecording(name, sources[0].name, partial(read_sources, sources), subject)
