"""A person who does one thing after another, on a loop about the room."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from harflow.core.streams import FloatArray
from harflow.simulate import activities
from harflow.simulate.activities import Gait, Motion, ease, make_pose
from harflow.simulate.body import Body, Person, Pose

Annotation = tuple[float, float, str]

CENTRE_M = np.array([3.2, 0, 0])
RADIUS_M = 1.2
STILL = "still"
_MAX_PAUSE_S = 4
_ACTIVE_PERIOD_S = 120
_MEAN_FALL_INTERVAL_S = 1800


@dataclass(frozen=True)
class Action:
    """A motion from standing to standing. `phases` gives the end time and label of each phase."""

    motion: Callable[[FloatArray], Motion]
    phases: tuple[tuple[float, str], ...]

    @property
    def duration_s(self) -> float:
        return self.phases[-1][0]


def walking(duration_s: float, gait: Gait | None = None, label: str = "walk") -> Action:
    motion = partial(activities.walk, walking_s=duration_s - 0.8, gait=gait or Gait())
    return Action(motion, ((duration_s, label),))


def standing(duration_s: float) -> Action:
    return Action(lambda time_s: Motion(*[0 * time_s] * 4), ((duration_s, STILL),))


def falling(lying_s: float) -> Action:
    return _hold_and_return(activities.fall, (2.0, "fall"), lying_s, (4.0, "get_up"))


def _hold_and_return(
    motion: Callable[[FloatArray], Motion],
    outward: tuple[float, str],
    held_s: float,
    back: tuple[float, str],
) -> Action:
    """Make an action that performs `motion`, holds its pose, and returns to standing.

    `outward` and `back` are the duration and label of the first and last phase.
    """
    return_s = outward[0] + held_s
    end_s = return_s + back[0]

    def motion_and_return(time_s: FloatArray) -> Motion:
        return Motion(*np.array(astuple(motion(time_s))) * (1 - ease(time_s, return_s, end_s)))

    return Action(motion_and_return, (outward, (return_s, STILL), (end_s, back[1])))


def _everyday_actions(rng: np.random.Generator) -> Iterator[Action]:
    """Yield walking, sitting and picking up, reshuffled each round, with a pause after each."""
    while True:
        sitting = _hold_and_return(
            activities.sit, (2.3, "sit"), rng.uniform(1.5, 3), (1.8, "stand_up")
        )
        actions = [
            walking(rng.uniform(3, 6)),
            sitting,
            Action(activities.pick_up, ((2.9, "pick_up"),)),
        ]
        for index in rng.permutation(len(actions)):
            yield actions[index]
            yield standing(rng.uniform(1.5, _MAX_PAUSE_S))


def day(duration_s: float, rng: np.random.Generator, rests: bool = True) -> list[Action]:
    """Plan active periods with long rests between. The first has a fall, and few others do."""
    actions = [standing(2)]
    everyday = _everyday_actions(rng)
    next_fall_s = rng.uniform(0, 0.5 * min(duration_s, 90))
    next_rest_s = float(_ACTIVE_PERIOD_S)
    now_s = actions[0].duration_s
    while now_s < duration_s:
        if now_s > next_fall_s:
            actions += [falling(rng.uniform(2, 4)), standing(2)]
            next_fall_s = now_s + rng.exponential(_MEAN_FALL_INTERVAL_S)
        elif rests and now_s > next_rest_s:
            actions.append(standing(rng.uniform(1, 15) * _ACTIVE_PERIOD_S))
            next_rest_s = now_s + actions[-1].duration_s + _ACTIVE_PERIOD_S
        else:
            actions += [next(everyday), next(everyday)]
        now_s = sum(action.duration_s for action in actions)
    return actions


def perform_actions(
    actions: Sequence[Action], person: Person, duration_s: float, rng: np.random.Generator
) -> tuple[Body, list[Annotation]]:
    """Return a body that performs these actions at its own pace, and their annotations."""
    starts_s = np.cumulative_sum([action.duration_s for action in actions], include_initial=True)
    distances = np.cumulative_sum(
        [action.motion(np.array([action.duration_s + 9])).forward[0] for action in actions],
        include_initial=True,
    )
    start_angle_rad = rng.uniform(0, 2 * np.pi)
    breathing_hz = rng.uniform(0.2, 0.3)

    def pose(time_s: FloatArray) -> Pose:
        paced_s = time_s * person.pace
        # An action fades in and out, so it counts for a second to either side.
        first = max(np.searchsorted(starts_s, paced_s.min() - 1) - 1, 0)
        total = np.zeros((4, len(paced_s)))
        total[0] = distances[first]
        for action, start_s in zip(actions[first:], starts_s[first:], strict=False):
            if start_s < paced_s.max() + 1:
                total += astuple(action.motion(paced_s - start_s))
        motion = Motion(*total)
        angle_rad = start_angle_rad + motion.forward * person.height_m / RADIUS_M
        radial = np.column_stack([np.cos(angle_rad), np.sin(angle_rad), 0 * paced_s])
        breath_cycles = breathing_hz * time_s
        return make_pose(
            motion, person, CENTRE_M + RADIUS_M * radial, angle_rad + np.pi / 2, breath_cycles
        )

    return Body(person, pose), list(_annotations(actions, starts_s, person.pace, duration_s))


def _annotations(
    actions: Sequence[Action], starts_s: FloatArray, pace: float, duration_s: float
) -> Iterator[Annotation]:
    ends = [
        (min(round((action_start_s + phase_end_s) / pace, 2), duration_s), label)
        for action, action_start_s in zip(actions, starts_s, strict=False)
        for phase_end_s, label in action.phases
    ]
    for (start_s, _), (end_s, label) in pairwise([(0.0, ""), *ends]):
        if start_s < end_s:
            yield start_s, end_s, label
