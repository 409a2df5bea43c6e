"""The report, and the run in MLflow. Publishing the same results again adds nothing."""

from pathlib import Path

from harflow.core.runtime_settings import OperationalSettings
from harflow.core.zips import unzip_files
from harflow.report.page import MISLABELLED, PAGE
from harflow.tracking.runs import find_run, log_run, method_changes
from harflow.tracking.store import connect
from harflow.workspace.fingerprints import Fingerprints
from harflow.workspace.outputs import (
    Denoised,
    Evaluated,
    Extracted,
    Fused,
    Ingested,
    Published,
    Studied,
    Trained,
)
from harflow.workspace.progress import print_warning
from harflow.workspace.provenance import result_versions
from harflow.workspace.report_job import report_job
from harflow.workspace.runner import StageContext, stage


@stage
def publish(
    context: StageContext,
    ingested: Ingested,
    denoised: Denoised,
    extracted: Extracted,
    fused: Fused,
    trained: Trained,
    evaluated: Evaluated,
    studied: Studied,
) -> Published:
    config = context.config
    versions = result_versions(config, ingested)
    recipe = Path(config.settings.recipe).stem
    job = report_job(ingested, denoised, extracted, fused, evaluated, studied, recipe, versions)
    report = unzip_files(context.compute_one(job))
    context.write(context.root / Published.report, report[PAGE])
    context.write(context.root / Published.mislabelled, report[MISLABELLED])

    store = connect(config.workspace, config.settings)
    store.check_artifacts(config.settings.runtime.mlflow_artifacts)
    # Two runs have one key only if their study, settings, data, code and results are all the same.
    key = Fingerprints().digest(
        store.study_id,
        config.settings.model_dump(exclude=set(OperationalSettings.model_fields)),
        versions,
        [evaluated.scores, evaluated.predictions, trained.estimator],
    )
    changes = method_changes(store, config.settings)
    if changes:
        print_warning(
            f"the method {recipe} has changed since the last run: {'; '.join(changes)}. So scores "
            "may differ on the same data. Stored models keep their answers."
        )
    earlier = find_run(store, key)
    run_id = earlier or log_run(store, config, trained, report, versions, key)
    context.count_job("MLflow run", computed=earlier is None)
    return Published(context.root, run_id=run_id)
