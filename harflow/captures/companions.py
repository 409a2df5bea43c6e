"""The names of the files that say how a capture beside them is to be read."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import PurePath

# XeThru's software keeps the duration of a recording in a second file.
XETHRU_META_NAME = "xethru_recording_meta.dat"
# Sensor Logger says in a second file whether its export is from iOS or Android.
SENSOR_LOGGER_META_NAME = "Metadata.csv"
MAX_CONFIGURATIONS = 20

_CONFIGURATION_NAME = re.compile(r"(?is)(?!\.)(.*?)(\.cfg|_?logfile\.txt|\.mmwave\.json|\.lua)")
_CONFIGURATION_TEXT = re.compile(r"(?i)profileCfg|(API:|ar1\.)(ProfileConfig|select_?c)")
_NOTES_NAME = re.compile(
    rf"(?is).*({re.escape(XETHRU_META_NAME)}|_raw_logfile\.csv|\.setup\.json)",
)
_RAW_SUFFIXES = (".bin", ".dat", ".raw", ".adc", "")
_NUMBERED_STEM = re.compile(r"(?s)(.*_)(\d{1,9})")
# A DCA1000's software starts another file at 1,024 MB, or after the last packet that fits in that.
FULL_PART_BYTES = range(2**30 - 1500, 2**30 + 1500)


def is_configuration(name: str, read_head: Callable[[], str]) -> bool:
    """Whether a file is the chirp configuration of a TI radar."""
    return bool(_CONFIGURATION_NAME.fullmatch(name) and _CONFIGURATION_TEXT.search(read_head()))


def is_sensor_logger_meta(name: str, read_head: Callable[[], str]) -> bool:
    return name == SENSOR_LOGGER_META_NAME and "platform" in read_head()[:2000].lower()


def is_companion(name: str, read_head: Callable[[], str]) -> bool:
    """Whether a file describes a capture, and holds no samples of its own."""
    return (
        bool(_NOTES_NAME.fullmatch(name))
        or is_configuration(name, read_head)
        or is_sensor_logger_meta(name, read_head)
    )


def may_be_raw(name: str) -> bool:
    """Whether a file is named as one of bare samples may be."""
    return _unpacked(name).suffix.lower() in _RAW_SUFFIXES


def previous_part(name: str, size_of: Callable[[str], int]) -> str | None:
    """Name the file that this one continues, if there is a full one with the number before."""
    path = PurePath(name)
    numbered = _NUMBERED_STEM.fullmatch(path.stem)
    previous = f"{numbered[1]}{int(numbered[2]) - 1}{path.suffix}" if numbered else ""
    return previous if previous and size_of(previous) in FULL_PART_BYTES else None


class ConfigurationIndex:
    """The files of one folder that are named like chirp configurations."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names: list[str] = []
        self._by_stem: dict[str, list[str]] = defaultdict(list)
        for match in filter(None, map(_CONFIGURATION_NAME.fullmatch, sorted(names))):
            self._names.append(match[0])
            self._by_stem[match[1].lower()].append(match[0])

    def find(self, capture_name: str, is_valid: Callable[[str], bool]) -> list[str]:
        """List the valid ones with a capture's stem, or else those of the folder.

        The list ends one past `MAX_CONFIGURATIONS`, so that a large folder takes linear time.
        """
        stem = _unpacked(capture_name).stem.lower()
        # TI's software adds these endings to the name that the user gave.
        for shared in (stem, re.sub(r"(_raw)?_\d+$", "", stem)):
            names = list(filter(is_valid, self._by_stem.get(shared, [])))
            if names:
                return names
        return list(islice(filter(is_valid, self._names), MAX_CONFIGURATIONS + 1))


def _unpacked(name: str) -> PurePath:
    return PurePath(name.removesuffix(".gz"))
