"""The checks before training. They look at the champion too, so they are no stage of DVC's."""

from pathlib import Path

from harflow.core.errors import InputError
from harflow.core.settings import Settings
from harflow.evaluation.checks import Data, findings
from harflow.tasks import registry, store
from harflow.tasks.runtime import stages
from harflow.tasks.runtime.tables import read_frame
from harflow.tasks.runtime.workspace import Workspace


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


def _data(folder: Path) -> Data:
    names = stages.RECORDINGS, stages.ANNOTATIONS, stages.PROFILES, stages.REJECTIONS
    *tables, rejections = (read_frame(folder / Path(name).name) for name in names)
    return Data(tables[0], tables[1], tables[2], len(rejections))
