"""A run's data, and finding its recordings in another run's by their content."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class IngestedData:
    """The tables of ingest. `profiles` has a row for each stream of each recording."""

    recordings: pd.DataFrame
    annotations: pd.DataFrame
    profiles: pd.DataFrame
    rejected: int

    @property
    def rejected_share(self) -> float:
        return self.rejected / (self.rejected + len(self.recordings))


def match_recordings(data: IngestedData, other: IngestedData) -> pd.Series:
    """Find the name in `other` of each recording that has one of its streams there.

    The first release stored no digests of streams. Their statistics stand in, and then the names.
    """
    has_digests = all("stream_digests" in side.recordings for side in (data, other))
    keys = (_numbered(_content_keys(side, has_digests)) for side in (data, other))
    pairs = pd.merge(*keys, on=["key", "copy"], suffixes=("", "_there"))
    pairs = pairs[["recording", "recording_there"]]
    pairs = pairs.value_counts().reset_index().drop(columns="count")
    if not has_digests:
        names = data.recordings["recording"]
        names = names[names.isin(other.recordings["recording"])]
        pairs = pd.concat([pairs, pd.DataFrame({"recording": names, "recording_there": names})])
    pairs = pairs.drop_duplicates("recording").drop_duplicates("recording_there")
    return pairs.set_index("recording")["recording_there"]


def subjects_as_in(data: IngestedData, other: IngestedData) -> pd.Series | None:
    """Group the recordings into people as `other` does, if a person has been split or joined.

    A recording that `other` lacks goes with most of its subject's.
    """
    subjects = data.recordings["subject"]
    names_there = data.recordings["recording"].map(match_recordings(data, other))
    there = names_there.map(other.recordings.set_index("recording")["subject"])
    pairs = pd.DataFrame({"here": subjects, "there": there}).value_counts().reset_index()
    if pairs["here"].is_unique and pairs["there"].is_unique:
        return None
    commonest = pairs.drop_duplicates("here").set_index("here")["there"]
    return there.fillna(subjects.map(commonest)).fillna(subjects)


def _content_keys(data: IngestedData, has_digests: bool) -> pd.DataFrame:
    if has_digests:
        streams = data.recordings.explode("stream_digests", ignore_index=True)
        return streams[["recording"]].assign(key=streams["stream_digests"])
    keys = [f"{row.level:.9g} {row.motion:.9g}" for row in data.profiles.itertuples()]
    return data.profiles[["recording"]].assign(key=pd.array(keys, "str"))


def _numbered(keys: pd.DataFrame) -> pd.DataFrame:
    """A subject may have one capture twice, and then the copies are matched in turn."""
    return keys.assign(copy=keys.groupby("key").cumcount())
