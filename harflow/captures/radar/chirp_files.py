"""Find and read the chirp configuration beside a capture from a TI mmWave radar."""

import re
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath

from harflow.captures import limits
from harflow.captures.capture import CaptureError
from harflow.captures.companions import MAX_CONFIGURATIONS
from harflow.captures.files import File
from harflow.captures.radar import mmwave_studio
from harflow.captures.radar.chirps import (
    COMMAND_NAMES,
    Chirps,
    Command,
    from_commands,
    sample_order,
)
from harflow.core.text import decode
from harflow.core.warnings import suppress_warnings


def _sdk_commands(text: str) -> Iterator[Command]:
    """Read a .cfg of the SDK: a command on each line, perhaps after the prompt of a terminal."""
    platform = re.search(r"(?i)Platform: *[a-z]WR(\d\d)", text)
    if platform:
        yield "lanes", [4 if platform[1] in ("12", "14", "22") else 2]
    for line in text.lower().splitlines():
        name, *arguments = re.split("%|#|//", line)[0].rpartition(">")[2].split() or [""]
        if name == "adcbufcfg":  # Only some SDKs start it with a subframe.
            yield from sample_order(*map(float, arguments[-3:-1]))
        elif name in COMMAND_NAMES:
            yield name, list(map(float, arguments))


# What mmWave Studio saved tells best what the radar did, so it comes first.
_PARSERS: dict[str, Callable[[str], Iterator[Command]]] = {
    ".txt": mmwave_studio.log_commands,
    ".json": mmwave_studio.json_commands,
    ".cfg": _sdk_commands,
    ".lua": mmwave_studio.lua_commands,
}


def configurations(capture: File) -> list[File]:
    """List a capture's configurations. A script may not have been run, so it is a last resort."""
    files = [file for suffix in _PARSERS for file in capture.companions if _suffix(file) == suffix]
    if len(files) > MAX_CONFIGURATIONS:
        raise CaptureError(
            f"over {MAX_CONFIGURATIONS} chirp configurations are beside it, and none has its name. "
            "Name the right configuration after the capture, keeping its extension."
        )
    return [file for file in files if _suffix(file) != ".lua"] or files


def read(capture: File) -> Chirps:
    """Read a capture's chirps, on which all its configurations must agree."""
    files = configurations(capture)
    if not files:
        raise CaptureError(
            "it holds no samples in a format that harflow reads on its own. If it is from a TI "
            "DCA1000, put its chirp configuration beside it: the SDK's .cfg, or mmWave Studio's "
            "_LogFile.txt, .mmwave.json or .lua. Otherwise export it as CSV, or add a reader for "
            "it under plugins."
        )
    first, *others = map(_read_one, files)
    if not all(map(first.agrees_with, others)):
        raise CaptureError(
            f"the chirp configurations beside it disagree: {', '.join(f.name for f in files)}. "
            "Name only the right one after the capture, or move the others away."
        )
    return first


def _read_one(file: File) -> Chirps:
    try:
        limits.check_size(file.size, limits.MAX_CONFIGURATION_BYTES, "it is", "Check the file.")
        with suppress_warnings():
            text = decode(file.buffer())
        return from_commands(_parse(text, _suffix(file)))
    except CaptureError as error:
        raise CaptureError(f"its configuration {file.name} cannot be used: {error}") from error


def _parse(text: str, suffix: str) -> list[Command]:
    try:
        return list(_PARSERS[suffix](text))
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        raise CaptureError(
            f"it is damaged, or a setting is missing or is not a number ({str(error)[:80]}). Use "
            "the file as TI's software wrote it."
        ) from error


def _suffix(file: File) -> str:
    return PurePosixPath(file.name).suffix.lower()
