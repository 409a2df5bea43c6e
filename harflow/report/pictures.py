"""A picture of streams, drawn with matplotlib."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harflow.core.errors import InputError
from harflow.core.streams import Stream
from harflow.core.warnings import suppress_warnings
from harflow.report.panels import Panel, columns, panels
from harflow.report.style import COLOURS, styled

_SUFFIXES = (".png", ".svg", ".pdf")
_MAX_POINTS = 4000
_MAX_CURVES = 14


def draw(streams: Sequence[Stream], title: str, path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot: {path} must end in one of {', '.join(_SUFFIXES)}.")
    with styled(), suppress_warnings():
        grid = _arrange([panel for stream in streams for panel in panels(stream)])
        n_rows = len(grid)
        n_columns = max(map(len, grid))
        size = (11 if n_columns == 1 else 14, 0.7 + n_rows * (3.2 if n_rows < 3 else 2.1))
        figure = Figure(size, layout="constrained")
        figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
        axes_grid = figure.subplots(n_rows, n_columns, sharex=True, squeeze=False)
        for row, axes_row in zip(grid, axes_grid, strict=True):
            for panel, axes in zip(row, axes_row, strict=False):
                draw_panel(panel, axes)
            for axes in axes_row[len(row) :]:
                axes.set_visible(False)
        has_rate = all(np.isfinite(stream.rate_hz) for stream in streams)
        if has_rate:
            axes_grid[0, 0].set_xlim(0, max(stream.end_s for stream in streams))
        figure.supxlabel("time (s)" if has_rate else "sample", fontsize=9)
        figure.savefig(path, dpi=110)


def _arrange(all_panels: list[Panel]) -> list[list[Panel]]:
    """Lay out the panels: in one column if they are few, or else in a row for each sensor."""
    if len(all_panels) <= 4:
        return [[panel] for panel in all_panels]
    rows: dict[str, list[Panel]] = {}
    for panel in sorted(all_panels, key=lambda panel: panel.stream.name):
        rows.setdefault(panel.stream.name.rpartition(".")[0], []).append(panel)
    return list(rows.values())


def draw_panel(panel: Panel, axes: Axes, has_colour_bar: bool = True) -> None:
    stream = panel.stream
    if not np.isfinite(stream.rate_hz):
        stream = replace(stream, time_s=np.arange(len(stream.values), dtype=float), rate_hz=1)
    axes.set(title=panel.title, ylabel=panel.y_label.replace("^2", "²").replace("uT", "µT"))
    axes.tick_params(labelbottom=True)
    axes.margins(x=0)
    if panel.rows is None:
        _draw_curves(stream, axes)
        return
    edges_s, power = columns(stream)
    level_db = 10 * np.log10(power.T + 1e-30)
    low_db, top_db = np.nanquantile(level_db, [0.001, 0.999])
    half_row = np.diff(panel.rows).mean() / 2 if len(panel.rows) > 1 else 0.5
    image = axes.imshow(
        level_db - top_db,
        extent=(edges_s[0], edges_s[-1], panel.rows[0] - half_row, panel.rows[-1] + half_row),
        vmin=np.clip(low_db - top_db, -panel.dynamic_range_db, -1),
        vmax=0,
        origin="lower",
        aspect="auto",
    )
    if has_colour_bar:
        axes.figure.colorbar(image, ax=axes, label="dB", pad=0.01, aspect=15)


def _draw_curves(stream: Stream, axes: Axes) -> None:
    """Plot the channels as lines, broken at gaps.

    A long stream is drawn by its extremes, so that no impact is lost.
    """
    step = len(stream.time_s) // _MAX_POINTS + 1
    times, curves = [], []
    for run in stream.runs():
        time_s, values = stream.time_s[run], stream.values[run, :_MAX_CURVES]
        if step > 2:
            first = np.arange(0, len(time_s), step)
            extremes = [extreme.reduceat(values, first) for extreme in (np.minimum, np.maximum)]
            time_s = time_s[first].repeat(2)
            values = np.hstack(extremes).reshape(2 * len(first), -1)
        times += [time_s, np.full(1, np.nan)]
        curves += [values, np.full((1, values.shape[1]), np.nan)]
    axes.set_prop_cycle(color=COLOURS)
    lines = axes.plot(np.concatenate(times), np.concatenate(curves), linewidth=0.8)
    axes.legend(
        lines,
        stream.channels[: len(lines)],
        loc="lower right",
        bbox_to_anchor=(1, 0.97),
        ncols=7,
        frameon=False,
        handlelength=1,
        columnspacing=1,
    )
    axes.grid(alpha=0.25)
