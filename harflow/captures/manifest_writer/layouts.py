"""Manifests for public data sets, from the names that their authors gave the files."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from harflow.captures.manifest_writer.drafts import Cells, Draft, LeftOutError, build_draft
from harflow.captures.tables.delimited import split
from harflow.core.errors import InputError, suggest
from harflow.core.text import decode

_HAPT_RATE_HZ = 50
_GLASGOW_LABELS = ("walk", "sit_down", "stand_up", "pick_up", "drink", "fall")
_WIAR_LABELS = """horizontal_arm_wave high_arm_wave two_hands_wave high_throw draw_x draw_tick
toss_paper forward_kick side_kick bend hand_clap walk phone_call drink_water sit_down squat"""
_SISFALL_LABELS = {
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
    draft = build_draft(folder, lambda path: describe(PurePosixPath(folder.resolve().name, path)))
    if describe is _hapt and draft.rows:
        _annotate_hapt(folder, draft)
    _drop_duplicates(draft)
    return draft


def _match_name(pattern: str, example: str, path: PurePosixPath) -> re.Match[str]:
    if match := re.fullmatch(pattern, path.name, re.IGNORECASE):
        return match
    raise LeftOutError(f"the name is not like {example}")


def _label(names: list[str] | tuple[str, ...], number: str) -> str:
    if not 1 <= int(number) <= len(names):
        raise LeftOutError("the name gives an activity that the data set does not have")
    return names[int(number) - 1]


def _umafall(path: PurePosixPath) -> Cells:
    recording, subject, label = _match_name(
        r"UMAFall_(Subject_(\d+)_(?:ADL|Fall)_(.+?)_\d+(?:_[-\d_]+)?)\.csv",
        "UMAFall_Subject_01_ADL_Walking_1_2017-04-14_23-25-21.csv",
        path,
    ).groups()
    return {"recording": recording, "subject": f"s{int(subject):02}", "label": label}


def _sisfall(path: PurePosixPath) -> Cells:
    match = _match_name(r"([DF])(\d\d)_(S[AE]\d\d)_(R\d+)\.txt", "F01_SA01_R01.txt", path)
    group, number, subject, trial = map(str.upper, match.groups())
    # Where a file's name and its person's folder disagree, the folder is right.
    if re.fullmatch(r"S[AE]\d\d", path.parent.name.upper()):
        subject = path.parent.name.upper()
    return {
        "recording": f"{group}{number}_{subject}_{trial}",
        "subject": subject,
        "label": _label(_SISFALL_LABELS[group].split(), number),
        "sensor": "waist",
        "format": "sisfall",
    }


def _wiar(path: PurePosixPath) -> Cells:
    number, trial = _match_name(r"csi_a(\d+)_(\d+)\.dat", "csi_a1_1.dat", path).groups()
    if re.search(r"\d+_(all|raw)data|_factor_", str(path.parent), re.IGNORECASE):
        raise LeftOutError("the studies of distance and height do not say who took part")
    # One volunteer may have several folders, as in volunteerD_1 and volunteerD_2.
    volunteers = re.findall(
        r"volunteer[_ -]?([a-z]|\d+)(?![a-z\d])", str(path.parent), re.IGNORECASE
    )
    return {
        "recording": f"{path.parent.name}_a{number}_{trial}",
        "subject": f"volunteer_{volunteers[-1].lower()}" if volunteers else path.parent.name,
        "label": _label(_WIAR_LABELS.split(), number),
        "sensor": "wifi",
    }


def _glasgow(path: PurePosixPath) -> Cells:
    prefix, code, number, subject, repeated_number = _match_name(
        r"(?:C(\d)_)?((\d)P(\d+)A(\d+)R\d+)\.(?:dat|npz)", "1P36A01R01.dat", path
    ).groups()
    if int(number) != int(repeated_number):
        raise LeftOutError("the name gives two different activities")
    # People are numbered anew in each campaign, whose folder starts with its number.
    matches = (re.match(r"(\d)[ _]", part) for part in path.parent.parts)
    folder_numbers = [match[1] for match in matches if match]
    campaign = prefix or (folder_numbers[-1] if folder_numbers else "")
    campaign_prefix = f"C{campaign}" if campaign else f"{path.parent.name}_"
    return {
        "recording": f"{campaign_prefix.removesuffix('_')}_{code.upper()}",
        "subject": f"{campaign_prefix}P{int(subject):02}",
        "label": _label(_GLASGOW_LABELS, number),
        "environment": f"campaign{campaign}" if campaign else path.parent.name,
        "sensor": "radar",
    }


def _hapt(path: PurePosixPath) -> Cells:
    match = _match_name(r"(acc|gyro)_exp(\d+)_user(\d+)\.txt", "acc_exp01_user01.txt", path)
    quantity = match[1].lower()
    return {
        "recording": f"exp{int(match[2]):02}",
        "subject": f"user{int(match[3]):02}",
        "sensor": "waist",
        "quantity": quantity,
        "unit": "g" if quantity == "acc" else "rad/s",
        "rate_hz": str(_HAPT_RATE_HZ),
    }


def _annotate_hapt(folder: Path, draft: Draft) -> None:
    """Add HAPT's annotations, which give each activity's first and last sample, from one."""
    read_table = partial(_read_hapt_table, folder, draft)
    activity_names = dict(read_table("activity_labels.txt", r"\d+ \w+"))
    recordings = {row["recording"] for row in draft.rows}
    for experiment, _, activity, first, last in read_table("labels.txt", r"\d+( \d+){4}"):
        recording = f"exp{int(experiment):02}"
        if recording in recordings:
            start_s = (int(first) - 1) / _HAPT_RATE_HZ
            end_s = int(last) / _HAPT_RATE_HZ
            times = {"start_s": str(start_s), "end_s": str(end_s)}
            label = activity_names.get(activity, activity)
            draft.annotations.append({"recording": recording, **times, "label": label})


def _read_hapt_table(folder: Path, draft: Draft, name: str, row_pattern: str) -> list[list[str]]:
    path = next((path for path in draft.left_out if PurePosixPath(path).name == name), None)
    if path is None:
        raise InputError(f"{folder} lacks HAPT's {name}. Name the folder that holds RawData.")
    del draft.left_out[path]
    rows = split(decode((folder / path).read_bytes()), " ")
    for row in rows:
        if not re.fullmatch(row_pattern, " ".join(row.cells), re.ASCII):
            raise InputError(
                f"{folder / path}, line {row.line}: it is not as HAPT publishes it. Restore it."
            )
    return [row.cells for row in rows]


def _drop_duplicates(draft: Draft) -> None:
    """Keep one row for each recording and quantity, in case a data set was unpacked twice."""
    first_by_key: dict[tuple[str, str], Cells] = {}
    for row in draft.rows:
        key = row["recording"], row.get("quantity", "")
        if first_by_key.setdefault(key, row) is not row:
            draft.left_out[row["path"]] = "another file has the same name"
    draft.rows = list(first_by_key.values())


_LAYOUTS: dict[str, Callable[[PurePosixPath], Cells]] = {
    "glasgow": _glasgow,
    "hapt": _hapt,
    "sisfall": _sisfall,
    "umafall": _umafall,
    "wiar": _wiar,
}
