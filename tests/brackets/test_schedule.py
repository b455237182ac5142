"""The sharing of time, on a clock that only the tasks move."""

import math

import numpy as np
import pytest

from cmrviz.brackets.schedule import OVERTIME, Schedule
from cmrviz.numerics.stopping import check, never

TICK = 0.01


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


class Steps:
    """A task with steps of the given expected lengths, each of which really takes `slowness` times as long."""

    activity = "steps"

    def __init__(self, clock, lengths, slowness=1.0):
        self.clock, self.lengths, self.slowness = clock, list(lengths), slowness
        self.used, self.finished_at, self.tries = 0.0, [], 0

    def next_seconds(self, seconds_left):
        return self.lengths[0] if self.lengths else math.inf

    def step(self, seconds_left, stop):
        self.tries += 1
        for _ in range(math.ceil(self.lengths[0] * self.slowness / TICK)):
            check(stop)
            self.clock.now += TICK
            self.used += TICK
        self.lengths.pop(0)
        self.finished_at.append(self.clock.now)


def run(clock, limit, weights, stop=never):
    schedule = Schedule(limit, clock, stop)
    while not stop() and schedule.take_turn(weights):
        pass
    assert clock.now <= (1 + OVERTIME) * limit + TICK


@pytest.mark.parametrize("slowness", [1, 4])
def test_time_is_shared_by_weight_at_every_age(slowness):
    clock = Clock()
    heavy, light = Steps(clock, [0.1] * 1000, slowness), Steps(clock, [0.05] * 1000, slowness)
    run(clock, 40, {heavy: 3, light: 1})
    assert (heavy.used, light.used) == pytest.approx((30, 10), abs=0.5)
    assert sum(0.05 * slowness for at in light.finished_at if at < 10) == pytest.approx(2.5, abs=0.3)


def test_a_step_that_overruns_cannot_take_the_others_time():
    clock = Clock()
    lower, upper = Steps(clock, [0.1] * 1000), Steps(clock, [0.5], slowness=100)
    run(clock, 24, {lower: 2, upper: 1})
    assert (upper.tries, upper.finished_at) == (1, []) and lower.used > 16 - OVERTIME * 24 - 0.2


def test_a_step_that_was_cut_off_gets_the_time_that_nobody_wants():
    clock = Clock()
    lower, upper = Steps(clock, [0.1] * 30), Steps(clock, [0.1], slowness=150)
    run(clock, 36, {lower: 2, upper: 1})
    assert (upper.tries, len(upper.finished_at), len(lower.finished_at)) == (2, 1, 30)


def test_a_long_step_waits_for_its_share_and_one_too_long_is_never_begun():
    clock = Clock()
    lower, upper = Steps(clock, [0.1] * 1000), Steps(clock, [4, 100])
    run(clock, 30, {lower: 2, upper: 1})
    assert upper.tries == 1 and upper.finished_at == pytest.approx([12], abs=0.2) and clock.now > 29.8


def test_the_first_task_goes_first_and_leaves_the_other_its_share():
    clock = Clock()
    lower, upper = Steps(clock, [5], slowness=100), Steps(clock, [0.1] * 1000)
    assert Schedule(30, clock, never).take_turn({upper: 1, lower: 2}, first=lower) is lower
    assert clock.now == pytest.approx(20 + OVERTIME * 30, abs=2 * TICK)


def test_a_successor_answers_for_the_time_already_used():
    clock = Clock()
    old, new, other = (Steps(clock, [0.1] * 1000) for _ in range(3))
    schedule = Schedule(20, clock, never)
    while clock.now < 10:
        schedule.take_turn({old: 1, other: 1})
    schedule.hand_over(old, new)
    while schedule.take_turn({new: 1, other: 1}):
        pass
    assert (new.used, other.used) == pytest.approx((5, 10), abs=0.2)


def test_it_ends_with_its_tasks_or_at_the_flag():
    clock = Clock()
    run(clock, 100, {Steps(clock, [1, 1]): 1, Steps(clock, [3]): 1})
    assert clock.now == pytest.approx(5, abs=0.1)
    run(clock := Clock(), 100, {Steps(clock, [50]): 1}, lambda: clock.now > 2)
    assert clock.now < 2.1


@pytest.mark.parametrize("seed", range(20))
def test_a_task_with_short_steps_gets_its_share_whatever_the_others_do(seed):
    rng, clock = np.random.default_rng(seed), Clock()
    steady = Steps(clock, [0.05] * 1000)
    others = [Steps(clock, rng.lognormal(-1, 1.5, 20), rng.lognormal(1, 1)) for _ in range(2)]
    run(clock, 20, {steady: 2, others[0]: 1, others[1]: 1})
    assert steady.used >= 10 - 2 * OVERTIME * 20 - 0.1
