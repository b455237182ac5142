"""Keeps the outputs of a notebook live, from one loop, and ends the work behind those that have gone."""

import asyncio
import logging
import sys
import time
from functools import cache
from typing import Any

from bokeh.document import Document
from pyviz_comms import JupyterComm

from cmrviz.views import internals
from cmrviz.views.mirror import Mirror
from cmrviz.views.output import Drawn, Output, drawing_turn

_TICK_SECONDS = 0.05
_SLOW_SECONDS = 0.35  # from sending a frame to its receipt
_MOST_VIEWS = 8
# A cell that is run again may show the same view again, just after the old output has gone.
_TICKS_TO_RETURN = 20

_log = logging.getLogger(__name__)
_outputs: dict[Document, Output] = {}
_leaving: dict[Drawn, int] = {}  # columns whose last output has gone, with the ticks that they have to come back
_tasks: set[asyncio.Task[None]] = set()


def prepare(document: Document, comm: Any) -> None:
    """A column is about to be rendered, and not by a server. Find out whether that is for a notebook."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return  # a script that saves the layout gets the one frame already drawn
    if comm is not None and not isinstance(comm, JupyterComm):  # and so does a notebook that saves it
        internals.PlotPane.copiers[document] = Mirror().copy
    elif document not in _outputs:
        _outputs[document] = Output(document, comm)
        if not document.roots:  # or else the column joins a layout that some other cell has shown
            _outputs[document].cell = _request().get("cellId")
        _watch_cells()
        if not _tasks:
            _tasks.add(loop.create_task(_follow()))


def add(column: Drawn, document: Document, root: Any, model: Any) -> None:
    if document in _outputs:
        _outputs[document].add(column, root, model)
    else:
        internals.PlotPane.copiers.pop(document, None)


def remove(column: Drawn, root: Any) -> None:
    with drawing_turn(timeout=1.0):
        for document, output in list(_outputs.items()):
            if output.root is root and column in output.columns:
                _leaving[column] = _TICKS_TO_RETURN
                output.columns.remove(column)
                if not output.columns:
                    _outputs.pop(document).close()


def is_shown(column: Drawn) -> bool:
    return any(column in output.columns for output in list(_outputs.values()))


def _shell() -> Any:
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def _request() -> dict[str, Any]:
    """What the notebook has said about the cell that runs now."""
    kernel = getattr(_shell(), "kernel", None)
    return kernel.get_parent().get("metadata", {}) if kernel else {}


@cache
def _watch_cells() -> None:
    """Find outputs that have gone. JupyterLab reports them to Panel only until the kernel is first restarted."""

    def before_a_cell(_info: object) -> None:
        request = _request()
        gone = {request.get("cellId"), *request.get("deletedCells", ())}
        for output in list(_outputs.values()):
            if output.root is not None and output.cell is not None and output.cell in gone:
                internals.discard_output(output.root)

    if _shell() is not None:
        _shell().events.register("pre_run_cell", before_a_cell)


async def _follow() -> None:
    most_views = 1
    try:
        while _outputs or _leaving:
            began = time.thread_time()
            with drawing_turn(timeout=0) as is_ours:
                if is_ours:
                    _end_abandoned_work()
                    most_views = _draw_frames(most_views)
            # The solver shares the interpreter, and gets at least half of it.
            await asyncio.sleep(max(_TICK_SECONDS, time.thread_time() - began))
    finally:
        _tasks.clear()


def _draw_frames(most_views: int) -> int:
    """A browser hears no click while it paints, so a slow one gets few views at a time. Returns how many it bears."""
    for output in list(_outputs.values()):
        if (seconds := output.take_painting_time()) is not None:
            most_views = max(most_views // 2, 1) if seconds > _SLOW_SECONDS else min(most_views + 1, _MOST_VIEWS)
    for document, output in list(_outputs.items()):
        try:
            if output.root is not None and output.wants_frame():
                room = most_views - sum(other.views_on_their_way for other in _outputs.values())
                if output.show_frame(room):
                    _outputs[document] = _outputs.pop(document)  # it goes to the back of the line
        except Exception:
            _log.exception("Drawing failed; run the cell again to restart it")
            output.give_up()
    return most_views


def _end_abandoned_work() -> None:
    for column in list(_leaving):
        _leaving[column] -= 1
        if not _leaving[column]:
            del _leaving[column]
            if not is_shown(column):
                column.idle()
