"""The studies of `auto` on the real sets: robustness, with and without axes, and adaptation.

    python benchmarks/studies.py WORKSPACES [SET...]

It remakes the tables of adaptation.md and auto.md in docs/, in five folds of subjects.
"""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from pages import write_tables
from trials import measure_sets, run_stages

from harflow.core.settings import overlay
from harflow.evaluation.studies import UNDISTURBED, StudyResults
from harflow.report.terminal import format_number
from harflow.workspace.outputs import Evaluated, Studied

PARAMS = {
    "evaluate": {"protocol": "subject_kfold"},
    "train": {"models": {"detector": False, "ridge": {"compare_sensors": False}}},
}


def measure(workspace: Path, data: Path) -> dict[str, Any]:
    studies = {"studies": {"robustness": True, "adaptation": True}}
    run_stages(workspace, data, PARAMS | studies, "study")
    result = json.loads(Studied(workspace).studies.read_text())
    if any(title.startswith("turned") for title in result["robustness"]):
        params = overlay(PARAMS, {"frames": {"any_orientation": True}})
        run_stages(workspace, data, params, "evaluate")
        result["any_orientation"] = json.loads(Evaluated(workspace).metrics.read_text())["accuracy"]
    return result


def robustness(results: dict[str, Any]) -> list[list[str]]:
    columns = {}
    for data, result in results.items():
        column = {title: row["accuracy"] for title, row in result["robustness"].items()}
        lacking = [column.pop(title) for title in list(column) if title.startswith("without")]
        column["without the sensor that matters most"] = min(lacking, default=None)
        column["with `any_orientation`, turned or not"] = result.get("any_orientation")
        columns[data] = column
    titles = max(columns.values(), key=len, default={UNDISTURBED: None})
    table = pd.DataFrame(columns, list(titles), dtype=float)
    cells = table.map(format_number, na_action="ignore").fillna("").reset_index(names="recordings")
    return [list(cells), *cells.to_numpy().tolist()]


def adaptation(results: dict[str, Any]) -> list[list[str]]:
    table = [["data", "adapted to a new", "examples a class", "before", "after", "errors removed"]]
    for data, result in results.items():
        for group, by_count in StudyResults.model_validate(result).adaptation.items():
            for row in by_count.values():
                accuracies = (
                    format_number(scores["accuracy"]) for scores in (row.before, row.after)
                )
                removed = f"{100 * (row.error_removed or 0):.0f} %"
                table.append([data, group, f"{row.examples:g}", *accuracies, removed])
    return table


def main() -> None:
    results = measure_sets("studies", measure)
    write_tables("methods/auto.md", {"robustness": robustness(results)})
    write_tables("guides/adaptation.md", {"adaptation": adaptation(results)})


if __name__ == "__main__":
    main()
