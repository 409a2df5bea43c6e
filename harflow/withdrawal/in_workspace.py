"""Finding what a workspace holds of a person: in the cache, the outputs and DVC's local cache."""

import posixpath
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import partial
from hashlib import file_digest
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import pandas as pd

from harflow.captures.manifest import Recording, subject_paths
from harflow.core.errors import InputError
from harflow.withdrawal.person import Erasure, Person, read_keys
from harflow.workspace import cache_index, run_state
from harflow.workspace.dvc_cache import DvcCache
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import (
    Denoised,
    Extracted,
    Fused,
    Ingested,
    PaperFiles,
    ScoreFiles,
    Segmented,
)
from harflow.workspace.stages import OUTPUTS

_CATALOGUES = Path(Ingested.recordings).name, Path(Ingested.files).name
_BY_RECORDING = Ingested.task, Denoised.task, Segmented.task, Extracted.task, Fused.task
# The outputs that are single files have no name in DVC's cache, but their first bytes tell.
_BEGINNINGS = {
    ScoreFiles.report: b"<!doctype html>",
    ScoreFiles.rejected_csv: b"path,reason\n",
    ScoreFiles.mislabelled: b"recording,subject,files,start_s,end_s,label,label_probability,",
}


def catalogues(workspace: Workspace, cache: DvcCache) -> list[pd.DataFrame]:
    """Read each table that says whose recordings are whose, of today and of earlier runs."""
    files = {workspace.root / Ingested.recordings, workspace.root / Ingested.files}
    files |= set(workspace.root.glob(f"{ScoreFiles.parent}/*/{ScoreFiles.predictions}"))
    for listing in cache.listings().values():
        files |= {cache.path(listing[name]) for name in _CATALOGUES if name in listing}
    return list(map(read_keys, sorted(files)))


def erasures(
    workspace: Workspace, cache: DvcCache, person: Person, current: Collection[Recording]
) -> Iterator[Erasure]:
    """`current` are the recordings that the manifests list now."""
    entries = _cache_entries(workspace, {recording.name for recording in current}, person)
    if entries:
        text = f"the cache: {len(entries)} results that are theirs, or that may be"
        yield Erasure(text, partial(_delete, entries))
    derived = _derived_objects(cache, person)
    copies = _capture_copies(cache, person, current)
    if derived or copies:
        text = (
            f"DVC's cache: {len(derived)} versions of outputs, and {len(copies)} copies of their "
            "captures and of the sheets that list them"
        )
        yield Erasure(text, partial(_remove_objects, cache, derived | copies))
    outputs = _output_files(workspace, person)
    if outputs:
        folders = {"/".join(file.relative_to(workspace.root).parts[:2]) for file in outputs}
        text = f"the outputs: {len(outputs)} files in {', '.join(sorted(folders))}"
        yield Erasure(text, partial(_delete, outputs))


def forget_last_run(workspace: Workspace, person: Person) -> None:
    """Its state and the cache's indexes quote the names of recordings."""
    run_state.discard(workspace)
    for folder in workspace.cache_folder.glob("*/"):
        index = cache_index.read_index(folder) if folder.name in _BY_RECORDING else {}
        others = {key: used for key, used in index.items() if used.job not in person.recordings}
        cache_index.write_index(folder, others)


def _cache_entries(workspace: Workspace, current: set[str], person: Person) -> list[Path]:
    """An entry does not say whose it is. So only those stay that the index gives to another."""
    others = current - person.recordings
    kept = {
        workspace.cache_folder / stage / name
        for stage in _BY_RECORDING
        for name, used in cache_index.read_index(workspace.cache_folder / stage).items()
        if used.job in others
    }
    return sorted(set(workspace.cache_folder.glob("*/*")) - kept)


def _output_files(workspace: Workspace, person: Person) -> list[Path]:
    outputs = [workspace.root / name for name in (*OUTPUTS, "dvc_plots")]
    derived = []
    for output in [*outputs, *workspace.root.glob(f"{ScoreFiles.parent}/*")]:
        folder, files = (
            (output, output.rglob("*")) if output.is_dir() else (output.parent, [output])
        )
        by_name = {file.relative_to(folder).as_posix(): file for file in files}
        derived += [by_name[name] for name in person.derived_files(by_name)]
        derived += output.rglob(".*.partial")
    papers = (workspace.root / name for name in (PaperFiles.page, PaperFiles.figures))
    derived += (file for file in papers if file.is_file() and person.is_in_text(file.read_bytes()))
    derived += filter(Path.is_file, workspace.stages_scratch.rglob("*"))  # A crash may leave these.
    return sorted(derived)


def _derived_objects(cache: DvcCache, person: Person) -> set[str]:
    """A file that is also part of a model without them, as kernels are, has nothing of theirs."""
    listings = cache.listings().values()
    derived: set[str] = set()
    unrelated: set[str] = set()
    for listing in listings:
        if "warnings.parquet" in listing or "subjects.json" in listing:
            # Most parts of tables are in many listings, and need be read only once.
            files = {
                name: cache.path(md5)
                for name, md5 in listing.items()
                if not ("/" in name and (md5 in derived or md5 in unrelated))
            }
            theirs = person.derived_files(files)
            derived |= {listing[name] for name in theirs}
            unrelated |= {listing[name] for name in files.keys() - theirs}
    for md5 in cache.files().difference(*(listing.values() for listing in listings)):
        name = _name_by_content(cache.path(md5))
        derived |= {md5 for _ in person.derived_files({name: cache.path(md5)})}
    return derived - unrelated


def _name_by_content(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(1000)
    names = (name for name, beginning in _BEGINNINGS.items() if head.startswith(beginning))
    name = next(names, "")
    return "" if name == ScoreFiles.report and b"harflow: " not in head else name


def _capture_copies(cache: DvcCache, person: Person, current: Collection[Recording]) -> set[str]:
    """A copy stays if a listed capture has its content, or if the captures are links to copies."""
    if cache.is_linked_to:
        return set()
    copies = set()
    for listing in cache.listings().values():
        for name in filter(_is_manifest, listing):
            folder = posixpath.dirname(name)
            paths = _their_paths(cache.path(listing[name]), name, person)
            if paths:
                files = {posixpath.normpath(posixpath.join(folder, path)) for path in paths}
                files |= {
                    file for file in filter(_is_sheet, listing) if posixpath.dirname(file) == folder
                }
                copies |= {listing[file] for file in files & listing.keys()}
    copies &= cache.files()
    sizes = {cache.path(md5).stat().st_size for md5 in copies}
    listed = (source.path for recording in current for source in recording.sources)
    return copies - {_md5(path) for path in listed if path.stat().st_size in sizes}


def _their_paths(manifest: Path, name: str, person: Person) -> list[str]:
    """Among several data sets, a subject's name starts with that of its set's folder."""
    folder = PurePosixPath("raw", name).parent.name
    in_sets = [subject.partition("/") for subject in person.subjects if "/" in subject]
    subjects = {subject for dataset, _, subject in in_sets if dataset.endswith(folder)}
    with TemporaryDirectory() as scratch, suppress(InputError, FileNotFoundError):
        sheet = Path(shutil.copyfile(manifest, Path(scratch, posixpath.basename(name))))
        names = subjects or ({*person.subjects} if folder == "raw" or not in_sets else set())
        return [path for subject, path in subject_paths(sheet) if subject in names]
    return []


def _is_manifest(name: str) -> bool:
    return _is_sheet(name) and posixpath.basename(name).lower().startswith("manifest")


def _is_sheet(name: str) -> bool:
    path = PurePosixPath(name.lower())
    return path.stem in ("manifest", "annotations") and path.suffix in (".csv", ".xlsx")


def _md5(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "md5").hexdigest()


def _remove_objects(cache: DvcCache, objects: set[str]) -> None:
    """A listing goes too, if it names one of them."""
    listings = cache.listings().items()
    cache.remove([*objects, *(md5 for md5, files in listings if objects & {*files.values()})])


def _delete(files: Iterable[Path]) -> None:
    for file in files:
        file.unlink(missing_ok=True)
