"""Writing the score of a stored model to MLflow."""

from hashlib import sha256
from pathlib import Path

from harflow.core.libraries import installed_versions
from harflow.inference.predictor import Predictor
from harflow.inference.scoring import ScoredDataset
from harflow.tracking import values
from harflow.tracking.store import Store


def log_score(store: Store, predictor: Predictor, scored: ScoredDataset, files: Path) -> str:
    """Log a run with the folder of `files` as its artifacts, and return its id."""
    scores = scored.scores
    model_digest = sha256(predictor.model.skops_file).hexdigest()[:12]
    versions = {"model": model_digest, "data": scored.digest, **installed_versions(["harflow"])}
    tags = values.run_tags(scores.model, scores, versions)
    name = f"{scores.name_prefix}score on {scored.name}, {scores.model}, {predictor.origin}"
    params = {"recipe": scores.model, "protocol": scores.protocol, "source": predictor.origin}
    dataset = values.dataset_input(scored.name, str(scored.folder), scored.digest, scores, "eval")
    with values.started_run(store, name[:240], tags) as run:
        run_id: str = run.info.run_id
        values.log_values(store, run, params, values.headline_metrics(scores), dataset)
        store.client.log_artifacts(run_id, str(files))
        values.log_figures(store, run_id, scores, scored.predictions)
    return run_id
