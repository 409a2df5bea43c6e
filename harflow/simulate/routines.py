"""A person who does one thing after another, on a loop about the room."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from harflow.core.streams import FloatArray
from harflow.simulate import activities
from harflow.simulate.activities import Gait, Motion, ease, posed
from harflow.simulate.body import Body, Person, Pose

Annotation = tuple[float, float, str]

CENTRE_M, RADIUS_M = np.array([3.2, 0, 0]), 1.2
STILL = "still"
_LONGEST_PAUSE_S, _SPELL_S, _BETWEEN_FALLS_S = 4, 120, 1800


@dataclass(frozen=True)
class Act:
    """A motion from standing to standing, and the label of each part with its end."""

    motion: Callable[[FloatArray], Motion]
    parts: tuple[tuple[float, str], ...]

    @property
    def duration_s(self) -> float:
        return self.parts[-1][0]


def walking(duration_s: float, gait: Gait | None = None, label: str = "walk") -> Act:
    motion = partial(activities.walk, walking_s=duration_s - 0.8, gait=gait or Gait())
    return Act(motion, ((duration_s, label),))


def standing(duration_s: float) -> Act:
    return Act(lambda time_s: Motion(*[0 * time_s] * 4), ((duration_s, STILL),))


def falling(lying_s: float) -> Act:
    return _there_and_back(activities.fall, (2.0, "fall"), lying_s, (4.0, "get_up"))


def _there_and_back(
    motion: Callable[[FloatArray], Motion],
    there: tuple[float, str],
    held_s: float,
    back: tuple[float, str],
) -> Act:
    turn_s, end_s = there[0] + held_s, there[0] + held_s + back[0]

    def undone(time_s: FloatArray) -> Motion:
        return Motion(*np.array(astuple(motion(time_s))) * (1 - ease(time_s, turn_s, end_s)))

    return Act(undone, (there, (turn_s, STILL), (end_s, back[1])))


def _chores(rng: np.random.Generator) -> Iterator[Act]:
    """Each of them in a new order every time, with a pause after each."""
    while True:
        sitting = _there_and_back(
            activities.sit, (2.3, "sit"), rng.uniform(1.5, 3), (1.8, "stand_up")
        )
        acts = [walking(rng.uniform(3, 6)), sitting, Act(activities.pick_up, ((2.9, "pick_up"),))]
        for index in rng.permutation(len(acts)):
            yield acts[index]
            yield standing(rng.uniform(1.5, _LONGEST_PAUSE_S))


def day(duration_s: float, rng: np.random.Generator, rests: bool = True) -> list[Act]:
    """Spells of chores with long rests between. The first has a fall, and few others."""
    acts, chores, fall_s = [standing(2)], _chores(rng), rng.uniform(0, 0.5 * min(duration_s, 90))
    rest_s = float(_SPELL_S)
    while (now_s := sum(act.duration_s for act in acts)) < duration_s:
        if now_s > fall_s:
            acts += [falling(rng.uniform(2, 4)), standing(2)]
            fall_s = now_s + rng.exponential(_BETWEEN_FALLS_S)
        elif rests and now_s > rest_s:
            acts.append(standing(rng.uniform(1, 15) * _SPELL_S))
            rest_s = now_s + acts[-1].duration_s + _SPELL_S
        else:
            acts += [next(chores), next(chores)]
    return acts


def follow(
    acts: Sequence[Act], person: Person, duration_s: float, rng: np.random.Generator
) -> tuple[Body, list[Annotation]]:
    """The body that does these acts at its own pace, and what it does when."""
    starts = np.cumulative_sum([act.duration_s for act in acts], include_initial=True)
    gone = np.cumulative_sum(
        [act.motion(np.array([act.duration_s + 9])).forward[0] for act in acts],
        include_initial=True,
    )
    first_rad, breathing_hz = rng.uniform(0, 2 * np.pi), rng.uniform(0.2, 0.3)

    def pose(time_s: FloatArray) -> Pose:
        own = time_s * person.pace
        # An act fades in and out, so it counts for a second to either side.
        first = max(np.searchsorted(starts, own.min() - 1) - 1, 0)
        total = np.zeros((4, len(own)))
        total[0] = gone[first]
        for act, start in zip(acts[first:], starts[first:], strict=False):
            if start < own.max() + 1:
                total += astuple(act.motion(own - start))
        motion = Motion(*total)
        angle_rad = first_rad + motion.forward * person.height_m / RADIUS_M
        around = np.column_stack([np.cos(angle_rad), np.sin(angle_rad), 0 * own])
        breath = breathing_hz * time_s
        return posed(motion, person, CENTRE_M + RADIUS_M * around, angle_rad + np.pi / 2, breath)

    return Body(person, pose), list(_annotations(acts, starts, person.pace, duration_s))


def _annotations(
    acts: Sequence[Act], starts: FloatArray, pace: float, duration_s: float
) -> Iterator[Annotation]:
    ends = [
        (min(round((start + end) / pace, 2), duration_s), label)
        for act, start in zip(acts, starts, strict=False)
        for end, label in act.parts
    ]
    for (start_s, _), (end_s, label) in pairwise([(0.0, ""), *ends]):
        if start_s < end_s:
            yield start_s, end_s, label
