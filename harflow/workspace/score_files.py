"""What `harflow score` writes: the measures, tables and report of a run, in a folder by the set."""

from collections.abc import Sequence
from pathlib import Path

from harflow.core.files import write_if_changed
from harflow.core.libraries import LIBRARIES, installed_versions
from harflow.core.text import as_csv
from harflow.evaluation.studies import StudyResults
from harflow.inference.scoring import ScoredDataset
from harflow.report.page import ReportData, render
from harflow.workspace.outputs import ScoreFiles
from harflow.workspace.parquet import to_json, to_parquet


def write_score(root: Path, scored: ScoredDataset, warnings: Sequence[str], model: str) -> Path:
    """Write the files, and return their folder. `model` tells where the model came from."""
    scores = scored.scores
    report = ReportData(
        recipe=f"{scores.model} on {scored.name}",
        scores=scores,
        predictions=scored.predictions,
        studies=StudyResults(),
        files=scored.files,
        examples=[],
        gallery={},
        rejected=scored.rejected,
        warnings={"score": warnings},
        versions={"model": model, **installed_versions(["harflow", *LIBRARIES])},
    )
    files = {
        ScoreFiles.report: render(report).encode(),
        ScoreFiles.predictions: to_parquet(scored.predictions),
        ScoreFiles.rejected_csv: as_csv([("path", "reason"), *scored.rejected]).encode(),
        ScoreFiles.alarms: to_parquet(scored.alarms),
        ScoreFiles.metrics: to_json(scores.metrics()),
        ScoreFiles.scores: to_json(scores.model_dump(), versioned=True),
    }
    folder = root / ScoreFiles.parent / scored.name
    for name, content in files.items():
        write_if_changed(folder / name, content)
    return folder
