"""Compiling with numba, without writing into the installed package, which may be read-only."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def jit(**options: Any) -> Callable[[FunctionT], FunctionT]:
    """`numba.njit`, with its machine code cached in the user's cache folder if that is writable."""

    def decorate(function: FunctionT) -> FunctionT:
        config: Any = numba.config
        configured = config.CACHE_DIR
        folder = _writable_cache_folder(configured)
        # numba reads its folder here, as it decorates. Left to itself, it takes the package's.
        config.CACHE_DIR = folder
        try:
            return cast(FunctionT, numba.njit(cache=bool(folder), **options)(function))
        finally:
            config.CACHE_DIR = configured

    return decorate


def _writable_cache_folder(configured: str) -> str:
    try:
        folder = Path(configured or user_cache_path("harflow") / "numba")
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # The second is for a user without a home.
        return ""
    return str(folder)
