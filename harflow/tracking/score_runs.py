"""Writing the score of a stored model to MLflow."""

from hashlib import sha256
from pathlib import Path

from harflow.core.libraries import installed_versions
from harflow.inference.predictor import Predictor
from harflow.inference.scoring import ScoredDataset
from harflow.tracking import values
from harflow.tracking.run_names import MAX_NAME_LENGTH
from harflow.tracking.store import Store


def log_score(store: Store, predictor: Predictor, scored: ScoredDataset, files: Path) -> str:
    """Log a run with the folder of `files` as its artifacts, and return its id."""
    scores = scored.scores
    model_digest = sha256(predictor.model.skops_file).hexdigest()[:12]
    digest = scored.truth.digest()
    versions = {"model": model_digest, "data": digest, **installed_versions(["harflow"])}
    tags = values.run_tags(scores.model, scores, versions)
    name = f"{scores.name_prefix}score on {scored.name}, {scores.model}, {predictor.origin}"
    params = {"recipe": scores.model, "protocol": scores.protocol, "source": predictor.origin}
    params["evaluate.alarm.tolerance_s"] = str(predictor.card.alarm.tolerance_s)
    dataset = values.dataset_input(scored.name, str(scored.folder), digest, scores, "eval")
    with values.started_run(
        store, values.distinct_name(store, name[:MAX_NAME_LENGTH], tags), tags
    ) as run:
        run_id: str = run.info.run_id
        values.log_values(store, run, params, values.headline_metrics(scores), [dataset])
        store.client.log_artifacts(run_id, str(files))
        values.log_tables(store, run_id, scores)
    return run_id
