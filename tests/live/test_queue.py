import threading

import pytest

from cmrviz.live.cache import Cache
from cmrviz.live.memory import MEGABYTE, MemoryBudget
from cmrviz.live.queue import Job, Latest, WorkQueue
from cmrviz.numerics.stopping import Stopped
from tests.live.waiting import until


def holding(queue, release, *, alone=False):
    """A job that keeps its turn until `release` is set."""

    def work(job):
        with job.turn(alone=alone):
            yield "working"
            while not release.wait(0.005):
                if job.stop():
                    raise Stopped
        yield "finished"

    return Job(work, queue).start()


def test_work_waits_in_order_and_says_so():
    queue, release = WorkQueue(slots=1), threading.Event()
    first = holding(queue, release)
    until(lambda: first.value)
    second = holding(queue, release)
    until(lambda: queue.contended)
    third = holding(queue, release)
    assert until(lambda: third.note) == "Waiting in the queue behind 2 other jobs."
    assert second.value is None
    release.set()
    until(lambda: third.done and second.done)
    assert (second.value, third.value) == ("finished", "finished")


def test_a_cancelled_job_gives_up_its_place_and_its_turn():
    queue, never = WorkQueue(slots=1), threading.Event()
    first = holding(queue, never)
    until(lambda: first.value)
    second = holding(queue, never)
    until(lambda: queue.contended)
    third = holding(queue, never)
    second.cancel()
    until(lambda: second.done)
    first.cancel()
    assert until(lambda: third.value) == "working"
    assert second.value is None
    third.cancel()


def test_long_work_that_shares_lets_short_work_through():
    queue, release = WorkQueue(slots=1), threading.Event()
    release.set()

    def endless(job):
        with job.turn():
            yield "working"
            while not job.share():
                job.sleep(0.005)

    long = Job(endless, queue).start()
    until(lambda: long.value)
    short = holding(queue, release)
    until(lambda: short.done)
    assert short.value == "finished" and not long.done
    long.cancel()


def test_a_measurement_runs_alone():
    queue, release = WorkQueue(slots=2), threading.Event()
    other = holding(queue, release)
    until(lambda: other.value)
    measurement = holding(queue, release, alone=True)
    assert "behind 1 other job." in until(lambda: measurement.note)
    release.set()
    until(lambda: measurement.value == "finished")


def test_a_failure_becomes_words_and_frees_the_turn():
    queue = WorkQueue(slots=1)

    def work(job):
        with job.turn():
            yield 1 / 0

    for _ in range(2):
        job = Job(work, queue).start()
        assert "ZeroDivisionError" in until(lambda job=job: job.failure)


def test_latest_cancels_the_answer_to_an_old_question():
    latest = Latest()
    old = latest.want("old", lambda job: [job.sleep(60)])
    new = latest.want("new", lambda job: ["answer"])
    assert latest.want("new", None) is new
    until(lambda: old.done and new.done)
    assert latest.value == "answer"


def test_keeping_up_lets_the_job_in_hand_answer_before_the_next_begins():
    latest, may_go = Latest(), threading.Event()
    first = latest.keep_up(1, lambda _: [may_go.wait(60) and "first"])
    assert latest.keep_up(2, None) is first and not first.stop()
    may_go.set()
    until(lambda: first.done)
    assert latest.keep_up(3, lambda _: ["third"]).value == "first"
    until(lambda: latest.keep_up(3, None).value == "third")


def test_a_job_calls_when_it_has_news():
    heard, may_go = [], threading.Event()
    latest = Latest(lambda: heard.append((job.value, job.done)))
    job = latest.want("key", lambda _: [may_go.wait(60), "last"])
    may_go.set()
    until(lambda: len(heard) == 3)
    assert heard == [(True, False), ("last", False), ("last", True)]


def test_many_jobs_compute_a_cached_value_once():
    cache, calls, release = Cache(MEGABYTE), [], threading.Event()

    def compute():
        calls.append(1)
        release.wait(60)
        return 42

    jobs = [Job(lambda job: [cache.get("key", job, compute)]).start() for _ in range(10)]
    until(lambda: calls)
    release.set()
    until(lambda: all(job.done for job in jobs))
    assert [job.value for job in jobs] == [42] * 10 and len(calls) == 1


def test_a_waiting_job_takes_over_from_a_cancelled_one():
    cache, began = Cache(MEGABYTE), threading.Event()
    first = Job(lambda job: [cache.get("key", job, lambda: began.set() or job.sleep(60))]).start()
    began.wait(60)
    second = Job(lambda job: [cache.get("key", job, lambda: "second")]).start()
    first.cancel()
    assert until(lambda: second.value) == "second"


def test_the_cache_drops_what_was_used_longest_ago():
    cache, job = Cache(10 * MEGABYTE), Job(None)
    for key in range(30):
        cache.get(key, job, lambda: "first", lambda _: MEGABYTE)
        cache.get(0, job, lambda: "again", lambda _: MEGABYTE)
    assert cache.nbytes <= cache.capacity
    assert [cache.get(key, job, lambda: "again") for key in (0, 29, 1)] == ["first", "first", "again"]


def test_owners_share_one_memory_budget():
    budget, first, second = MemoryBudget(100 * MEGABYTE), threading.Event(), threading.Event()
    budget.grant(first, 70 * MEGABYTE)
    assert budget.grant(second, 50 * MEGABYTE) == 30 * MEGABYTE
    with pytest.raises(ValueError, match=r"needs 50 MB, and 30 MB of the 100 MB .* try again"):
        budget.grant(second, 50 * MEGABYTE, at_least=50 * MEGABYTE)
    del first
    assert budget.grant(second, 50 * MEGABYTE) == 50 * MEGABYTE
