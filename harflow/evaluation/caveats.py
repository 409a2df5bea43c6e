"""What a reader must know before they believe a score."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import ceil

import pandas as pd

from harflow.evaluation.fall_metrics import poisson_interval
from harflow.evaluation.metrics import Metrics
from harflow.evaluation.protocols import DESCRIPTIONS, OPTIMISTIC

SIMULATED = "SIMULATED data: this checks the pipeline, not the accuracy on real people."
TOO_FEW_HOURS = "TOO FEW HOURS"
_MANY_UNFAMILIAR = 0.25  # Up to a tenth is usual.


def protocol_caveats(recordings: pd.DataFrame, protocol: str) -> Iterator[str]:
    """Warn if the protocol's score does not hold for unseen people."""
    if protocol in OPTIMISTIC:
        yield (
            f"OPTIMISTIC: {DESCRIPTIONS[protocol]} train and test on the same people, so this "
            "score does not apply to people the model has never seen."
        )
    if protocol == "holdout":
        yield (
            "The repeated splits test a recording several times. The counts per class and subject "
            "include all those tests; the fall and alarm metrics use only each recording's first "
            "test."
        )
    if protocol == "leave_environment_out":
        n_shared = int((recordings.groupby("subject")["environment"].nunique() > 1).sum())
        if n_shared:
            yield (
                f"{n_shared} subjects were recorded in more than one environment, so this is a "
                "score for a new place, not for a new person."
            )


def left_out_caveats(left_out: Iterable[Sequence[str]]) -> Iterator[str]:
    """Name the streams that could not be used, from a pair of stream and reason for each time."""
    by_reason: dict[str, Counter[str]] = defaultdict(Counter)
    for stream, reason in left_out:
        by_reason[reason][stream] += 1
    for reason, counts in by_reason.items():
        streams = (
            f"{stream} of {count} recording{'s' * (count > 1)}"
            for stream, count in sorted(counts.items())
        )
        yield f"LEFT OUT: {', '.join(streams)}, as {reason}"


def familiarity_caveats(unfamiliar: float | None) -> Iterator[str]:
    if unfamiliar and unfamiliar > _MANY_UNFAMILIAR:
        yield (
            f"{100 * unfamiliar:.0f} % of the predictions are unfamiliar to the model. Check the "
            "sensors' units and positions, or adapt the model to a few examples with harflow "
            "adapt."
        )


def alarm_caveats(fall: Metrics, target_per_hour: float) -> Iterator[str]:
    """Warn of recordings that no alarm watched, and of too few hours to show the target rate."""
    if fall.get("unmonitored"):
        yield (
            f"{fall['unmonitored']:.0f} recordings, with {fall['unmonitored_falls']:.0f} falls, "
            "have no usable stream at a sensor position that the fall detector was trained on. "
            "They are left out of the fall metrics, but count towards accuracy."
        )
    hours, most_per_hour = fall.get("hours"), fall.get("false_alarms_per_hour_high")
    if hours is None:
        return
    if not most_per_hour:
        yield (
            "No time is known to be free of falls, so the rate of false alarms cannot be estimated."
        )
    elif not target_per_hour:
        yield (
            "No number of hours can show a false alarm rate of zero: the rate may be as high as "
            f"{most_per_hour:.2g} an hour."
        )
    elif hours < (needed := poisson_interval(0)[1] / target_per_hour):
        yield (
            f"{TOO_FEW_HOURS}: with only {hours:.2g} h without a fall, the false alarm rate may be "
            f"as high as {most_per_hour:.3g} an hour. Showing a rate of {target_per_hour:g} takes "
            f"at least {ceil(needed)} h."
        )
