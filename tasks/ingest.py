"""Capture files to streams in SI units, on one clock for each recording."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

import pandas as pd

from harflow.captures.manifest import Recording, check_same_subject, read_manifest
from harflow.captures.profile import Profile, profile
from harflow.captures.recording import Source, read_recording
from harflow.captures.spreadsheet import Entry
from harflow.core.errors import InputError
from harflow.core.settings import Settings
from harflow.core.text import as_csv
from harflow.core.warnings import collect_warnings, warn
from harflow.recipes import find_recipe, read_recipe
from harflow.simulate.dataset import write_dataset
from harflow.workspace.cache import Fingerprints, Job, Writer, code_version
from harflow.workspace.files import file_sha256
from harflow.workspace.folder import Workspace
from harflow.workspace.parquet import read_metadata, to_parquet, typed_frame
from harflow.workspace.runner import StageContext
from harflow.workspace.stages import (
    ANNOTATIONS,
    FILES,
    PROFILES,
    RECORDINGS,
    REJECTED_CSV,
    REJECTIONS,
)
from harflow.workspace.stream_files import stream_file, write_streams
from harflow.workspace.workers import console

_TEXT = dict.fromkeys(["recording", "subject", "label", "environment"], "str")
_INDEX = _TEXT | {"simulated": "bool", "end_s": "float64", "streams": "object", "digest": "str"}


def run(work: StageContext) -> None:
    recordings = read_manifest(captures_folder(work.workspace, work.settings))
    jobs = [Job(each.name, _read, each.name, each.sources) for each in recordings]
    index, annotations, rejected, profiles = [], [], [], []
    originals: dict[str, Entry] = {}
    files = work.compute_files(jobs, [stream_file("ingest", each.name) for each in recordings])
    for each, file in zip(recordings, files, strict=True):
        found = read_metadata(file)
        for position, reason in found["rejected"]:
            entry = each.entries[position]
            place = f"({entry.file.name}, line {entry.line})"
            rejected.append((each.sources[position].name, f"{reason} {place}"))
        for position, values in found["digests"]:
            entry = each.entries[position]
            check_same_subject(entry, originals.setdefault(values, entry))
        if not found["streams"]:
            file.unlink()
            continue
        end_s = _end_s(each, [stream["end_s"] for stream in found["streams"].values()])
        about = each.name, each.subject, each.label or None, each.environment or None
        digest = file_sha256(file)
        index.append((*about, each.simulated, end_s, list(found["streams"]), digest))
        profiles += [(each.name, *figures) for figures in found["profiles"]]
        annotations += [(each.name, *annotation) for annotation in each.annotations]

    work.write(REJECTED_CSV, as_csv([("path", "reason"), *rejected]).encode())
    if not index:
        raise InputError(
            f"No file in the manifest can be read; {REJECTED_CSV} gives each reason. "
            f"{rejected[0][0]}: {rejected[0][1]}"
        )
    if rejected:
        warn(f"{len(rejected)} of the files could not be read; {REJECTED_CSV} says why")
    times = {"recording": "str", "start_s": "float64", "end_s": "float64", "label": "str"}
    work.write(RECORDINGS, to_parquet(typed_frame(index, **_INDEX)))
    work.write(ANNOTATIONS, to_parquet(typed_frame(annotations, **times)))
    # A sender or an offset is one file's own. The rest tell how files of its kind are read.
    options = {
        replace(s.options, sender="", offset_s=0) for each in recordings for s in each.sources
    }
    table = pd.DataFrame(profiles, columns=["recording", *Profile._fields])
    work.write(
        PROFILES, to_parquet(table, hints=[vars(each) for each in sorted(options, key=repr)])
    )
    paths = ((each.name, source.name) for each in recordings for source in each.sources)
    work.write(FILES, to_parquet(typed_frame(paths, recording="str", path="str")))
    work.write(REJECTIONS, to_parquet(typed_frame(rejected, path="str", reason="str")))


def captures_folder(workspace: Workspace, settings: Settings) -> Path:
    """The user's captures, or else simulated ones, made once for each version of the simulator."""
    if workspace.has_captures(settings):
        return workspace.root / settings.data
    kinds = list(read_recipe(find_recipe(settings.recipe, workspace.root)).denoise)
    key = Fingerprints().of(
        code_version(["harflow/simulate", "harflow/core"], []), kinds, settings.scene
    )
    folder = workspace.scratch / "simulated" / key
    if not (folder / "manifest.csv").is_file():
        console.print("No captures were given, so this run uses SIMULATED ones.")
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(mkdtemp(dir=folder.parent))
        write_dataset(draft, kinds, scene=settings.scene)
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
    return folder


def _read(name: str, sources: Sequence[Source]) -> Writer:
    reading = read_recording(sources)
    digests, rejected = list(reading.digests.items()), list(reading.rejected.items())
    return partial(
        write_streams,
        recording=name,
        streams=reading.streams,
        digests=digests,
        rejected=rejected,
        profiles=list(map(profile, reading.streams)),
    )


def _end_s(recording: Recording, ends_s: list[float]) -> float:
    end_s = round(max(ends_s), 6)
    with collect_warnings(recording.name):
        late = sum(annotation.end_s > end_s + 1 for annotation in recording.annotations)
        warn("annotations run past the end of their recording; check that they are in s", late)
    return end_s
