"""Draws simulated.png, the README's picture, from the simulator's files."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

from harflow.captures.manifest import read_manifest
from harflow.captures.recording import read_recording
from harflow.recipes import resolve
from harflow.report.style import COLOURS, styled
from harflow.signals.chain import denoise_streams
from harflow.simulate.dataset import write_dataset

STEPS = {
    "csi": {"csi_ratio": {}, "principal_component": {}, "spectrogram": {}},
    "fmcw": resolve({"recipe": "multisensory"}, Path()).denoise["fmcw"],
    "acc": {},
}
ROWS = {"csi": "Wi-Fi (Hz)", "fmcw": "radar (Hz)", "acc": "worn (m/s²)"}

with TemporaryDirectory() as folder, styled():
    write_dataset(Path(folder), STEPS, subjects=1, rooms=1)
    figure = Figure((9, 3.4), layout="constrained")
    grid = figure.subplots(3, 4, sharex=True, sharey="row")
    for recording, column in zip(read_manifest(Path(folder)), grid.T, strict=True):
        streams = denoise_streams(read_recording(recording.sources).streams, STEPS)
        for stream in streams:
            axes = column[list(ROWS).index(stream.kind)]
            if stream.doppler_hz:
                level_db = 10 * np.log10(stream.power().T / stream.power().max() + 1e-9)
                axes.pcolormesh(stream.time_s, stream.doppler_hz, level_db, vmin=-40, vmax=0)
                axes.set_ylim(-150, 200)
            else:
                axes.set_prop_cycle(color=COLOURS)
                axes.plot(stream.time_s, stream.values, linewidth=0.8)
        column[0].set_title(f"{recording.label.replace('_', ' ')} (SIMULATED)")
        column[-1].set(xlabel="time (s)", xlim=(0.5, 5))
    for axes, name in zip(grid[:, 0], ROWS.values(), strict=True):
        axes.set_ylabel(name)
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
