"""One person in all that harflow has stored, under each name that they and their files have had."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from html import unescape
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd
import pyarrow as pa

from harflow.core.errors import InputError, suggest
from harflow.inference.card import has_digest
from harflow.inference.model_file import CARD, ESTIMATOR, KERNELS, PROBE
from harflow.workspace.outputs import ScoreFiles
from harflow.workspace.parquet import open_parquet

TIMELINES = "figures/timeline"  # Each shows one recording.

_KEYS = ["subject", "recording", "path", "stream_digests"]
_TEXTS = "scores.json", "subjects.json", "rejected.csv", "mislabelled.csv", "index.html"


class Erasure(NamedTuple):
    """A step of forgetting a person: what it will do, and the function that does it."""

    description: str
    carry_out: Callable[[], object]


@dataclass(frozen=True)
class Person:
    """`paths` are those of their captures, and `digests` those of their streams."""

    subjects: frozenset[str]
    recordings: frozenset[str]
    paths: frozenset[str]
    digests: frozenset[str]

    @classmethod
    def find(cls, subject: str, tables: Sequence[pd.DataFrame]) -> Self:
        """Search tables of recordings, files or predictions. Content gives away other names."""
        rows = pd.concat([pd.DataFrame(columns=_KEYS), *tables])[_KEYS]
        rows = rows.explode("stream_digests").drop_duplicates()
        is_named = rows["subject"] == subject
        if not is_named.any():
            known = set(rows["subject"].dropna())
            advice = suggest(subject, known) if known else "The workspace has no results."
            raise InputError(
                f"No stored table has a subject '{subject}', who may have been forgotten already. "
                f"{advice}"
            )
        digests = frozenset(rows["stream_digests"][is_named].dropna())
        has_their_content = rows["stream_digests"].isin(digests)
        # A recording that was once filed under someone else does not make that name theirs.
        others = rows["subject"][rows["stream_digests"].notna() & ~has_their_content]
        subjects = frozenset([subject, *set(rows["subject"][has_their_content]) - set(others)])
        recordings = frozenset(
            rows["recording"][rows["subject"].isin(subjects) | has_their_content]
        )
        paths = frozenset(rows["path"][rows["recording"].isin(recordings)].dropna())
        return cls(subjects, recordings, paths, digests)

    def rows(self, table: pd.DataFrame) -> pd.Series:
        """Tell which rows are theirs, by the surest of the columns that the table has."""
        if "subject" in table:
            is_theirs = table["subject"].isin(self.subjects)
            if "stream_digests" in table:
                is_theirs |= ~table["stream_digests"].map(self.digests.isdisjoint).astype(bool)
            return is_theirs
        if "recording" in table:
            return table["recording"].isin(self.recordings)
        return table.reindex(columns=["path"])["path"].isin(self.paths)

    def is_in_text(self, content: bytes) -> bool:
        text = unescape(content.decode(errors="replace"))
        names = {*self.subjects, *self.recordings, *self.paths}
        names |= {json.dumps(name)[1:-1] for name in self.subjects}
        pattern = rf"(?<!\w)({'|'.join(map(re.escape, names))})(?!\w)"
        return bool(names and re.search(pattern, text))

    def derived_files(self, files: Mapping[str, Path]) -> set[str]:
        """Of one output's files, by their names in it, pick those that hold something of theirs."""
        files = {name: file for name, file in files.items() if file.is_file()}
        tables = (name for name in files if name.endswith(".parquet"))
        derived = {name for name in tables if self.rows(read_keys(files[name])).any()}
        # A name such as 3 is in any page. Beside predictions without them, only a path counts.
        is_unscored = ScoreFiles.predictions in files.keys() - derived
        named = replace(self, subjects=frozenset(), recordings=frozenset()) if is_unscored else self
        texts = (name for name in files if Path(name).name in _TEXTS)
        derived |= {name for name in texts if named.is_in_text(files[name].read_bytes())}
        if ScoreFiles.report in derived:
            derived |= {name for name in files if name.startswith(TIMELINES)}
        if CARD in files and self._was_trained_on(files[CARD]):
            derived |= files.keys() & {CARD, ESTIMATOR, KERNELS, PROBE}
        return derived

    def _was_trained_on(self, card_file: Path) -> bool:
        """A model of the first release does not list its recordings, so it may have been."""
        listed = json.loads(card_file.read_bytes()).get("training_digests")
        if not (listed and self.digests):
            return not listed
        return any(has_digest(listed, digest) for digest in self.digests)


def read_keys(source: Path | bytes) -> pd.DataFrame:
    """Read the columns that tell whose a table's rows are. Only harflow's tables have any."""
    try:
        with open_parquet(source) as file:
            is_harflows = b"harflow" in (file.metadata.metadata or {})
            names = [name for name in file.schema_arrow.names if name in _KEYS]
            table = file.read(names if is_harflows else [], use_threads=False)
            return table.to_pandas(use_threads=False)
    except (InputError, pa.ArrowInvalid):
        return pd.DataFrame()
