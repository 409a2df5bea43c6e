"""Whatever a user gives to `predict`, as recordings that are read one at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from harflow.captures.capture import ReadOptions
from harflow.core.errors import InputError
from harflow.core.streams import Stream
from harflow.inference.card import ModelCard
from harflow.inference.files import group_files, list_captures, read_sources
from harflow.inference.in_memory import check_streams, read_dataframe

Input: TypeAlias = str | PathLike[str] | pd.DataFrame | Stream
Inputs: TypeAlias = Input | Iterable[Input | Sequence[Stream]]


class Recording(NamedTuple):
    """`source` is what messages call it."""

    name: str
    source: str
    read: Callable[[], list[Stream]]


def find_recordings(
    inputs: Inputs, card: ModelCard, options: ReadOptions
) -> Iterator[Recording | InputError]:
    """Yield the recordings of the paths, and then those in memory. A bad path yields its error."""
    is_single = isinstance(inputs, str | PathLike | pd.DataFrame | Stream | bytes)
    items: list[Any] = [inputs] if is_single or not isinstance(inputs, Iterable) else list(inputs)
    if not items:
        raise InputError("There is nothing to predict. Name some captures.")
    paths = [Path(item) for item in items if isinstance(item, str | PathLike)]
    streams = [item for item in items if isinstance(item, Stream)]
    in_memory = [item for item in items if not isinstance(item, str | PathLike | Stream)]
    in_memory += [streams] if streams else []
    for item in in_memory:
        if not (isinstance(item, pd.DataFrame) or _is_streams(item)):
            raise InputError(
                f"predict cannot take a {type(item).__name__}. Give paths, a DataFrame or Streams."
            )
    if paths:
        yield from _from_paths(paths, card, options)
    for number, item in enumerate(in_memory, start=1):
        name = f"recording {number}"
        if isinstance(item, pd.DataFrame):
            yield Recording(name, name, partial(read_dataframe, item, name, card, options))
        else:
            yield Recording(name, name, partial(check_streams, item, name, options))


def _is_streams(item: Any) -> bool:
    return isinstance(item, list | tuple) and {type(stream) for stream in item} == {Stream}


def _from_paths(
    paths: list[Path], card: ModelCard, options: ReadOptions
) -> Iterator[Recording | InputError]:
    files: list[Path] = []
    for path in paths:
        try:
            listed = list(list_captures(path))
        except InputError as error:
            yield error
            continue
        files += listed
    if not files and all(path.is_dir() for path in paths):
        raise InputError(f"{', '.join(map(str, paths))} holds no file. Name some captures.")
    for name, sources in group_files(files, card, options).items():
        yield Recording(name, sources[0].name, partial(read_sources, sources))
