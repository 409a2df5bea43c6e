"""From the paths that a user gives to recordings whose streams a model knows."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import COMPANION
from harflow.captures.formats import read_capture
from harflow.captures.manifest import listed_sources
from harflow.captures.recording import Source, read_recording
from harflow.captures.spreadsheet import find_sheet
from harflow.core.errors import InputError
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, suppress_warnings, warn
from harflow.inference.card import ModelCard

# The sensors' names where neither a file nor its manifest gives one.
_UNNAMED = ("imu", "wifi", "radar", "sensor")
_LEVELS_UP = 4


def recordings_at(
    paths: Sequence[Path], card: ModelCard, options: ReadOptions, manifests: bool = True
) -> dict[str, list[Source]]:
    """A manifest above a file says whose it is. Otherwise its name does, less a sensor's."""
    listed: dict[Path, dict[Path, list[tuple[str, Source]]]] = {}
    groups: dict[tuple[Path, str], list[Source]] = defaultdict(list)
    files = [file for path in paths for file in _files(path)] if manifests else paths
    levels = _LEVELS_UP if manifests and options == ReadOptions() else 0
    for file in dict.fromkeys(files):
        entries = []
        for folder in file.absolute().parents[:levels]:
            if folder not in listed:
                listed[folder] = _listing(folder)
            if entries := listed[folder].get(file.resolve(), []):
                break
        for name, source in entries:
            groups[folder, name].append(replace(source, name=str(file)))
        if not entries:
            own = options_for(file.name, partial(read_capture, file), card, options)
            groups[file.parent, _stem(file, card)].append(Source(str(file), file, own))
    names = [name for _, name in groups]
    return {
        name if name and names.count(name) == 1 else str(folder / name): sources
        for (folder, name), sources in groups.items()
    }


def _files(path: Path) -> Iterator[Path]:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    folder = path if path.is_dir() else path.parent
    manifest = find_sheet(folder, "manifest")
    if manifest and (path.is_dir() or manifest.samefile(path)):
        yield from (source.path for _, source in listed_sources(folder))
    elif path.is_dir():
        files = (each for each in sorted(path.rglob("[!.]*")) if each.is_file())
        yield from (file for file in files if file.name != COMPANION)
    else:
        yield path


def _listing(folder: Path) -> dict[Path, list[tuple[str, Source]]]:
    """A manifest that cannot be read may well be another tool's, so it says nothing."""
    found = defaultdict(list)
    with suppress(InputError, OSError):
        for name, source in listed_sources(folder):
            found[source.path.resolve()].append((name, source))
    return found


def _stem(file: Path, card: ModelCard) -> str:
    words = {word.lower() for name in card.streams for word in name.split(".")}
    either = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    return re.sub(rf"(?i)(^|[-_ .])({either})(?=$|[-_ .])", "", file.stem).strip("-_ .")


def options_for(
    name: str, read: Callable[[ReadOptions], Capture], card: ModelCard, given: ReadOptions
) -> ReadOptions:
    """What the user says of a file, and where that is not enough, what training files needed."""
    words = set(re.findall(r"[^\W_]+", name.lower()))
    sensors = {stream.partition(".")[0] for stream in card.streams}
    named = [each for each in sensors if set(re.findall(r"[^\W_]+", each.lower())) <= words]
    if not given.sensor and len(named) == 1 and any(h.sensor == named[0] for h in card.options):
        given = replace(given, sensor=named[0])
    stated = {key: value for key, value in vars(given).items() if value}
    alike = [
        options
        for options in card.options
        if given.sensor in ("", options.sensor) and given.quantity in ("", options.quantity)
    ]
    alike = [options for options in alike if options.quantity in words] or alike
    if _reads(read, given):
        return given
    fitting = [
        own for own in {replace(options, **stated) for options in alike} if _reads(read, own)
    ]
    if len(fitting) != 1:
        return given
    with collect_warnings(name):
        warn("a file does not state its rate, unit or quantity, so the training files' were taken")
    return fitting[0]


def _reads(read: Callable[[ReadOptions], Capture], options: ReadOptions) -> bool:
    with suppress_warnings(), suppress(CaptureError):
        return not read(options).defect
    return False


def read_streams(sources: Sequence[Source], card: ModelCard) -> list[Stream]:
    """A file that cannot be read is left out with a warning, unless there is no other."""
    reading = read_recording(sources)
    faults = [f"{sources[at].name}: {reason}" for at, reason in reading.rejected.items()]
    if not reading.streams:
        raise InputError(faults[0])
    for fault in faults:
        warn(f"a file was left out: {fault}")
    return usable(reading.streams, card, sources[0].name)


def usable(streams: Sequence[Stream], card: ModelCard, file: str) -> list[Stream]:
    """Those that the model knows, under its names for them."""
    found, faults = {}, []
    for stream in streams:
        alike = [name for name in card.streams if name.endswith(f".{stream.kind}")]
        if stream.name.partition(".")[0] in _UNNAMED and len(alike) == 1:
            stream = replace(stream, name=alike[0])
        if fault := _fault(stream, card, alike):
            faults.append(fault)
        else:
            found[stream.name] = stream
    if not found:
        raise InputError(f"{file}: {faults[0]}")
    for stream in found.values():
        expected = card.streams[stream.name]
        with collect_warnings(stream.name):
            is_usual = 0.8 * expected.lowest_hz < stream.rate_hz < 1.25 * expected.highest_hz
            warn("a stream's rate is unlike any in training, which may cost accuracy", not is_usual)
    for fault in faults:
        warn(f"a stream was left out: {fault}", not fault.startswith("it holds"))
    return [found[name] for name in sorted(found)]


def _fault(stream: Stream, card: ModelCard, alike: list[str]) -> str | None:
    if not alike:
        return (
            f"it holds {stream.name}, and the model takes only {', '.join(card.streams)}. "
            "Give a capture from such a sensor."
        )
    if stream.name not in card.streams:
        return f"{stream.name} is none of the model's {', '.join(alike)}. Name it with --sensor."
    expected = card.streams[stream.name]
    if stream.rate_hz < card.least_hz(stream.name):
        return (
            f"{stream.name} comes at {stream.rate_hz:.3g} Hz, too slow for a model trained at "
            f"{expected.lowest_hz:.0f} Hz. Capture at that rate, or check --rate-hz."
        )
    if expected.channels and not set(stream.channels) & set(expected.channels):
        return f"{stream.name} lacks the channels {', '.join(expected.channels)}. Head them so."
    return None
