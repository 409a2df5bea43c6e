"""Corrections of the readers that change a value's sign or scale, which older models must not get.

A model that learned from misread values would answer the right ones wrongly.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from harflow.core.warnings import warn

READER_VERSION = 2

_version: ContextVar[int] = ContextVar("reader_version", default=READER_VERSION)


@contextmanager
def use_reader_version(version: int) -> Iterator[None]:
    """Read files in this block as that version of the readers did."""
    token = _version.set(version)
    try:
        yield
    finally:
        _version.reset(token)


def keeps_old_reading(misread: str, corrected_in: int = 2) -> bool:
    """Whether the model in use is older than a correction. If so, warn of the `misread`.

    Ask only about a file that the correction would change.
    """
    is_older = _version.get() < corrected_in
    warn(
        f"{misread}, because the model was trained on files that were misread in this way; train "
        "it again to correct this",
        is_older,
    )
    return is_older
