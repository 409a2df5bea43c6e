"""Running a paper's experiments, and writing their page and their figures."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from harflow.core.errors import InputError, suggest
from harflow.core.files import write_if_changed
from harflow.core.settings import DERIVED_KINDS
from harflow.core.steps import registered
from harflow.core.streams import kind_of, sensor_of
from harflow.evaluation import caveats
from harflow.evaluation.paper_results import ExperimentResult, PaperResults, RowResult
from harflow.recipes.experiments import Experiment, Paper, PaperProtocol, Row
from harflow.report.paper_page import render_paper
from harflow.report.terminal import escape_controls
from harflow.reproduction.configs import Configs
from harflow.reproduction.lacking import LackingError, check_sensors
from harflow.reproduction.splits import n_folds
from harflow.reproduction.stages import SharedStages
from harflow.reproduction.timing import CLASSIFY
from harflow.reproduction.trials import Trial
from harflow.workspace.outputs import PaperFiles
from harflow.workspace.parquet import to_json
from harflow.workspace.progress import console
from harflow.workspace.scratch import scratch_folder


def reproduce(paper: Paper, configs: Configs) -> PaperResults:
    """Run every experiment, and write the results to the workspace's reports."""
    config = configs.shared()
    check_rows(paper, configs)
    with configs.workspace.locked(), scratch_folder(config), config.plugins.activate():
        stages = SharedStages(config)
        runner = _ExperimentRunner(paper, configs, stages)
        recordings, folders = stages.recordings, map(Path, config.settings.data_folders)
        simulated, n_subjects = bool(recordings["simulated"].any()), recordings["subject"].nunique()
        results = PaperResults(
            recipe=Path(config.settings.recipe).stem,
            source=paper.source,
            published_data=paper.data,
            data=[
                folder.name for folder in folders if configs.workspace.scratch not in folder.parents
            ],
            n_recordings=len(recordings),
            n_subjects=n_subjects,
            n_subject_folds=min(n_subjects, n_folds(config.settings)),
            simulated=simulated,
            by_time=recordings["label"].isna().any(),
            caveats=[*[caveats.SIMULATED] * simulated, *_changes(paper, configs), *stages.caveats],
            experiments={key: runner.run(entry) for key, entry in paper.experiments.items()},
        )
        if not any(row.is_measured for row in results.rows):
            results.check_failures()
            raise LackingError(
                f"No experiment of {paper.source} fits this data: {results.rows[0].missing}. "
                "Give other --data, or reproduce another paper."
            )
        root = configs.workspace.root
        write_if_changed(root / PaperFiles.figures, to_json(results.model_dump(), versioned=True))
        write_if_changed(root / PaperFiles.page, render_paper(results).encode())
    return results


def check_rows(paper: Paper, configs: Configs) -> None:
    """Find a faulty row now, and not after hours of others."""
    with configs.shared().plugins.activate():
        known = [*registered("denoise"), CLASSIFY]
    for key, experiment in paper.experiments.items():
        for name, row in experiment.rows.items():
            try:
                for _, point in experiment.points(row):
                    configs.for_row(point)
            except InputError as error:
                raise InputError(f"paper.experiments.{key}.rows.{name}: {error}") from error
        unknown = [step for part in experiment.steps.values() for step in part if step not in known]
        if unknown:
            raise InputError(
                f"paper.experiments.{key}.steps: there is no denoising step '{unknown[0]}'. "
                f"{suggest(unknown[0], known)}"
            )


def _changes(paper: Paper, configs: Configs) -> Iterator[str]:
    keys = configs.method_changes()
    rows = (row for experiment in paper.experiments.values() for row in experiment.rows.values())
    others = sorted({row.recipe for row in rows if row.recipe})
    if keys:
        text = f"CHANGED: your settings depart from the paper's method in {', '.join(keys)}."
        exception = f" The rows of {' and '.join(others)} use only train.target from your settings."
        yield text + exception * bool(others)


@dataclass(frozen=True)
class _ExperimentRunner:
    paper: Paper
    configs: Configs
    stages: SharedStages

    def run(self, experiment: Experiment) -> ExperimentResult:
        console.print(escape_controls(experiment.title), style="bold")
        protocol = experiment.protocol or self.paper.protocol
        rows = [
            result
            for name, row in experiment.rows.items()
            for position in self._positions(row)
            for result in self._run_row(experiment, protocol, name, position)
        ]
        return ExperimentResult(
            title=experiment.title,
            note=experiment.note,
            protocol=protocol,
            crosses_environments=any(row.crosses_environments for row in experiment.rows.values()),
            measures=experiment.titles,
            x_label=experiment.vary.label if experiment.vary else None,
            is_timing=bool(experiment.steps),
            rows=rows,
        )

    def _positions(self, row: Row) -> Sequence[str | None]:
        """List the data's sensors that the row is to be made for, one at a time."""
        kinds = self.paper.sensors.get(row.each or "", [])
        streams = [name for name in self.stages.streams if kind_of(name) in kinds]
        return sorted(set(map(sensor_of, streams))) or [None]

    def _run_row(
        self, experiment: Experiment, protocol: PaperProtocol, name: str, position: str | None
    ) -> Iterator[RowResult]:
        """Yield a table's line, or each point of a curve."""
        points = list(experiment.points(experiment.rows[name]))
        counts = [point.n_features for _, point in points if point.n_features]
        title = f"{name}: {position}" if position else name
        console.print(f"  {escape_controls(title)}")
        for x, point in points:
            published = point.model_dump(include={"published", "published_unseen"})
            result = RowResult(name=title, x=x, **published)
            with _noting_why_not(result):
                trial = self._trial(point, position)
                result.n_recordings = len(trial.recordings)
                if experiment.steps:
                    result.seconds = trial.seconds(experiment.steps)
                else:
                    _score(result, trial, protocol, counts)
            yield result

    def _trial(self, row: Row, position: str | None) -> Trial:
        sensors = {name: self.paper.sensors[name] for name in row.sensors}
        check_sensors(sensors, {*map(kind_of, self.stages.streams), *DERIVED_KINDS})
        return Trial(self.stages.prepare(self.configs.for_row(row)), row, sensors, position)


def _score(result: RowResult, trial: Trial, protocol: PaperProtocol, counts: list[int]) -> None:
    """Data that cannot be split one way may still be split the other."""
    with _noting_why_not(result):
        result.unseen_subjects = trial.score(trial.predict("loso", counts))
    if protocol == "loso":
        result.paper_protocol = result.unseen_subjects
    else:
        result.paper_protocol = trial.score(trial.predict(protocol, counts))


@contextmanager
def _noting_why_not(result: RowResult) -> Iterator[None]:
    """One row's trouble does not stop the others."""
    try:
        yield
    except LackingError as error:
        result.missing = str(error)
    except InputError as error:
        result.failure = str(error)
