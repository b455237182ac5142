"""The pacing of frames, with a browser that the test plays."""

import asyncio
import time

from cmrviz.views import frames
from cmrviz.views.frames import LiveColumn


async def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        await asyncio.sleep(0.01)


def confirm(column):
    column._heard(column.receipt.frame[0])


def shown(names, drawn):
    """Columns on one page that is ready for frames. Each notes its name when it draws."""
    columns = {}
    for name in names:
        column = LiveColumn(draw=lambda name=name: drawn.append(name), idle=list, takes_turns=name != "controls")
        column.get_root()
        column._heard(-1)
        confirm(column)
        columns[name] = column
    drawn.clear()
    return columns


def test_a_browser_gets_one_views_frame_at_a_time_and_each_view_in_turn(monkeypatch):
    monkeypatch.setattr(frames, "_LONGEST_TURN_SECONDS", 600)
    monkeypatch.setattr(frames, "_columns", set())

    async def play():
        drawn = []
        views = shown(["a", "b", "c"], drawn)
        controls = shown(["controls"], drawn)["controls"]
        for count in range(1, 7):
            for column in views.values():
                column.wake()
            await until(lambda count=count: len(drawn) >= count)
            await asyncio.sleep(0.15)
            assert len(drawn) == count
            if count < 6:
                confirm(views[drawn[-1]])
        assert sorted(drawn[:3]) == ["a", "b", "c"] and drawn[3:] == drawn[:3]
        controls.wake()
        await until(lambda: drawn[-1] == "controls")

    asyncio.run(play())


def test_an_output_that_never_answers_holds_up_the_others_only_for_a_while(monkeypatch):
    monkeypatch.setattr(frames, "_LONGEST_TURN_SECONDS", 0.2)

    async def play():
        drawn = []
        for column in shown(["gone", "live"], drawn).values():
            column.wake()
            await asyncio.sleep(0.01)
        await until(lambda: sorted(drawn) == ["gone", "live"])

    asyncio.run(play())
