"""The command that scores a stored model on other data."""

import json
from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.models import ModelFile, ModelWorkspace, PluginFiles, load_predictor
from harflow.cli.options import FallLabels, LabelledFolder


def score(
    data: LabelledFolder,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the metrics as one JSON object.")
    ] = False,
    fall_labels: FallLabels = None,
    model_file: ModelFile = None,
    folder: ModelWorkspace = None,
    plugins: PluginFiles = None,
) -> None:
    """Test a trained model on labelled recordings that it was not trained on."""
    from harflow.cli.summary import print_stored_score
    from harflow.core.warnings import collect_warnings, summarise_warnings
    from harflow.inference.scoring import DatasetScorer
    from harflow.report.terminal import escape_controls
    from harflow.tracking.score_runs import log_score
    from harflow.tracking.store import connect
    from harflow.workspace import progress
    from harflow.workspace.folder import Workspace
    from harflow.workspace.score_files import write_score
    from harflow.workspace.workers import single_threaded

    predictor = load_predictor(model_file, folder, plugins or [])
    workspace = Workspace.at(folder or Path())
    with predictor.model.activate(), collect_warnings() as caught, single_threaded():
        scorer = DatasetScorer(predictor, data, fall_labels or [])
        progress.track(map(scorer.predict, scorer.recordings), "score", len(scorer.recordings))
        scored = scorer.finish()
    warnings = summarise_warnings(caught, name_sources=True)
    for warning in [*warnings, *scored.warnings]:
        progress.print_warning(escape_controls(warning))
    files = write_score(workspace.root, scored, warnings, predictor.origin)
    run_id = log_score(connect(workspace), predictor, scored, files)
    if as_json:
        print(json.dumps(scored.scores.metrics()))
    else:
        print_stored_score(workspace, scored.scores, files, run_id)
