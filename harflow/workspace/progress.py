"""What a run says of itself on standard error."""

from collections.abc import Sequence

from harflow.workspace.run_state import StageSummary
from harflow.workspace.workers import console


def tell(stage: str, outcome: StageSummary, seconds: float) -> None:
    console.print(f"{stage:<9} {outcome} ({seconds:.1f} s)", style="bold")
    _warn(outcome.warnings)


def tell_checks(findings: Sequence[str]) -> None:
    console.print(f"{'check':<9} found {len(findings) or 'nothing'}", style="bold")
    _warn(findings)


def _warn(lines: Sequence[str]) -> None:
    for line in lines:
        console.print(f"  warning: {line}", style="yellow")
