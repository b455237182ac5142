"""Importing this makes Panel's own ways to show a Solver safe during a run: `pn.Param`, and `pn.bind` in a notebook.

A notebook's browser sends each new plot back to Python, which fails with a traceback if that plot has been replaced
meanwhile. So a function of a Solver's parameters is drawn as the views are, once the browser has confirmed the last.
"""

import inspect
import sys
from typing import Any

import panel as pn
import param
from param.parameterized import resolve_ref, resolve_value

import cmrviz.live.widgets  # noqa: F401
from cmrviz.live.solver_parameters import SolverParameters
from cmrviz.views.frames import LiveColumn


class PacedFunction(pn.pane.PaneBase):
    """`pn.panel` and the layouts choose this pane by its priority, and show its `layout`."""

    priority = 0.9

    @classmethod
    def applies(cls, obj: Any) -> bool:
        is_deferred = (
            inspect.iscoroutinefunction(obj) or inspect.isgeneratorfunction(obj) or inspect.isasyncgenfunction(obj)
        )
        inputs = resolve_ref(obj) if inspect.isfunction(obj) and not is_deferred and "ipykernel" in sys.modules else []
        return any(isinstance(ref.owner, SolverParameters) and ref.constant for ref in inputs)

    def __init__(self, object: Any, **params: Any) -> None:
        super().__init__(None)
        changes, drawn = 0, param.rx(0)
        pane = pn.param.ParamFunction(pn.bind(lambda _: resolve_value(object), drawn), **params)

        def draw() -> None:
            drawn.rx.value = changes

        def change(*_: Any) -> None:
            nonlocal changes
            changes += 1
            column.wake()

        self.layout = column = LiveColumn(pane, draw=draw, idle=lambda: None, margin=0)
        for ref in resolve_ref(object):
            ref.owner.param.watch(change, ref.name)
