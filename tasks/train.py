"""The headline model, fitted on everyone."""

from pathlib import Path

from harflow.core.notes import muted
from harflow.method.learning import Lesson, learn
from harflow.models.storage import dump_model
from harflow.tasks.lessons import lessons, table_for
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.stages import ANNOTATIONS, MODEL
from harflow.tasks.runtime.tables import read_frame
from harflow.tasks.runtime.work import Work


def run(work: Work) -> None:
    with muted():
        headline = lessons(work)[0]
    job = Job(
        headline.entrant.name, _train, table_for(headline, work), work.path(ANNOTATIONS), headline
    )
    work.write(MODEL, work.compute_one(job))


def _train(features: Path, annotations: Path, lesson: Lesson) -> bytes:
    models = learn(lesson, read_frame(features), read_frame(annotations))
    return dump_model(next(iter(models.values())))
