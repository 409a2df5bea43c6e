"""Writing a sweep to MLflow: a parent with the comparison, and a child for each combination."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd
from mlflow.entities import Run, ViewType

from harflow.evaluation.nested_choice import Choice
from harflow.evaluation.results import Scores
from harflow.evaluation.run_comparison import ComparedRun, RunComparison
from harflow.report.comparison import render_comparison
from harflow.report.page import PAGE
from harflow.tracking import values
from harflow.tracking.artifacts import Artifacts
from harflow.tracking.lookup import read_compared
from harflow.tracking.records import PARENT_TAG, RECORDED, SWEEP_TAG, dataset_inputs
from harflow.tracking.run_names import MAX_NAME_LENGTH, data_name, run_name
from harflow.tracking.runs import log_results, result_tags
from harflow.tracking.store import Store, connect
from harflow.workspace.grid import Grid, Variant
from harflow.workspace.outputs import Evaluated, Ingested


@dataclass(frozen=True)
class SweepRun:
    store: Store
    run: Run
    number: int

    @classmethod
    @contextmanager
    def started(cls, grid: Grid) -> Iterator[Self]:
        config = grid.variants[0].config
        store = connect(config.workspace, config.settings)
        store.check_artifacts(config.settings.runtime.mlflow_artifacts)
        latest = store.client.search_runs(
            [store.experiment_id], f"tags.{SWEEP_TAG} LIKE '%'", ViewType.ALL, max_results=1
        )
        number = 1 + sum(int(run.data.tags[SWEEP_TAG]) for run in latest)
        recipes = dict.fromkeys(Path(entry.config.settings.recipe).stem for entry in grid.variants)
        keys = ", ".join(grid.values)
        name = f"sweep {number}: {keys} of {' or '.join(recipes)} on {data_name(config)}"
        with values.started_run(store, name[:MAX_NAME_LENGTH], {SWEEP_TAG: str(number)}) as run:
            params = {f"sweep.{key}": choices for key, choices in grid.values.items()}
            values.log_values(store, run, params, {}, [])
            yield cls(store, run, number)

    def log_variant(
        self, variant: Variant, root: Path, report: Mapping[str, bytes], versions: dict[str, str]
    ) -> ComparedRun:
        """Log the results that the stages have left in `root`."""
        config, store = variant.config, self.store
        scores = Scores.model_validate_json(Evaluated(root).scores.read_bytes())
        name = f"{run_name(config, scores, variant.values)}, sweep {self.number}"
        tags = result_tags(config, scores, versions)
        tags |= {PARENT_TAG: self.run.info.run_id, SWEEP_TAG: str(self.number)}
        with values.started_run(store, name, tags) as child:
            log_results(store, child, config, root, scores, report, versions["data"])
        return read_compared(store, store.client.get_run(child.info.run_id), variant.label)

    def log_comparison(self, comparison: RunComparison, choice: Choice) -> None:
        """The first child's table of recordings tells `harflow forget` whom the page names."""
        client, run_id = self.store.client, self.run.info.run_id
        first = client.get_run(str(comparison.runs[0].id))
        is_simulated = first.data.tags["simulated"] == "true"
        client.update_run(run_id, name="SIMULATED " * is_simulated + self.run.info.run_name)
        client.set_tag(run_id, "simulated", first.data.tags["simulated"])
        best = next(run for run in comparison.runs if run.name == choice.best)
        metrics = {"best_accuracy": best.accuracy, "best_macro_f1": best.macro_f1}
        if choice.nested:
            metrics["nested_accuracy"] = choice.nested.accuracy
            metrics["nested_macro_f1"] = choice.nested.macro_f1
        values.log_values(
            self.store, self.run, {"best": best.label}, metrics, dataset_inputs(first)
        )
        artifacts, catalogue = (
            Artifacts(self.store, self.run.info.artifact_uri),
            RECORDED[Ingested.recordings],
        )
        artifacts.write(catalogue, Artifacts(self.store, first.info.artifact_uri).read(catalogue))
        artifacts.write(PAGE, render_comparison(comparison, choice).encode())
        for name in "runs", "differences":
            client.log_table(
                run_id, pd.DataFrame(comparison.as_json()[name]), f"tables/{name}.json"
            )
