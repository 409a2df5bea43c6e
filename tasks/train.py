"""The headline model, fitted on everyone."""

from pathlib import Path

from harflow.captures.capture import Hints
from harflow.core.notes import muted
from harflow.method.card import Card
from harflow.method.learning import Lesson, learn
from harflow.models.storage import dump_model
from harflow.tasks.lessons import lessons, table_for
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.stages import ANNOTATIONS, CARD, MODEL, PROFILES
from harflow.tasks.runtime.tables import read_frame, read_metadata, to_json
from harflow.tasks.runtime.work import Work


def run(work: Work) -> None:
    with muted():
        headline = lessons(work)[0]
    job = Job(
        headline.entrant.name, _train, table_for(headline, work), work.path(ANNOTATIONS), headline
    )
    work.write(MODEL, work.compute_one(job))
    profiles = work.path(PROFILES)
    hints = [
        Hints(**each | {"units": tuple(each["units"])}) for each in read_metadata(profiles)["hints"]
    ]
    card = Card.of(work.settings, work.recordings(), read_frame(profiles), hints)
    work.write(CARD, to_json(card.model_dump(), stamped=True))


def _train(features: Path, annotations: Path, lesson: Lesson) -> bytes:
    models = learn(lesson, read_frame(features), read_frame(annotations))
    return dump_model(next(iter(models.values())))
