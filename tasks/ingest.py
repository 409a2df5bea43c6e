"""Capture files to streams in SI units, on one clock for each recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from harflow.captures.manifest import Recording, check_same_subject, read_manifest
from harflow.captures.profile import Profile, profile
from harflow.captures.recording import Source, read_recording
from harflow.captures.spreadsheet import SheetRow
from harflow.core.errors import InputError
from harflow.core.files import file_sha256
from harflow.core.text import as_csv
from harflow.core.warnings import collect_warnings, warn
from harflow.workspace.cache import Job, Writer
from harflow.workspace.captures_folder import captures_folder
from harflow.workspace.outputs import Ingested
from harflow.workspace.parquet import read_metadata, to_parquet, typed_frame
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.stream_files import write_streams

_RECORDING_COLUMNS = {
    **dict.fromkeys(["recording", "subject", "label", "environment"], "str"),
    **{"simulated": "bool", "end_s": "float64", "streams": "object", "digest": "str"},
}
_ANNOTATION_COLUMNS = {"recording": "str", "start_s": "float64", "end_s": "float64", "label": "str"}


@stage
def ingest(context: StageContext) -> Ingested:
    output = Ingested(context.root)
    recordings = read_manifest(captures_folder(context.config))
    jobs = [Job(item.name, _read, item.name, item.sources) for item in recordings]
    files = context.compute_files(jobs, [output.streams(job.name) for job in jobs])

    rows, annotations, profiles = [], [], []
    rejected: list[tuple[str, str]] = []
    first_with_digest: dict[str, SheetRow] = {}
    for recording, file in zip(recordings, files, strict=True):
        metadata = read_metadata(file)
        rejected += _rejections(recording, metadata)
        for position, digest in metadata["digests"]:
            entry = recording.entries[position]
            check_same_subject(entry, first_with_digest.setdefault(digest, entry))
        if not metadata["streams"]:
            file.unlink()
            continue
        rows.append(_recording_row(recording, metadata["streams"], file_sha256(file)))
        profiles += [(recording.name, *fields) for fields in metadata["profiles"]]
        annotations += [(recording.name, *annotation) for annotation in recording.annotations]

    context.write(output.rejected_csv, as_csv([("path", "reason"), *rejected]).encode())
    if not rows:
        raise InputError(
            f"No file in the manifest can be read; {Ingested.rejected_csv} gives each reason. "
            f"{rejected[0][0]}: {rejected[0][1]}"
        )
    if rejected:
        warn(f"{len(rejected)} of the files could not be read; {Ingested.rejected_csv} says why")
    paths = [(item.name, source.name) for item in recordings for source in item.sources]
    context.write(output.recordings, to_parquet(typed_frame(rows, **_RECORDING_COLUMNS)))
    context.write(output.annotations, to_parquet(typed_frame(annotations, **_ANNOTATION_COLUMNS)))
    context.write(output.profiles, _profiles_table(profiles, recordings))
    context.write(output.files, to_parquet(typed_frame(paths, recording="str", path="str")))
    context.write(output.rejected, to_parquet(typed_frame(rejected, path="str", reason="str")))
    return output


def _read(name: str, sources: Sequence[Source]) -> Writer:
    data = read_recording(sources)
    return partial(
        write_streams,
        recording=name,
        streams=data.streams,
        digests=list(data.digests.items()),
        rejected=list(data.rejected.items()),
        profiles=list(map(profile, data.streams)),
    )


def _rejections(recording: Recording, metadata: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for position, reason in metadata["rejected"]:
        entry = recording.entries[position]
        yield recording.sources[position].name, f"{reason} ({entry.file.name}, line {entry.line})"


def _recording_row(recording: Recording, streams: dict[str, Any], digest: str) -> tuple[Any, ...]:
    end_s = round(max(stream["end_s"] for stream in streams.values()), 6)
    with collect_warnings(recording.name):
        n_late = sum(annotation.end_s > end_s + 1 for annotation in recording.annotations)
        warn("annotations run past the end of their recording; check that they are in s", n_late)
    names = (
        recording.name,
        recording.subject,
        recording.label or None,
        recording.environment or None,
    )
    return *names, recording.simulated, end_s, list(streams), digest


def _profiles_table(profiles: list[tuple[Any, ...]], recordings: Sequence[Recording]) -> bytes:
    """The streams' profiles, with the manifest's distinct read options under the key `hints`."""
    # A sender or an offset is one file's own. The rest tell how files of its kind are read.
    sources = (source for recording in recordings for source in recording.sources)
    distinct = {replace(source.options, sender="", offset_s=0) for source in sources}
    table = pd.DataFrame(profiles, columns=["recording", *Profile._fields])
    return to_parquet(table, hints=list(map(vars, sorted(distinct, key=repr))))
