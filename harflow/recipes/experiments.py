"""What the section `paper` of a recipe may hold. docs/guides/reproduce.md explains each key."""

from collections.abc import Collection, Iterable, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, model_validator

from harflow.core.errors import InputError, suggest
from harflow.core.settings import KINDS, Names, overlay
from harflow.core.validation import StrictModel, as_list, validate

PaperProtocol = Literal["kfold", "holdout", "loso"]
Split = Literal["all", "within_environments", "across_environments", "across_days"]
Breakdown = Literal["class", "subject", "environment"]

MEASURES = {
    "accuracy": "accuracy",
    "balanced_accuracy": "balanced accuracy",
    "macro_f1": "macro-F1",
    "fall_f1": "fall F1",
    "fall_precision": "fall precision",
    "fall_sensitivity": "fall sensitivity",
    "fall_specificity": "fall specificity",
    "false_positive_rate": "false positive rate",
    "n_features": "features kept",
    "fold_s": "seconds a fold",
}


def _check_known(names: Iterable[str], known: Collection[str], complaint: str) -> None:
    unknown = [name for name in names if name not in known]
    if unknown:
        raise ValueError(f"{complaint.format(unknown[0])}. {suggest(unknown[0], known)}")


def _by_measure(figures: Any) -> Any:
    return {"accuracy": figures} if isinstance(figures, int | float) else figures


def _by_x(values: Any) -> Any:
    return dict(zip(values, values, strict=True)) if isinstance(values, list) else values


# A table's are by measure, and a curve's by x.
Published = Annotated[dict[str, float], BeforeValidator(_by_measure)]
Values = Annotated[dict[float, Any], BeforeValidator(_by_x)]


class Row(StrictModel):
    """One line of a table, or one curve: a model of the recipe on some sensors, with changes."""

    recipe: str | None = None
    set: dict[str, Any] = Field(default_factory=dict)
    model: str | None = None
    change: dict[str, Any] = Field(default_factory=dict)
    rule: str | None = None
    uses: Names = Field(default_factory=list)
    each: str | None = None
    n_features: PositiveInt | None = None
    rate_hz: PositiveFloat | None = None
    split: Split = "all"
    labels: Names = Field(default_factory=lambda: ["*"])
    except_labels: Names = Field(default_factory=list)
    by: Annotated[list[Breakdown], BeforeValidator(as_list)] = Field(default_factory=list)
    values: Values | None = None
    published: Published = Field(default_factory=dict)
    published_unseen: Published = Field(default_factory=dict)

    @property
    def sensors(self) -> list[str]:
        return [*self.uses, *filter(None, [self.each])]

    @property
    def crosses_environments(self) -> bool:
        return self.split.startswith("across")


class Variation(StrictModel):
    """The x axis of a curve. Each of its `values` goes to the row's `key`, such as `rate_hz`."""

    label: str
    key: str
    values: Values


class Experiment(StrictModel):
    """A table, or curves if it has `vary`, or times if it has `steps` to group into parts."""

    title: str
    note: str = ""
    protocol: PaperProtocol | None = None
    measures: Names = Field(default_factory=lambda: ["accuracy"])
    vary: Variation | None = None
    steps: dict[str, Names] = Field(default_factory=dict)
    rows: Annotated[dict[str, Row], Field(min_length=1)]

    @model_validator(mode="before")
    @classmethod
    def _share_among_rows(cls, content: Any) -> Any:
        """Lay each row over what `all_rows` gives."""
        if not (isinstance(content, dict) and isinstance(content.get("rows"), dict)):
            return content
        content = dict(content)
        shared = content.pop("all_rows", None) or {}
        rows = {name: row or {} for name, row in content["rows"].items()}
        for name, keys in [("all_rows", shared), *rows.items()]:
            if not isinstance(keys, dict):
                raise ValueError(f"'{name}' must have keys and values, such as {{uses: radar}}.")
        return content | {"rows": {name: overlay(shared, row) for name, row in rows.items()}}

    @model_validator(mode="after")
    def _measures_exist(self) -> Self:
        _check_known(self.measures, MEASURES, "there is no metric '{}'")
        for row in self.rows.values():
            keys = [f"{x:g}" for x in row.values or self.vary.values] if self.vary else self.titles
            figures = [*row.published, *row.published_unseen]
            _check_known(
                figures,
                keys,
                "the published figure '{}' matches no column of the experiment's table",
            )
        return self

    @property
    def titles(self) -> dict[str, str]:
        """Those of what is measured: the measures, or the parts that are timed."""
        if self.steps:
            return {part: part for part in [*self.steps, "total"]}
        return {key: MEASURES[key] for key in self.measures}

    def points(self, row: Row) -> Iterator[tuple[float | None, Row]]:
        """Yield the row as it is, or each point of its curve with the row for that point."""
        if self.vary is None:
            yield None, row
            return
        for x, value in (row.values or self.vary.values).items():
            for key in reversed(self.vary.key.split(".")):
                value = {key: value}
            figures = {
                name: {self.measures[0]: by_x[f"{x:g}"]} if f"{x:g}" in by_x else {}
                for name, by_x in row.model_dump(include={"published", "published_unseen"}).items()
            }
            yield x, validate(Row, overlay(row.model_dump(), value) | figures, "paper.vary")


class Paper(StrictModel):
    """`data` describes the paper's own. `sensors` has the kinds of stream that each may be."""

    source: str
    data: str
    protocol: PaperProtocol
    sensors: dict[str, Names] = Field(default_factory=dict)
    experiments: Annotated[dict[str, Experiment], Field(min_length=1)]

    @model_validator(mode="after")
    def _sensors_exist(self) -> Self:
        kinds = (kind for kinds in self.sensors.values() for kind in kinds)
        _check_known(kinds, KINDS, "there is no kind of stream '{}'")
        rows = (row for entry in self.experiments.values() for row in entry.rows.values())
        used = (name for row in rows for name in row.sensors)
        _check_known(used, self.sensors, "'{}' is not one of the paper's sensors")
        return self

    def only(self, wanted: Collection[str]) -> Self:
        """Keep these experiments, or single rows of them, which are named as in `key.row`."""
        rows = {f"{key}.{name}" for key, entry in self.experiments.items() for name in entry.rows}
        for name in wanted:
            if name not in {*self.experiments, *rows}:
                is_row = name.partition(".")[0] in self.experiments
                hint = suggest(name, sorted(rows) if is_row else self.experiments)
                raise InputError(f"--only: the paper has no experiment or row '{name}'. {hint}")
        kept = {}
        for key, entry in self.experiments.items():
            names = [name for name in entry.rows if key in wanted or f"{key}.{name}" in wanted]
            if names:
                kept[key] = entry.model_copy(update={"rows": {n: entry.rows[n] for n in names}})
        return self.model_copy(update={"experiments": kept})
