"""Manifests for public data sets, from the names that their authors gave the files."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from harflow.captures.manifest_writer.drafts import Cells, Draft, LeftOutError, draft
from harflow.captures.tables.delimited import split
from harflow.core.errors import InputError, suggest
from harflow.core.text import decode

_HAPT_HZ = 50
_GLASGOW = ("walk", "sit_down", "stand_up", "pick_up", "drink", "fall")
_WIAR = """horizontal_arm_wave high_arm_wave two_hands_wave high_throw draw_x draw_tick toss_paper
forward_kick side_kick bend hand_clap walk phone_call drink_water sit_down squat"""
_SISFALL = {
    "D": """walk_slowly walk_quickly jog_slowly jog_quickly stairs_slowly stairs_quickly
sit_slowly sit_quickly sit_low_slowly sit_low_quickly collapse_into_chair lie_slowly lie_quickly
turn_in_bed bend_at_knees bend_at_waist get_into_car stumble jump""",
    "F": """fall_forward_slipping fall_backward_slipping fall_sideways_slipping
fall_forward_tripping fall_forward_jogging fall_down_fainting fall_onto_table_fainting
fall_forward_rising fall_sideways_rising fall_forward_sitting_down fall_backward_sitting_down
fall_sideways_sitting_down fall_forward_seated fall_backward_seated fall_sideways_seated""",
}


def from_layout(folder: Path, name: str) -> Draft:
    if name.lower() not in _LAYOUTS:
        raise InputError(f"--layout: there is no layout '{name}'. {suggest(name, _LAYOUTS)}")
    describe = _LAYOUTS[name.lower()]
    # The folder's own name may be that of a person or a campaign.
    found = draft(folder, lambda path: describe(PurePosixPath(folder.resolve().name, path)))
    if describe is _hapt and found.rows:
        _annotate_hapt(folder, found)
    _drop_namesakes(found)
    return found


def _named(pattern: str, example: str, path: PurePosixPath) -> re.Match[str]:
    if match := re.fullmatch(pattern, path.name, re.IGNORECASE):
        return match
    raise LeftOutError(f"the name is not like {example}")


def _activity(names: list[str] | tuple[str, ...], number: str) -> str:
    if not 1 <= int(number) <= len(names):
        raise LeftOutError("the name gives an activity that the data set does not have")
    return names[int(number) - 1]


def _umafall(path: PurePosixPath) -> Cells:
    recording, person, label = _named(
        r"UMAFall_(Subject_(\d+)_(?:ADL|Fall)_(.+?)_\d+(?:_[-\d_]+)?)\.csv",
        "UMAFall_Subject_01_ADL_Walking_1_2017-04-14_23-25-21.csv",
        path,
    ).groups()
    return {"recording": recording, "subject": f"s{int(person):02}", "label": label}


def _sisfall(path: PurePosixPath) -> Cells:
    named = _named(r"([DF])(\d\d)_(S[AE]\d\d)_(R\d+)\.txt", "F01_SA01_R01.txt", path)
    group, number, person, trial = map(str.upper, named.groups())
    # Where a file's name and its person's folder disagree, the folder holds.
    if re.fullmatch(r"S[AE]\d\d", path.parent.name.upper()):
        person = path.parent.name.upper()
    return {
        "recording": f"{group}{number}_{person}_{trial}",
        "subject": person,
        "label": _activity(_SISFALL[group].split(), number),
        "sensor": "waist",
        "format": "sisfall",
    }


def _wiar(path: PurePosixPath) -> Cells:
    number, trial = _named(r"csi_a(\d+)_(\d+)\.dat", "csi_a1_1.dat", path).groups()
    if re.search(r"\d+_(all|raw)data|_factor_", str(path.parent), re.IGNORECASE):
        raise LeftOutError("the studies of distance and height do not say who took part")
    # One volunteer may have several folders, as in volunteerD_1 and volunteerD_2.
    named = re.findall(r"volunteer[_ -]?([a-z]|\d+)(?![a-z\d])", str(path.parent), re.IGNORECASE)
    return {
        "recording": f"{path.parent.name}_a{number}_{trial}",
        "subject": f"volunteer_{named[-1].lower()}" if named else path.parent.name,
        "label": _activity(_WIAR.split(), number),
        "sensor": "wifi",
    }


def _glasgow(path: PurePosixPath) -> Cells:
    prefix, code, number, person, again = _named(
        r"(?:C(\d)_)?((\d)P(\d+)A(\d+)R\d+)\.(?:dat|npz)", "1P36A01R01.dat", path
    ).groups()
    if int(number) != int(again):
        raise LeftOutError("the name gives two different activities")
    # People are numbered anew in each campaign, whose folder starts with its number.
    numbered = [match[1] for part in path.parent.parts if (match := re.match(r"(\d)[ _]", part))]
    campaign = prefix or (numbered[-1] if numbered else "")
    place = f"C{campaign}" if campaign else f"{path.parent.name}_"
    return {
        "recording": f"{place.removesuffix('_')}_{code.upper()}",
        "subject": f"{place}P{int(person):02}",
        "label": _activity(_GLASGOW, number),
        "environment": f"campaign{campaign}" if campaign else path.parent.name,
        "sensor": "radar",
    }


def _hapt(path: PurePosixPath) -> Cells:
    named = _named(r"(acc|gyro)_exp(\d+)_user(\d+)\.txt", "acc_exp01_user01.txt", path)
    quantity = named[1].lower()
    return {
        "recording": f"exp{int(named[2]):02}",
        "subject": f"user{int(named[3]):02}",
        "sensor": "waist",
        "quantity": quantity,
        "unit": "g" if quantity == "acc" else "rad/s",
        "rate_hz": str(_HAPT_HZ),
    }


def _annotate_hapt(folder: Path, found: Draft) -> None:
    """Its labels give the first and last sample of each activity, counted from one."""
    table = partial(_table, folder, found)
    names = dict(table("activity_labels.txt", r"\d+ \w+"))
    recordings = {row["recording"] for row in found.rows}
    for experiment, _, activity, first, last in table("labels.txt", r"\d+( \d+){4}"):
        if (recording := f"exp{int(experiment):02}") in recordings:
            start_s, end_s = (int(first) - 1) / _HAPT_HZ, int(last) / _HAPT_HZ
            times = {"start_s": str(start_s), "end_s": str(end_s)}
            label = names.get(activity, activity)
            found.annotations.append({"recording": recording, **times, "label": label})


def _table(folder: Path, found: Draft, name: str, shape: str) -> list[list[str]]:
    path = next((path for path in found.left_out if PurePosixPath(path).name == name), None)
    if path is None:
        raise InputError(f"{folder} lacks HAPT's {name}. Name the folder that holds RawData.")
    del found.left_out[path]
    rows = split(decode((folder / path).read_bytes()), " ")
    for row in rows:
        if not re.fullmatch(shape, " ".join(row.cells), re.ASCII):
            raise InputError(
                f"{folder / path}, line {row.line}: it is not as HAPT publishes it. Restore it."
            )
    return [row.cells for row in rows]


def _drop_namesakes(found: Draft) -> None:
    """A data set that was unpacked twice must not count twice."""
    first: dict[tuple[str, str], Cells] = {}
    for row in found.rows:
        if first.setdefault((row["recording"], row.get("quantity", "")), row) is not row:
            found.left_out[row["path"]] = "another file has the same name"
    found.rows = list(first.values())


_LAYOUTS: dict[str, Callable[[PurePosixPath], Cells]] = {
    "glasgow": _glasgow,
    "hapt": _hapt,
    "sisfall": _sisfall,
    "umafall": _umafall,
    "wiar": _wiar,
}
