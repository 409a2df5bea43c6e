"""From the paths that a user gives to recordings: which files go together, and how to read them."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import holds_no_samples
from harflow.captures.formats import read_start
from harflow.captures.manifest import listed_sources, subject_paths
from harflow.captures.recording import Source, read_recording
from harflow.captures.spreadsheet import find_sheet
from harflow.core.errors import InputError
from harflow.core.streams import Stream, sensor_of
from harflow.core.warnings import collect_warnings, suppress_warnings, warn
from harflow.inference.card import ModelCard

_MANIFEST_LEVELS = 4  # folders above a file


def list_captures(path: Path) -> Iterator[Path]:
    """List a file, the files of a manifest, or all in a folder that has none."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    folder = path if path.is_dir() else path.parent
    manifest = find_sheet(folder, "manifest")
    if manifest and (path.is_dir() or manifest.samefile(path)):
        yield from (source.path for _, source in listed_sources(folder))
    elif path.is_dir():
        files = (file for file in sorted(path.rglob("[!.]*")) if file.is_file())
        yield from (file for file in files if not holds_no_samples(file))
    else:
        yield path


def group_files(
    files: Sequence[Path], card: ModelCard, options: ReadOptions, use_manifests: bool = True
) -> dict[str, list[Source]]:
    """Group files into recordings, by a manifest above them or else by their names."""
    manifest_in = cache(_read_manifest)
    levels = _MANIFEST_LEVELS if use_manifests and options == ReadOptions() else 0
    groups: dict[tuple[Path, str], list[Source]] = defaultdict(list)
    for file in dict.fromkeys(files):
        for folder in file.absolute().parents[:levels]:
            entries = manifest_in(folder).get(file.resolve(), [])
            for recording, source in entries:
                groups[folder, recording].append(replace(source, name=str(file)))
            if entries:
                break
        else:
            file_options = infer_options(file.name, partial(read_start, file), card, options)
            source = Source(str(file), file, file_options)
            groups[file.parent, _recording_name(file, card)].append(source)
    counts = Counter(name for _, name in groups)
    return {
        name if name and counts[name] == 1 else str(folder / name): sources
        for (folder, name), sources in groups.items()
    }


def find_subjects(files: Sequence[Path]) -> dict[Path, str]:
    """Name the person of each file in the manifests above these. The nearest manifest counts."""
    folders = {folder for file in files for folder in file.absolute().parents[:_MANIFEST_LEVELS]}
    subjects = {}
    for folder in sorted(folders):
        with suppress(InputError, OSError):
            manifest = find_sheet(folder, "manifest")
            for subject, path in subject_paths(manifest) if manifest else []:
                subjects[(folder / path).resolve()] = f"{subject} in {folder}"
    return subjects


def read_sources(sources: Sequence[Source]) -> list[Stream]:
    """Read a recording. A bad file is left out with a warning, unless there is no other."""
    data = read_recording(sources)
    errors = [f"{sources[index].name}: {reason}" for index, reason in data.rejected.items()]
    if not data.streams:
        raise InputError(errors[0])
    for error in errors:
        warn(f"a file was left out: {error}")
    return data.streams


def infer_options(
    name: str, read: Callable[[ReadOptions], Capture], card: ModelCard, given: ReadOptions
) -> ReadOptions:
    """Complete the user's options with the training files', if the file needs that to be read."""
    words = _words(name)
    named = [sensor for sensor in set(map(sensor_of, card.streams)) if _words(sensor) <= words]
    trained_sensors = {options.sensor for options in card.read_options}
    if not given.sensor and len(named) == 1 and named[0] in trained_sensors:
        given = replace(given, sensor=named[0])
    stated = {key: value for key, value in vars(given).items() if value}
    compatible = [
        options
        for options in card.read_options
        if given.sensor in ("", options.sensor) and given.quantity in ("", options.quantity)
    ]
    compatible = [options for options in compatible if options.quantity in words] or compatible
    candidates = {replace(options, **stated) for options in compatible}
    if candidates <= {given}:
        return given
    lost = _lost_streams(read, given)
    if not lost:
        return given
    better = [options for options in candidates - {given} if _lost_streams(read, options) < lost]
    if len(better) != 1:
        return given
    with collect_warnings(name):
        warn(
            "a file does not state its rate, unit, quantity or variable, so those of the training "
            "files were used"
        )
    return better[0]


def _read_manifest(folder: Path) -> dict[Path, list[tuple[str, Source]]]:
    """A manifest that cannot be read may well be another tool's, so it lists nothing."""
    entries = defaultdict(list)
    with suppress(InputError, OSError):
        for recording, source in listed_sources(folder):
            entries[source.path.resolve()].append((recording, source))
    return entries


def _recording_name(file: Path, card: ModelCard) -> str:
    """A file's name without its extension, and without the names of sensors and quantities."""
    words = {word.lower() for name in card.streams for word in name.split(".")}
    any_word = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    return re.sub(rf"(?i)(^|[-_ .])({any_word})(?=$|[-_ .])", "", file.stem).strip("-_ .")


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.lower()))


def _lost_streams(read: Callable[[ReadOptions], Capture], options: ReadOptions) -> float:
    """Count the streams that these options leave out. A file that is refused loses any number."""
    with suppress_warnings(), suppress(CaptureError):
        return len(read(options).left_out)
    return math.inf
