"""Comparing runs with the first of them: what differs, by how much, and for whom."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import pandas as pd
from pydantic import BaseModel

from harflow.core.errors import InputError
from harflow.core.settings import AlarmSettings
from harflow.evaluation import caveats
from harflow.evaluation.comparability import NotComparableError, find_shared
from harflow.evaluation.metrics import Confusion, accuracy_by_recording
from harflow.evaluation.pairing import Answers, ScoredRun, falls_by_subject
from harflow.evaluation.significance import Difference, holm

RATE = "false_alarms_per_hour"  # the one metric that is no share, and is better if lower
MEASURES = {
    "accuracy": "accuracy",
    "macro_f1": "macro-F1",
    "fall_sensitivity": "fall sensitivity",
    RATE: "false alarms per hour",
}
_ROUNDING = 1e-9
_MIN_CHANGE = 0.0005  # A smaller one would be listed as 0.000.


@dataclass(frozen=True)
class ComparedRun:
    """`label` is what the user called it. Its `settings`, `data` and `code` go by dotted keys."""

    name: str
    label: str
    run: ScoredRun
    run_id: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    data: Mapping[str, Any] = field(default_factory=dict)
    code: Mapping[str, Any] = field(default_factory=dict)

    @property
    def tolerance_s(self) -> float:
        return float(self.settings.get("evaluate.alarm.tolerance_s", AlarmSettings().tolerance_s))


class RunSummary(BaseModel):
    """A run's own scores, on all of its recordings."""

    name: str
    accuracy: float | None
    macro_f1: float | None
    fall_sensitivity: float | None
    false_alarms_per_hour: float | None
    label: str
    id: str | None
    n_recordings: int
    n_subjects: int


class Change(BaseModel):
    """The F1 of a class, or the accuracy of a subject or a recording, in two runs."""

    name: str
    before: float
    after: float
    detail: str = ""


class Pair(BaseModel):
    """A run beside the first. Each list of changes goes from the worst to the best.

    `n_folds` is what the test corrects for. Two stored models have none.
    """

    run: str
    n_recordings: int
    n_subjects: int
    n_folds: int | None
    notes: list[str]
    differences: dict[str, Difference]
    classes: list[Change]
    subjects: list[Change]
    recordings: list[Change]


class RunComparison(BaseModel):
    """`settings`, `data` and `code` have the keys that differ, with a value for each run."""

    runs: list[RunSummary]
    pairs: list[Pair]
    settings: dict[str, list[Any]]
    data: dict[str, list[Any]]
    code: dict[str, list[Any]]
    caveats: list[str]

    def as_json(self) -> dict[str, Any]:
        differences = [
            {"run": pair.run, "measure": measure, **difference.model_dump()}
            for pair in self.pairs
            for measure, difference in pair.differences.items()
        ]
        changes = [pair.model_dump(exclude={"differences"}) for pair in self.pairs]
        return self.model_dump(exclude={"pairs"}) | {"differences": differences, "changes": changes}


def compare_runs(runs: Sequence[ComparedRun]) -> RunComparison:
    """Pair each run with the first. The p-values of a metric are corrected for the many runs."""
    names = _distinct_names(runs)
    pairs = [_pair(runs[0], run, name) for run, name in zip(runs[1:], names[1:], strict=True)]
    for measure in MEASURES:
        tested = [pair.differences for pair in pairs if measure in pair.differences]
        for differences, p in zip(tested, holm([row[measure].p for row in tested]), strict=True):
            differences[measure] = differences[measure].model_copy(update={"p": p})
    scores = runs[0].run.scores
    return RunComparison(
        runs=list(map(_summary, runs, names)),
        pairs=pairs,
        settings=_differing([run.settings for run in runs]),
        data=_differing([run.data for run in runs]),
        code=_differing([run.code for run in runs]),
        caveats=[
            *[caveats.SIMULATED] * scores.simulated,
            *["OPTIMISTIC: these runs were tested on people in their training sets."]
            * scores.optimistic,
        ],
    )


def _distinct_names(runs: Sequence[ComparedRun]) -> list[str]:
    names = [run.name for run in runs]
    return [
        f"{name} (run {position + 1})" if name in names[:position] else name
        for position, name in enumerate(names)
    ]


def _summary(compared: ComparedRun, name: str) -> RunSummary:
    scores = compared.run.scores
    return RunSummary(
        name=name,
        accuracy=scores.headline.pooled["accuracy"],
        macro_f1=scores.headline.pooled["macro_f1"],
        fall_sensitivity=scores.headline.fall.get("sensitivity"),
        false_alarms_per_hour=scores.headline.fall.get(RATE),
        label=compared.label,
        id=compared.run_id,
        n_recordings=scores.n_recordings,
        n_subjects=scores.n_subjects,
    )


def _differing(by_run: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """The keys come from the most general, as a change of recipe changes hundreds."""
    keys = sorted(set().union(*by_run), key=lambda key: (key.count("."), key))
    rows = {key: [values.get(key) for values in by_run] for key in keys}
    return {key: row for key, row in rows.items() if any(value != row[0] for value in row)}


def _pair(first: ComparedRun, second: ComparedRun, name: str) -> Pair:
    try:
        shared = find_shared(first.run, second.run)
    except NotComparableError as error:
        raise InputError(
            f"'{first.label}' and '{second.label}' cannot be compared: {error}"
        ) from error
    truth = first.run.truth.only(shared.names)
    own_names = pd.Series(shared.names.to_numpy(), shared.names)
    both = first.run.answers.renamed(own_names), second.run.answers.renamed(shared.names)
    rows = [_labelled(answers, first.run.subjects) for answers in both]
    confusions = [Confusion.from_predictions(part, truth.by_time) for part in rows]
    before, after = (_table(confusion.per_subject()) for confusion in confusions)
    gains = (after - before).reindex(columns=["accuracy", "macro_f1"])
    notes = [*shared.notes, *_alarm_notes(first, second)]
    if truth.fall_labels and truth.fall_labels == second.run.truth.fall_labels:
        falls = [
            _per_hour(
                falls_by_subject(answers.alarms, first.run.truth, shared.names, run.tolerance_s)
            )
            for answers, run in zip(both, (first, second), strict=True)
        ]
        gains = gains.join(falls[1] - falls[0], how="outer")
    folds = [run.run.scores.n_folds for run in (first, second)]
    n_folds = min((count for count in folds if count > 1), default=None)
    tests = {
        measure: Difference.over_subjects(gains[measure], n_folds, inf if measure == RATE else 1)
        for measure in gains
    }
    recordings = _recording_changes(*rows)
    if not (notes or recordings or gains.abs().gt(_ROUNDING).any(axis=None)):
        notes.append("The two runs score the same on every recording.")
    return Pair(
        run=name,
        n_recordings=len(shared.names),
        n_subjects=truth.recordings["subject"].nunique(),
        n_folds=n_folds,
        notes=notes,
        differences={measure: test for measure, test in tests.items() if test},
        classes=_changes(*(_table(confusion.per_class()).get("f1") for confusion in confusions)),
        subjects=_changes(before.get("accuracy"), after.get("accuracy")),
        recordings=recordings,
    )


def _alarm_notes(first: ComparedRun, second: ComparedRun) -> Iterator[str]:
    fall_labels = first.run.truth.fall_labels
    if fall_labels != second.run.truth.fall_labels:
        yield "The runs count different labels as falls, so their alarms are not compared."
    elif fall_labels and first.tolerance_s != second.tolerance_s:
        yield (
            "The runs match alarms to falls with different tolerances, so the same alarms may "
            "score differently."
        )


def _labelled(answers: Answers, subjects: pd.Series) -> pd.DataFrame:
    rows = answers.predictions.dropna(subset="label")
    return rows.assign(subject=rows["recording"].map(subjects))


def _table(metrics: Mapping[str, Mapping[str, float | None]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(metrics, "index", dtype=float)


def _per_hour(falls: pd.DataFrame) -> pd.DataFrame:
    rates = falls["false_alarms"] / falls["hours"].where(falls["hours"] > 0)
    return pd.DataFrame({"fall_sensitivity": falls["sensitivity"], RATE: rates})


def _changes(
    before: pd.Series | None, after: pd.Series | None, details: Mapping[str, str] | None = None
) -> list[Change]:
    if before is None or after is None:  # Recordings that are only free of falls have no labels.
        return []
    gains = (after - before).sort_values(kind="stable")
    return [
        Change(
            name=name, before=before[name], after=after[name], detail=(details or {}).get(name, "")
        )
        for name in gains.index[gains.abs() >= _MIN_CHANGE]
    ]


def _recording_changes(before: pd.DataFrame, after: pd.DataFrame) -> list[Change]:
    """A clip is right or wrong, so its detail names its label and both predictions."""
    clips = [rows.drop_duplicates("recording", keep=False) for rows in (before, after)]
    details = {
        row.recording: f"{row.label}: predicted {row.predicted_x}, then {row.predicted_y}"
        for row in clips[0].merge(clips[1][["recording", "predicted"]], on="recording").itertuples()
    }
    return _changes(accuracy_by_recording(before), accuracy_by_recording(after), details)
