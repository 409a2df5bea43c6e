"""What commands say of a capture: its streams, and what was repaired."""

import math
import sys
from typing import Any

from harflow.captures.capture import Capture
from harflow.captures.read_options import advised_option
from harflow.core.warnings import DataWarning, summarise_warnings
from harflow.report import terminal
from harflow.report.terminal import escape_controls


def add_option_advice(message: str) -> str:
    """If a message points to a manifest column, append the equivalent command-line option."""
    option = advised_option(message)
    return (
        f"{message} On the command line, use --{option.replace('_', '-')}." if option else message
    )


def print_new_warnings(caught: list[DataWarning], printed: set[str]) -> None:
    """Print each kind of warning once, and empty `caught`, or they would pile up."""
    new = (warning for warning in caught if warning.text not in printed)
    for message in summarise_warnings(new, name_sources=True):
        print(f"warning: {add_option_advice(message)}", file=sys.stderr)
    printed |= {warning.text for warning in caught}
    caught.clear()


def describe(capture: Capture, warnings: list[str]) -> dict[str, Any]:
    """Summarise a capture's streams.

    `samples` counts those in the file, `kept` those left after repairs, and `shape` is that of one
    sample.
    """
    streams = []
    for stream in capture.streams:
        has_rate = math.isfinite(stream.rate_hz)
        streams.append(
            {
                "name": stream.name,
                "kind": stream.kind,
                "samples": capture.samples[stream.name],
                "kept": len(stream.values),
                "rate_hz": float(f"{stream.rate_hz:.6g}") if has_rate else None,
                "duration_s": round(stream.end_s - float(stream.time_s[0]), 6)
                if has_rate
                else None,
                "unit": stream.unit,
                "shape": list(stream.values.shape[1:]),
            }
        )
    return {"format": capture.format, "streams": streams, "warnings": warnings}


def show(name: str, description: dict[str, Any]) -> None:
    console = terminal.console()
    console.print(escape_controls(f"{name}: {description['format']}"), style="bold")
    table = terminal.table("stream", "samples", "kept", "rate (Hz)", "length (s)", "unit", "shape")
    for stream in description["streams"]:
        table.add_row(
            escape_controls(stream["name"]),
            *(f"{stream[key]:,}" for key in ("samples", "kept")),
            "unknown" if stream["rate_hz"] is None else f"{stream['rate_hz']:,g}",
            "unknown" if stream["rate_hz"] is None else f"{stream['duration_s']:,.2f}",
            stream["unit"],
            " x ".join(map(str, stream["shape"])),
        )
    console.print(table)
    for warning in description["warnings"]:
        console.print(escape_controls(f"warning: {warning}"), style="yellow")
