"""Each stream through the recipe's steps for its kind."""

from pathlib import Path

from harflow.core.errors import InputError
from harflow.core.settings import Settings, Steps, StepsByKind, steps_for_streams
from harflow.core.streams import kind_of
from harflow.core.warnings import warn
from harflow.recipes import recipes_for
from harflow.signals.chain import combine_streams, denoise_streams
from harflow.workspace.cache import Job
from harflow.workspace.runner import StageContext
from harflow.workspace.stream_files import dump_streams, load_streams, stream_file


def run(work: StageContext) -> None:
    recordings = work.recordings()
    _check_fit({kind_of(name) for name in recordings["streams"].explode()}, work.settings)
    jobs = [
        Job(
            name,
            _denoise,
            name,
            work.path(stream_file("ingest", name)),
            steps_for_streams(work.settings.denoise, streams),
            work.settings.combine,
        )
        for name, streams in zip(recordings["recording"], recordings["streams"], strict=True)
    ]
    for job, content in zip(jobs, work.compute(jobs), strict=True):
        work.write(stream_file("denoise", job.name), content)


def _denoise(recording: str, streams: Path, steps: StepsByKind, combine: Steps) -> bytes:
    clean = denoise_streams(load_streams(streams, defer=True), steps)
    return dump_streams(recording, combine_streams(clean, combine))


def _check_fit(kinds: set[str], settings: Settings) -> None:
    wanted = set(settings.denoise)
    if not kinds & wanted:
        others = [name for name in recipes_for(kinds) if name != settings.recipe]
        fix = f"Use --recipe {others[0]}." if others else "Check denoise in params.yaml."
        raise InputError(
            f"The recipe {settings.recipe} is set up for {_listed(wanted) or 'nothing'}, and the "
            f"captures hold only {_listed(kinds)}. {fix}"
        )
    if absent := wanted - kinds:
        warn(f"the recipe went without {_listed(absent)}, which no recording has")
    if unused := kinds - wanted:
        warn(f"the recipe has no steps for {_listed(unused)}, so those streams went unused")


def _listed(kinds: set[str]) -> str:
    return ", ".join(sorted(kinds))
