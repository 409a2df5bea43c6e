"""The command that fits a stored model to a new person or room."""

from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.models import ModelFile, ModelWorkspace, PluginFiles, load_predictor
from harflow.cli.options import FallLabels, LabelledFolder


def adapt(
    data: LabelledFolder,
    out: Annotated[
        Path,
        typer.Option(
            "--out", metavar="FILE", dir_okay=False, help="Where to write the adapted model."
        ),
    ],
    fall_labels: FallLabels = None,
    model_file: ModelFile = None,
    folder: ModelWorkspace = None,
    plugins: PluginFiles = None,
) -> None:
    """Adapt a trained model to a new person or room, from a few labelled recordings."""
    from threadpoolctl import threadpool_limits

    from harflow.core.errors import InputError
    from harflow.core.warnings import collect_warnings
    from harflow.inference.adaptation import Adapter
    from harflow.inference.model_file import check_target, write_model_file
    from harflow.report.inspection import print_new_warnings
    from harflow.report.terminal import escape_controls

    check_target(out)
    if model_file and out.exists() and model_file.exists() and out.samefile(model_file):
        raise InputError(
            f"--out {out} would overwrite the model that it adapts. Give another name."
        )
    predictor = load_predictor(model_file, folder, plugins or [])
    with predictor.model.activate(), collect_warnings() as caught, threadpool_limits(1):
        adapter = Adapter(predictor, data, fall_labels or [])
        for recording in adapter.recordings:
            adapter.add(recording)
        write_model_file(adapter.finish(), out)
    print_new_warnings(caught, set())

    counts = sorted(adapter.counts.items())
    lines = {
        "Adapted": [f"{name} ({count})" for name, count in counts if name in predictor.classes],
        "New": [f"{name} ({count})" for name, count in counts if name not in predictor.classes],
        "Kept": [name for name in predictor.classes if name not in adapter.counts],
        "Model": [str(out)],
    }
    for title, entries in lines.items():
        if entries:
            print(f"{title:<9}{escape_controls(', '.join(entries))}")
