"""Choosing a file's reader by its content."""

from dataclasses import replace
from pathlib import Path
from typing import Protocol

from harflow.captures import archives, movesense, multipart, plugin_formats, unsupported, workbooks
from harflow.captures.arrays import hdf5, matlab, numpy_files, parquet
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import File
from harflow.captures.radar import ancortek, dca1000, spectrogram, xethru
from harflow.captures.tables import empatica, opensignals, sisfall, table, umafall
from harflow.captures.tables.vendors import VENDORS
from harflow.captures.wearables import cwa, geneactiv, gt3x
from harflow.captures.wifi import atheros, esp32, feitcsi, intel5300, nexmon, picoscenes
from harflow.core.warnings import suppress_warnings

_MAX_TRIAL_BYTES = 2**22


class Format(Protocol):
    def recognises(self, file: File) -> bool: ...
    def read(self, file: File, options: ReadOptions) -> Capture: ...


# From the most particular to the most general.
FORMATS: dict[str, Format] = {
    "spectrogram": spectrogram,
    "numpy": numpy_files,
    "matlab": matlab,
    "hdf5": hdf5,
    "parquet": parquet,
    "gt3x": gt3x,
    "cwa": cwa,
    "geneactiv": geneactiv,
    "nexmon": nexmon,
    "picoscenes": picoscenes,
    "intel5300": intel5300,
    "atheros": atheros,
    "feitcsi": feitcsi,
    "xethru": xethru,
    "esp32": esp32,
    "movesense": movesense,
    "ancortek": ancortek,
    "opensignals": opensignals,
    "umafall": umafall,
    "sisfall": sisfall,
    "empatica": empatica,
    "table": table,
    "dca1000": dca1000,
}


def format_names() -> set[str]:
    """What the manifest's format column may say."""
    return {*FORMATS, *(vendor.name for vendor in VENDORS), *plugin_formats.readers()}


def read_capture(path: Path, options: ReadOptions) -> Capture:
    """Read a file's streams, and refuse one that is not fit to learn from."""
    return read_file(File.from_path(path), options)


def read_file(file: File, options: ReadOptions) -> Capture:
    capture = parse_file(file, options)
    if capture.defect:
        raise CaptureError(capture.defect)
    return capture


def read_start(path: Path, options: ReadOptions) -> Capture:
    """Read a file, or only the first lines of a long text, which show how it is to be read."""
    file = File.from_path(path)
    if file.size > _MAX_TRIAL_BYTES and b"\0" not in file.head:
        start = bytes(file.read_prefix(_MAX_TRIAL_BYTES))
        file = File.from_bytes(file.name, start[: start.rfind(b"\n") + 1] or start)
    return read_file(file, options)


def parse_path(path: Path, options: ReadOptions) -> Capture:
    """Read whatever can be made of a file, even if it has a defect."""
    return parse_file(File.from_path(path), options)


def parse_file(file: File, options: ReadOptions) -> Capture:
    capture = plugin_formats.read(file, options)
    if capture:
        return capture
    if archives.recognises(file) and not _is_document(file):
        return multipart.read(archives.members(file), options, _read_member)
    return _read_built_in(file, options)


def _is_document(file: File) -> bool:
    """Workbooks and NumPy's and ActiGraph's files are zips too."""
    return workbooks.recognises(file) or numpy_files.recognises(file) or gt3x.recognises(file)


def _read_member(file: File, options: ReadOptions) -> Capture:
    if archives.recognises(file) and not _is_document(file):
        raise CaptureError("it is an archive inside an archive. Unpack the outer one.")
    return plugin_formats.read(file, options) or _read_built_in(file, options)


def _read_built_in(file: File, options: ReadOptions) -> Capture:
    if file.size == len(file.head) and not file.head.strip():
        raise CaptureError("it is empty. Copy or capture it again.")
    if workbooks.recognises(file):
        sheets = [File.from_bytes(name, text.encode()) for name, text in workbooks.sheets(file)]
        return multipart.read(sheets, options, _read_plain)
    return _read_plain(file, options)


def _read_plain(file: File, options: ReadOptions) -> Capture:
    unsupported.check(file)
    name = options.format or _recognise(file)
    capture = FORMATS.get(name, table).read(file, options)
    return replace(capture, format=capture.format or name)


def _recognise(file: File) -> str:
    with suppress_warnings():
        for name, format_ in FORMATS.items():
            if format_.recognises(file):
                return name
    raise CaptureError(
        "it holds no samples in a format that harflow reads. Check that it is whole, export it "
        "as CSV, or add a reader for it under plugins."
    )
