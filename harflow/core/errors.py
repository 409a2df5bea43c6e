"""Faults of the input, as opposed to faults of harflow."""

import errno
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

DISK_FULL = "No space is left to write. Make room, and run again."


class InputError(Exception):
    """Input that the user can mend. The message gives the place, the cause and the fix."""


class TransientError(InputError):
    """A server or a remote is out of reach, and may be back soon."""


class CheckError(InputError):
    """A check of the data has stopped the run."""


class UnusableStreamError(Exception):
    """A step can make nothing of one stream. The recording goes on without it."""


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an error, and then each that led to it."""
    while error:
        yield error
        error = error.__cause__ or error.__context__


def is_disk_full(error: BaseException) -> bool:
    """SQLite, which DVC and MLflow both use, has errors of its own for that."""
    return any(
        getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        or getattr(cause, "sqlite_errorname", "").startswith(("SQLITE_FULL", "SQLITE_IOERR"))
        for cause in causes(error)
    )


def missing_extra(problem: str, extra: str) -> InputError:
    return InputError(
        f"{problem}, which is the extra '{extra}'. In harflow's folder, run "
        f"`uv sync --extra {extra}` or `pip install '.[{extra}]'`."
    )


def suggest(word: str, known: Iterable[str]) -> str:
    """Write a sentence that offers the closest known word, or else all of them."""
    choices = sorted(known)
    closest = get_close_matches(word.lower(), choices, n=1)
    if closest:
        return f"Did you mean '{closest[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "Remove it."


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    """End a program with a message and status 2, for a fault that is the user's to mend."""
    try:
        yield
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        if is_disk_full(error):
            place = getattr(error, "filename", None) or "disk"
            print(f"error: {place}: {DISK_FULL}", file=sys.stderr)
        elif isinstance(error, OSError) and error.filename:
            print(f"error: {error.filename}: {error.strerror}. Check that path.", file=sys.stderr)
        else:
            raise
        sys.exit(2)
