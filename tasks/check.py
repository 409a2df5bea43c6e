"""The checks before training. They look at the champion too, so they are no stage of DVC's."""

from pathlib import Path

from harflow.core.errors import InputError
from harflow.core.settings import Settings
from harflow.evaluation.data_checks import IngestedData, findings
from harflow.tracking import registry, store
from harflow.workspace import stages
from harflow.workspace.folder import Workspace
from harflow.workspace.parquet import read_frame


def check(workspace: Workspace, settings: Settings) -> list[str]:
    before = None
    if champion := registry.champion(workspace):
        with store.downloaded(f"runs:/{champion.run_id}/{store.RECORDS}") as folder:
            before = _data(folder)
    data = _data((workspace.root / stages.RECORDINGS).parent)
    if before and before.recordings["simulated"].any() != data.recordings["simulated"].any():
        before = None
    found = findings(data, before)
    for each in found:
        if each.check in settings.checks.stop:
            raise InputError(
                f"The check '{each.check}' stopped the run before training: {each.text}. Mend the "
                "data, or take it out of checks.stop."
            )
    return [f"{each.check}: {each.text}" for each in found]


def _data(folder: Path) -> IngestedData:
    names = stages.RECORDINGS, stages.ANNOTATIONS, stages.PROFILES, stages.REJECTIONS
    *tables, rejections = (read_frame(folder / Path(name).name) for name in names)
    return IngestedData(tables[0], tables[1], tables[2], len(rejections))
