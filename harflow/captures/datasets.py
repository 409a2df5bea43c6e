"""Several data sets as one list of recordings, under names that cannot collide."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from harflow.captures.manifest import Recording, read_manifest
from harflow.captures.spreadsheet import spelling_key
from harflow.core.errors import InputError
from harflow.core.warnings import warn


def read_datasets(folders: Sequence[Path]) -> list[Recording]:
    """Read each folder's manifest, and sort the recordings by name.

    With several, the names of recordings, subjects, environments and files start with their set's.
    """
    if len(folders) == 1:
        return read_manifest(folders[0])
    by_dataset = dict(zip(dataset_names(folders), map(read_manifest, folders), strict=True))
    subjects = [{recording.subject for recording in listed} for listed in by_dataset.values()]
    if sum(map(len, subjects)) > len(set().union(*subjects)):
        warn("subjects with the same name in two data sets count as two people")
    recordings = [
        _in_dataset(recording, name) for name, listed in by_dataset.items() for recording in listed
    ]
    sensors = (source.options.sensor for recording in recordings for source in recording.sources)
    _warn_of_spellings("labels", (label for recording in recordings for label in recording.labels))
    _warn_of_spellings("sensors", sensors)
    return sorted(recordings, key=lambda recording: recording.name)


def dataset_names(folders: Sequence[Path]) -> list[str]:
    """Name each set after its folder, and after as many folders above it as set it apart."""
    resolved = [folder.resolve() for folder in folders]
    for folder in resolved:
        if resolved.count(folder) > 1:
            raise InputError(f"The data set {folder} is named twice. Name it once.")
    return [_shortest_name(folder, folders) for folder in folders]


def _shortest_name(folder: Path, folders: Sequence[Path]) -> str:
    for depth in range(1, len(folder.parts)):
        ending = folder.parts[-depth:]
        if sum(other.parts[-depth:] == ending for other in folders) == 1:
            return "-".join(ending)
    return "-".join(folder.parts)


def _in_dataset(recording: Recording, dataset: str) -> Recording:
    return replace(
        recording,
        dataset=dataset,
        name=f"{dataset}/{recording.name}",
        subject=f"{dataset}/{recording.subject}",
        environment=recording.environment and f"{dataset}/{recording.environment}",
        sources=[replace(source, name=f"{dataset}/{source.name}") for source in recording.sources],
    )


def _warn_of_spellings(kind: str, names: Iterable[str]) -> None:
    first_by_key: dict[str, str] = {}
    for name in sorted(set(names)):
        first = first_by_key.setdefault(spelling_key(name), name)
        if first != name:
            warn(
                f"the {kind} '{first}' and '{name}' count as two; spell them the same way to merge "
                "them"
            )
