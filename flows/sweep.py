"""From a grid of settings to a comparison of their scores. No model is stored or promoted."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from prefect import flow

from harflow.core.errors import InputError, TransientError
from harflow.evaluation import nested_choice
from harflow.evaluation.nested_choice import Candidate, Choice
from harflow.evaluation.run_comparison import ComparedRun, RunComparison, compare_runs
from harflow.flows.cluster import job_executor
from harflow.flows.private import Private
from harflow.flows.retries import retrying_task
from harflow.flows.server import connected
from harflow.flows.tasks import denoise, extract, fuse, ingest, output_of, segment
from harflow.flows.temporary_server import TemporaryServer
from harflow.report.terminal import escape_controls
from harflow.tracking.sweep_runs import SweepRun
from harflow.workspace import sweep_jobs
from harflow.workspace.config import Config
from harflow.workspace.grid import Grid, Variant
from harflow.workspace.progress import OutputT, console, reported
from harflow.workspace.provenance import result_versions
from harflow.workspace.scratch import in_scratch, scratch_folder

evaluate_headline = retrying_task(sweep_jobs.evaluate_headline)
score_inner_folds = retrying_task(sweep_jobs.score_inner_folds)


class Trial(NamedTuple):
    compared: ComparedRun
    inner_scores: dict[str, float]


class SweepResult(NamedTuple):
    """`failures` tell of the combinations that could not be scored, and are left out."""

    run_id: str
    comparison: RunComparison
    choice: Choice
    failures: list[str]


def run_sweep(grid: Grid, server: TemporaryServer | None = None) -> SweepResult:
    config = grid.variants[0].config
    with config.workspace.locked(), scratch_folder(config), connected(server):
        return sweep(config.workspace.root, Private(grid))


@flow(name="harflow-sweep", validate_parameters=False)
def sweep(folder: Path, private: Private[Grid]) -> SweepResult:
    """Score each combination of the grid in the workspace in `folder`, and compare them."""
    grid = private.value
    with job_executor(grid.variants[0].config.settings.runtime), SweepRun.started(grid) as parent:
        trials, failures = _try_all(grid.variants, parent)
        if len(trials) < 2:
            raise InputError(f"Fewer than two combinations could be scored. {failures[0]}")
        comparison = compare_runs([trial.compared for trial in trials])
        choice = _choose(comparison, trials)
        parent.log_comparison(comparison, choice)
    return SweepResult(parent.run.info.run_id, comparison, choice, failures)


def _try_all(variants: Sequence[Variant], parent: SweepRun) -> tuple[list[Trial], list[str]]:
    """A combination that cannot be scored gives a message, and the others go on."""
    trials, failures, warned = [], [], set[str]()
    for number, variant in enumerate(variants, start=1):
        console.print(f"\n{number} of {len(variants)}: {escape_controls(variant.label)}")
        try:
            config = in_scratch(variant.config, simulated_for=variants[0].config)
            trials.append(_try(variant, config, parent, warned))
        except TransientError:
            raise
        except InputError as error:
            failures.append(f"{variant.label}: {error}")
    return trials, failures


def _try(variant: Variant, config: Config, parent: SweepRun, warned: set[str]) -> Trial:
    def finish(result: OutputT) -> OutputT:
        """Print what a task did, but no warning that an earlier combination has given."""
        output = output_of(result)
        new = tuple(text for text in output.summary.warnings if text not in warned)
        warned.update(new)
        reported(replace(output, summary=replace(output.summary, warnings=new)))
        return output

    ingested = finish(ingest(config))
    denoised = finish(denoise(config, ingested))
    segmented = finish(segment(config, ingested, denoised))
    extracted = finish(extract(config, ingested, denoised, segmented))
    fused = finish(fuse(config, ingested, segmented, extracted))
    finish(evaluate_headline(config, ingested, fused))
    inner_scores = score_inner_folds(config, ingested, fused)

    versions = result_versions(config, ingested)
    report = sweep_jobs.make_report(config, versions)
    return Trial(parent.log_variant(variant, ingested.root, report, versions), inner_scores)


def _choose(comparison: RunComparison, trials: Sequence[Trial]) -> Choice:
    best = max(comparison.runs, key=lambda run: run.macro_f1 or 0).name
    if comparison.data:
        return Choice(best=best, note="that cannot be corrected, as the runs' data differ.")
    if not all(trial.inner_scores for trial in trials):
        return Choice(best=best, note="there are too few subjects to correct for that.")
    truth = trials[0].compared.run.truth
    candidates = {
        run.name: Candidate(trial.compared.run.answers.predictions, trial.inner_scores)
        for run, trial in zip(comparison.runs, trials, strict=True)
    }
    groups = nested_choice.subject_groups(truth.recordings)
    return Choice(best=best, nested=nested_choice.nested_score(candidates, groups, truth.by_time))
