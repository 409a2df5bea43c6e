"""The headline model, fitted on everyone."""

from pathlib import Path

from harflow.core.notes import muted
from harflow.models.lineup import Entrant, fit, lineup
from harflow.models.storage import dump_model
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.stages import FUSED, MODEL
from harflow.tasks.runtime.tables import read_frame, read_metadata
from harflow.tasks.runtime.work import Work


def run(work: Work) -> None:
    features = work.path(FUSED)
    with muted():
        headline = lineup(work.settings.train, read_metadata(features)["streams"])[0]
    job = Job(headline.name, _train, features, headline, work.settings.seed)
    work.write(MODEL, work.compute_one(job))


def _train(features: Path, entrant: Entrant, seed: int) -> bytes:
    fitted = fit(entrant, read_frame(features).dropna(subset="label"), seed)
    return dump_model(next(iter(fitted.values())))
