"""Sharing a time limit among tasks that each advance one step at a time. There are three rules.

1. A task's share of the time is proportional to its weight. The turn goes to the task that will be furthest behind its
   share once it has taken its step.
2. A step is not begun unless it is expected to fit, and is cut off where it would take time that another task can use.
3. A step that was cut off is expected to take twice as long, unless no other task wants the time.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Protocol

from cmrviz.numerics.stopping import Stop, Stopped

Clock = Callable[[], float]

OVERTIME = 0.05  # of the time limit, for finishing a certificate


class Task(Protocol):
    @property
    def activity(self) -> str:
        """Words for what it works on."""

    def next_seconds(self, seconds_left: float) -> float:
        """How long its next step should take; infinite if it has none."""

    def step(self, seconds_left: float, stop: Stop) -> None:
        """Take that step. After `Stopped` it can be tried again."""


class Schedule:
    def __init__(self, time_limit: float, clock: Clock, stop: Stop) -> None:
        self._time_limit, self._clock, self._stop, self._began = time_limit, clock, stop, clock()
        self._used: dict[Task, float] = defaultdict(float)
        self._cut_after: dict[Task, float] = {}

    @property
    def seconds_left(self) -> float:
        return self._time_limit - (self._clock() - self._began)

    def must_end(self) -> bool:
        """The flag for all work: it goes up with the caller's, or once the overtime is spent."""
        return self._stop() or self.seconds_left <= -OVERTIME * self._time_limit

    def take_turn(self, weights: Mapping[Task, float], first: Task | None = None) -> Task | None:
        """Let one task take a step, `first` if it fits, and return that task. None if no step fits."""
        left = self.seconds_left
        hoped = {task: task.next_seconds(left) for task in weights}
        expected = {task: max(hoped[task], 2 * self._cut_after.get(task, 0.0)) for task in weights}
        allowed = self._allowances(weights, expected, left)
        if fitting := [task for task in allowed if expected[task] < allowed[task]]:
            task = min(fitting, key=lambda t: (t is not first, (self._used[t] + expected[t]) / weights[t]))
            self._step(task, allowed[task], left)
        elif hoped[task := min(hoped, key=hoped.__getitem__)] < left:
            self._step(task, left, left)
        else:
            return None
        return task

    def hand_over(self, old: Task, new: Task) -> None:
        """`new` takes the place of `old`, and answers for the time that it used."""
        self._used[new] = self._used.pop(old, 0.0)
        self._cut_after.pop(old, None)

    def _allowances(
        self, weights: Mapping[Task, float], expected: Mapping[Task, float], left: float
    ) -> dict[Task, float]:
        """A task has a claim on what is left of its share if its step fits in that. It may use all unclaimed time."""
        active = [task for task in weights if expected[task] < left]
        time, weight = left + math.fsum(self._used[task] for task in active), sum(weights[task] for task in active)
        unspent = {task: time * weights[task] / weight - self._used[task] for task in active}
        claims = {task: unspent[task] if expected[task] < unspent[task] else 0.0 for task in active}
        return {task: min(claims[task] + max(left - sum(claims.values()), 0.0), left) for task in active}

    def _step(self, task: Task, allowed: float, left: float) -> None:
        began = self._clock()
        cut_off = began + allowed + OVERTIME * self._time_limit
        try:
            task.step(left, lambda: self._stop() or self._clock() >= cut_off)
            self._cut_after.pop(task, None)
        except Stopped:
            self._cut_after[task] = self._clock() - began
        finally:
            self._used[task] += self._clock() - began
