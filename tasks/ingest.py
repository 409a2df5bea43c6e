"""Capture files to streams in SI units, on one clock for each recording."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from harflow.captures.catalogue import (
    StreamSummary,
    annotations_table,
    files_table,
    recordings_table,
    summarise_stream,
)
from harflow.captures.datasets import read_datasets
from harflow.captures.manifest import Recording, copy_error
from harflow.captures.profile import Profile, profile
from harflow.captures.recording import Source, read_recording
from harflow.captures.spreadsheet import SheetRow
from harflow.core.errors import InputError
from harflow.core.files import file_sha256
from harflow.core.tables import typed_frame
from harflow.core.text import as_csv
from harflow.core.warnings import warn
from harflow.workspace.cache import Job, Provisional, Writer
from harflow.workspace.captures_folder import captures_folders
from harflow.workspace.outputs import Ingested
from harflow.workspace.parquet import read_metadata, to_parquet
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.stream_files import write_streams


@stage
def ingest(context: StageContext) -> Ingested:
    output = Ingested(context.root)
    recordings = read_datasets(captures_folders(context.config))
    jobs = [Job(item.name, _read, item.name, item.sources) for item in recordings]
    context.compute_parts(output.all_streams, jobs)

    readable, profiles = [], []
    rejected: list[tuple[str, str]] = []
    left_out: list[list[str]] = []
    first_with_digest: dict[str, tuple[str, SheetRow]] = {}
    for recording in recordings:
        file = output.streams(recording.name)
        metadata = read_metadata(file)
        rejected += recording.rejections(dict(metadata["rejected"]))
        for position, digest in metadata["digests"]:
            entry = recording.entries[position]
            subject, original = first_with_digest.setdefault(digest, (recording.subject, entry))
            if subject != recording.subject:
                raise copy_error(entry, original)
        if not metadata["streams"]:
            file.unlink()
            continue
        readable.append((recording, list(map(StreamSummary._make, metadata["summaries"]))))
        left_out += metadata["left_out"]
        profiles += [(recording.name, *fields) for fields in metadata["profiles"]]

    context.write(output.rejected_csv, as_csv([("path", "reason"), *rejected]).encode())
    if not readable:
        raise InputError(
            f"No file in the manifest can be read; {Ingested.rejected_csv} gives each reason. "
            f"{rejected[0][0]}: {rejected[0][1]}"
        )
    if rejected:
        warn(f"{len(rejected)} of the files could not be read; {Ingested.rejected_csv} says why")
    table = recordings_table(readable)
    table["digest"] = [file_sha256(output.streams(name)) for name in table["recording"]]
    context.write(output.recordings, to_parquet(table))
    context.write(output.annotations, to_parquet(annotations_table(item for item, _ in readable)))
    context.write(output.profiles, _profiles_table(profiles, recordings))
    context.write(output.files, to_parquet(files_table(recordings)))
    rejected_table = typed_frame(rejected, path="str", reason="str")
    context.write(output.rejected, to_parquet(rejected_table, left_out=left_out))
    return output


def _read(name: str, sources: Sequence[Source]) -> Writer | Provisional:
    data = read_recording(sources)
    writer = partial(
        write_streams,
        recording=name,
        streams=data.streams,
        digests=list(data.digests.items()),
        rejected=list(data.rejected.items()),
        left_out=list(data.left_out.items()),
        profiles=list(map(profile, data.streams)),
        summaries=list(map(summarise_stream, data.streams)),
    )
    return Provisional(writer) if data.has_read_error else writer


def _profiles_table(profiles: list[tuple[Any, ...]], recordings: Sequence[Recording]) -> bytes:
    """The streams' profiles, with the manifest's distinct read options under the key `hints`."""
    # A sender, offset or zone is one file's own. The rest tell how files of its kind are read.
    sources = (source for recording in recordings for source in recording.sources)
    distinct = {replace(source.options, sender="", offset_s=0, timezone="") for source in sources}
    table = pd.DataFrame(profiles, columns=["recording", *Profile._fields])
    return to_parquet(table, hints=list(map(vars, sorted(distinct, key=repr))))
