"""What `harflow score` writes: the measures, tables and report of a run, in a folder by the set."""

from collections.abc import Sequence
from pathlib import Path

from harflow.core.files import write_if_changed
from harflow.core.libraries import LIBRARIES, installed_versions
from harflow.core.text import as_csv
from harflow.evaluation.studies import StudyResults
from harflow.inference.scoring import ScoredDataset
from harflow.report.page import FIGURES, ReportData, make_report
from harflow.workspace.outputs import ScoreFiles
from harflow.workspace.parquet import to_json, to_parquet


def write_score(root: Path, scored: ScoredDataset, warnings: Sequence[str], model: str) -> Path:
    """Write the files, and return their folder. `model` tells where the model came from."""
    scores = scored.scores
    report = ReportData(
        recipe=scores.model,
        scores=scores,
        predictions=scored.predictions,
        alarms=scored.alarms,
        studies=StudyResults(),
        recordings=scored.truth.recordings,
        read_stream=scored.read_stream,
        files=scored.files,
        examples=[],
        gallery={},
        rejected=scored.rejected,
        warnings={"score": warnings},
        versions={"model": model, **installed_versions(["harflow", *LIBRARIES])},
    )
    files = make_report(report) | {
        ScoreFiles.recordings: to_parquet(scored.truth.recordings),
        ScoreFiles.annotations: to_parquet(scored.truth.annotations),
        ScoreFiles.predictions: to_parquet(scored.predictions),
        ScoreFiles.rejected_csv: as_csv([("path", "reason"), *scored.rejected]).encode(),
        ScoreFiles.alarms: to_parquet(scored.alarms),
        ScoreFiles.metrics: to_json(scores.metrics()),
        ScoreFiles.scores: to_json(scores.model_dump(), versioned=True),
    }
    folder = root / ScoreFiles.parent / scored.name
    for earlier in folder.glob(f"{FIGURES}/*.svg"):
        earlier.unlink()
    for name, content in files.items():
        write_if_changed(folder / name, content)
    return folder
