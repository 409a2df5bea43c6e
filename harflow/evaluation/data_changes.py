"""What a challenger's data has lost of the champion's. A comparison cannot see what is gone."""

from collections.abc import Iterator

import pandas as pd

from harflow.core.streams import sensor_of
from harflow.core.wording import counted
from harflow.evaluation import label_checks
from harflow.evaluation.pairing import Pairing

_MAX_NAMES = 5


def losses(pairing: Pairing) -> Iterator[str]:
    """Name what the champion has learned and the challenger has not."""
    challenger, champion = pairing.challenger, pairing.rival.run
    sensors = set(map(sensor_of, challenger.truth.recordings["streams"].explode()))
    lost = {
        "classes": set() if champion.is_binary else champion.classes - challenger.classes,
        "activities": _lost_activities(pairing) if champion.is_binary else set(),
        "fall labels": set(champion.truth.fall_labels) - set(challenger.truth.fall_labels),
        "sensors": set(champion.scores.sensors) - sensors,
    }
    yield from (f"{kind} {listed(names)}" for kind, names in lost.items() if names)


def objections(pairing: Pairing) -> Iterator[str]:
    """Recordings may come and go, but no class, nor the falls or the other time, may halve."""
    spans, before = pairing.challenger.truth.spans, pairing.rival.run.truth.spans
    amounts = {
        "falls": (len(spans.falls), len(before.falls)),
        "hours without a fall": (spans.exposure["hours"].sum(), before.exposure["hours"].sum()),
    }
    for name, (amount, earlier) in amounts.items():
        if amount < earlier / 2:
            yield (
                f"the new data has {round(amount, 3):g} {name}, under half of the champion's "
                f"{round(earlier, 3):g}"
            )
    shares = _kept_shares(pairing)
    halved = set(shares.index[shares < 0.5])
    if halved:
        yield f"the new data has under half of the champion's examples of {listed(halved)}"


def notes(pairing: Pairing) -> Iterator[str]:
    """Tell what has happened to the champion's recordings."""
    run = pairing.rival.run
    if len(pairing.gone):
        n_falls = run.truth.spans.falls["recording"].isin(pairing.gone).sum()
        yield (
            f"{len(pairing.gone)} of the champion's {len(run.subjects)} recordings are gone, "
            f"with {n_falls} falls"
        )
    n_relabelled = label_checks.count_relabelled(pairing)
    if n_relabelled:
        yield f"the labels of {counted(n_relabelled, 'recording')} have changed"


def listed(names: set[str]) -> str:
    hidden = len(names) - _MAX_NAMES
    return ", ".join(sorted(names)[:_MAX_NAMES]) + (f" and {hidden} more" if hidden > 0 else "")


def _lost_activities(pairing: Pairing) -> set[str]:
    """A fall detector has no class for an activity, but must know it from a fall by any name."""
    shares = _kept_shares(pairing)
    return set(shares.index[shares == 0]) - set(pairing.rival.run.truth.fall_labels)


def _kept_shares(pairing: Pairing) -> pd.Series:
    """For each of the champion's labels, the challenger's examples as a share of its own.

    An example that is still there under another label counts, as the scores judge that.
    """
    truth = pairing.rival.run.truth
    before, shared, today = (
        pd.concat([side.recordings["label"], side.annotations["label"]]).value_counts()
        for side in (truth, truth.only(pairing.shared), pairing.challenger.truth)
    )
    kept = pd.concat([shared, today], axis=1).max(axis=1).reindex(before.index, fill_value=0)
    return kept / before
