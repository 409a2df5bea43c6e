"""Numbers and lists as they stand in a sentence."""

from collections.abc import Sequence


def counted(count: float, noun: str) -> str:
    plural = f"{noun[:-1]}ies" if noun.endswith("ty") else f"{noun}s"
    return f"{count:.0f} {noun if round(count) == 1 else plural}"


def in_prose(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def percent(share: float | None) -> str:
    return "n/a" if share is None else f"{100 * share:.1f}\N{NO-BREAK SPACE}%"


def signed(difference: float) -> str:
    return f"{round(difference, 3) + 0:+.3f}"


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"
