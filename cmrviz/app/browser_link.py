"""What only the browser knows: that Back or Forward was pressed, and that the server has gone."""

from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

import panel as pn
import param
from panel.custom import JSComponent

_HEARTBEAT_MS = 5000
_STYLE = """
dialog {
  margin-top: 56px; width: min(26em, 80vw); padding: 4px 18px 16px; font: 15px/1.4 sans-serif;
  color: #222; background: #FFF6E0; border: 0; border-left: 6px solid #D55E00; border-radius: 4px;
}
dialog::backdrop { background: #0007; }
button { padding: 7px 18px; font: inherit; color: #fff; background: #0072B2; border: 0; border-radius: 4px; }
"""


class BrowserLink(JSComponent):
    """Keeps the address equal to the page, and shows a notice when the connection is lost.

    Panel's own Location hears nothing of Back and Forward, and adds to the browser's history at every change.
    """

    is_served = param.Boolean(False)
    follows_address = param.Boolean(False)
    address = param.Dict({}, doc="To the browser: the query, the visit that it answers, and whether it is a new step.")
    travelled = param.Dict({}, doc="From the browser: the query that Back or Forward led to, and the visit's number.")
    heartbeat = param.Integer(0)

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    _stylesheets = [_STYLE]  # noqa: RUF012

    def __init__(self, **params: Any) -> None:
        super().__init__(width=0, height=0, margin=0, **params)
        self._visit = 0
        self._step: str | None = None

    def on_travel(self, go_to: Callable[[dict[str, str]], None]) -> None:
        """Call `go_to` with the query's parameters after each press of Back or Forward."""

        def travelled(event: param.parameterized.Event) -> None:
            go_to(dict(parse_qsl(str(event.new.get("search", "")).removeprefix("?"), keep_blank_values=True)))
            self._visit, self._step = event.new.get("visit"), None

        self.param.watch(travelled, "travelled")

    def write(self, search: str, step: str) -> None:
        """Put a query in the address. The browser's history gains an entry when `step` changes, and only then."""
        if (search, self._visit) != (self.address.get("search"), self.address.get("visit")):
            self.address = {"search": search, "visit": self._visit, "is_step": self._step not in (None, step)}
        self._step = step

    def keep_beating(self) -> None:
        """Give the browser a sign of life every few seconds, for as long as the session lasts."""
        self.is_served = True
        pn.state.add_periodic_callback(lambda: setattr(self, "heartbeat", self.heartbeat + 1), _HEARTBEAT_MS)
