"""Compiling with numba, without writing into the installed package, which may be read-only."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def jit(**options: Any) -> Callable[[FunctionT], FunctionT]:
    """`numba.njit`, with its machine code cached in the user's cache folder if that is writable."""

    def decorate(function: FunctionT) -> FunctionT:
        with user_cache() as is_writable:
            return cast(FunctionT, numba.njit(cache=is_writable, **options)(function))

    return decorate


@contextmanager
def user_cache(subfolder: str = "") -> Iterator[bool]:
    """Cache the functions decorated in this block in the user's folder. Yield whether it can."""
    config: Any = numba.config
    configured = config.CACHE_DIR
    # numba reads its folder as it decorates. Left to itself, it takes that of the source file.
    config.CACHE_DIR = _writable_folder(configured, subfolder)
    try:
        yield bool(config.CACHE_DIR)
    finally:
        config.CACHE_DIR = configured


def _writable_folder(configured: str, subfolder: str) -> str:
    try:
        folder = Path(configured or user_cache_path("harflow") / "numba", subfolder)
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # The second is for a user without a home.
        return ""
    return str(folder)
