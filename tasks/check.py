"""The checks before training. They look at the champion too, so they are no stage of DVC's."""

from harflow.core.errors import CheckError
from harflow.evaluation.data_checks import run_checks
from harflow.tracking.records import current_data, stored_data
from harflow.tracking.registry import Registry
from harflow.workspace.config import Config
from harflow.workspace.outputs import Checked, Ingested, StageSummary
from harflow.workspace.progress import print_warning


def check(config: Config, ingested: Ingested) -> Checked:
    data = current_data(ingested.root)
    registry = Registry.open(config.workspace, config.settings)
    registry.store.check_artifacts(config.settings.runtime.mlflow_artifacts)
    registry.claim_name()
    champion = registry.champion()
    previous = stored_data(registry.store, champion) if champion else None
    if champion and previous is None:
        print_warning(
            "the champion's run is deleted, emptied or unreachable, so the data is not compared "
            "with the champion's training data"
        )
    if previous and previous.recordings["simulated"].any() != data.recordings["simulated"].any():
        previous = None
    messages = []
    for finding in run_checks(data, previous):
        if finding.check in config.settings.checks.stop:
            raise CheckError(
                f"The check '{finding.check}' stopped the run before training: {finding.text}. Fix "
                "the data, or remove the check from checks.stop."
            )
        messages.append(f"{finding.check}: {finding.text}")
    return Checked(StageSummary(warnings=tuple(messages)))
