"""The checks before training. They look at the champion too, so they are no stage of DVC's."""

from pathlib import Path

from harflow.core.errors import InputError
from harflow.evaluation.data_checks import IngestedData, run_checks
from harflow.tracking.registry import Registry
from harflow.tracking.store import RECORDS, downloaded
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Checked, Ingested, StageSummary
from harflow.workspace.parquet import read_frame


def check(config: Config, ingested: Ingested) -> Checked:
    data = _read_tables(ingested.recordings.parent)
    previous = _champion_data(config.workspace)
    if previous and previous.recordings["simulated"].any() != data.recordings["simulated"].any():
        previous = None
    messages = []
    for finding in run_checks(data, previous):
        if finding.check in config.settings.checks.stop:
            raise InputError(
                f"The check '{finding.check}' stopped the run before training: {finding.text}. "
                "Mend the data, or take it out of checks.stop."
            )
        messages.append(f"{finding.check}: {finding.text}")
    return Checked(StageSummary(warnings=tuple(messages)))


def _champion_data(workspace: Workspace) -> IngestedData | None:
    registry = Registry.open(workspace)
    champion = registry.champion()
    if champion is None:
        return None
    with downloaded(f"runs:/{champion.run_id}/{RECORDS}", registry.store) as folder:
        return _read_tables(folder)


def _read_tables(folder: Path) -> IngestedData:
    names = Ingested.recordings, Ingested.annotations, Ingested.profiles, Ingested.rejected
    recordings, annotations, profiles, rejected = (
        read_frame(folder / Path(name).name) for name in names
    )
    return IngestedData(recordings, annotations, profiles, len(rejected))
