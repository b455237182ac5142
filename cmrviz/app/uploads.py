"""The sidebar's part for opening a file."""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from cmrviz.app.parts import WIDE, help_line, row
from cmrviz.app.tab import Tab
from cmrviz.files.errors import MAX_BYTES
from cmrviz.files.kinds import KINDS
from cmrviz.views.widgets import widget

_LONGEST_NAME = 80
_AUTO = "auto"
_STYLE = """
button {
  width: 100%; height: 30px; font: inherit; font-size: 13.5px; cursor: pointer; background: none;
  color: var(--panel-primary-color, #0072B2); border: 1px solid #8A8A8A99; border-radius: 4px;
}
"""


class FilePicker(JSComponent):
    """Sends a file in pieces. Panel's own widgets drop a file that is empty or too large without a word."""

    max_bytes = param.Integer(MAX_BYTES)

    _esm = Path(__file__).with_name("file_picker.js").read_text(encoding="utf-8")
    _stylesheets = [_STYLE]  # noqa: RUF012

    def __init__(self, received: Callable[[str, bytes], None], refused: Callable[[str], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(2, 5))
        self._received, self._refused = received, refused
        self._data = bytearray()

    def _handle_msg(self, piece: dict[str, Any]) -> None:
        name, size = str(piece["name"])[:_LONGEST_NAME], piece["size"]
        if piece.get("is_unreadable"):
            self._refused(f"The browser could not read {name}. Choose a file that you may open, and not a folder.")
        elif size == 0:
            self._refused(f"{name} is empty. Choose a Hamiltonian, a graph or a saved result.")
        elif size > MAX_BYTES:
            self._refused(f"{name} has {size / 2**20:,.1f} MB, and the limit is {MAX_BYTES // 2**20} MB.")
        elif piece["offset"] in (0, len(self._data)):
            self._data[piece["offset"] :] = base64.b64decode(piece["data"])
            if len(self._data) >= size:
                data, self._data = bytes(self._data), bytearray()
                self._received(name, data)


class Uploads:
    """A button for a file, and the boxes that settle what the file leaves open. They belong to that file alone."""

    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self._file: tuple[str, bytes] | None = None
        self.picker = FilePicker(self._receive, self._refuse)
        self.boxes = {
            "key": widget(pn.widgets.TextInput, label="Key", max_length=200, **WIDE),
            "kind": widget(pn.widgets.Select, label="Kind", options=[_AUTO, *KINDS], **WIDE),
            "decimal": widget(pn.widgets.Select, label="Decimal", options=[_AUTO, ".", ","], **WIDE),
        }
        for box in self.boxes.values():
            box.param.watch(lambda _: self._read(), "value")
        self._questions = pn.Column(
            self.boxes["key"],
            help_line("Which Hamiltonian or column, if the file has several"),
            row(self.boxes["kind"], self.boxes["decimal"]),
            help_line("The model that a list of couplings stands for", "The decimal mark"),
            visible=False,
            sizing_mode="stretch_width",
            margin=0,
        )
        self.parts = [self.picker, help_line("A Hamiltonian, a graph or a saved result"), self._questions]
        tab.param.watch(self._follow, "wants_upload")

    def _follow(self, event: param.parameterized.Event) -> None:
        if not event.new:
            self._forget()

    def _receive(self, name: str, data: bytes) -> None:
        self._forget()
        self._file = name, data
        self._read()

    def _refuse(self, notice: str) -> None:
        self._forget()
        self._tab.notice = notice

    def _forget(self) -> None:
        self._file, self._questions.visible = None, False
        for name, box in self.boxes.items():
            box.value = "" if name == "key" else _AUTO

    def _read(self) -> None:
        if self._file is None:
            return
        name, data = self._file
        answers = {argument: box.value for argument, box in self.boxes.items() if box.value != _AUTO}
        self._tab.upload(data, name, **answers | {"key": self.boxes["key"].value.strip() or None})
        self._questions.visible = self._tab.wants_upload
