"""Each stream through the recipe's steps for its kind."""

from pathlib import Path

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.settings import Settings, Steps, StepsByKind, steps_for_streams
from harflow.core.streams import kind_of
from harflow.core.warnings import warn
from harflow.pipeline.channels import ChannelSpec, as_usual, channel_specs
from harflow.recipes import recipes_for
from harflow.signals.chain import combine_streams, denoise_streams
from harflow.workspace.cache import Job
from harflow.workspace.outputs import Denoised, Ingested
from harflow.workspace.parquet import read_frame
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.stream_files import dump_streams, load_streams


@stage
def denoise(context: StageContext, ingested: Ingested) -> Denoised:
    output = Denoised(context.root)
    settings = context.settings
    recordings = read_frame(ingested.recordings)
    _check_recipe_fits(set(map(kind_of, recordings["streams"].explode())), settings)
    channels = channel_specs(recordings, read_frame(ingested.profiles), settings)
    jobs = [
        Job(
            row.recording,
            _denoise,
            row.recording,
            ingested.streams(row.recording),
            channels[row.recording],
            steps_for_streams(settings.denoising(pd.isna(row.label)), row.streams),
            settings.combine,
        )
        for row in recordings.itertuples()
    ]
    context.compute_parts(output.all_streams, jobs)
    return output


def _denoise(
    recording: str,
    file: Path,
    channels: dict[str, ChannelSpec],
    steps: StepsByKind,
    combine: Steps,
) -> bytes:
    denoised = denoise_streams(as_usual(load_streams(file, lazy=True), channels), steps)
    return dump_streams(recording, combine_streams(denoised, combine))


def _check_recipe_fits(kinds: set[str], settings: Settings) -> None:
    wanted = set(settings.denoise)
    if not kinds & wanted:
        others = [name for name in recipes_for(kinds) if name != settings.recipe]
        fix = f"Use --recipe {others[0]}." if others else "Check denoise in params.yaml."
        raise InputError(
            f"The recipe {settings.recipe} is set up for {_listed(wanted) or 'nothing'}, and the "
            f"captures hold only {_listed(kinds)}. {fix}"
        )
    if wanted - kinds:
        warn(f"the recipe ran without {_listed(wanted - kinds)}, which no recording has")
    if kinds - wanted:
        warn(
            f"the recipe has no steps for {_listed(kinds - wanted)}, so those streams were not used"
        )


def _listed(kinds: set[str]) -> str:
    return ", ".join(sorted(kinds))
