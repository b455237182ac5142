"""The slider that goes back to an earlier iteration."""

import param
from panel.custom import JSComponent


class ReplaySlider(JSComponent):
    """The browser's own slider, which has a name for screen readers. It sends the chosen iteration as a message.

    A notebook's browser echoes each value that it is sent, late, and a widget's value would take that for a drag.
    """

    last = param.Integer(0, doc="The iteration at the right end.")
    iteration = param.Integer(0, doc="The one on show, or 0 for the latest.")

    _esm = """
    export function render({model}) {
      const label = document.createElement("label")
      label.innerHTML = 'Replay: <b></b><input type="range" min="1" aria-label="Replay">'
      const [words, input] = label.children
      const show = () => {
        const value = input.matches(":active") ? input.value : model.iteration || Math.max(model.last, 2)
        Object.assign(input, {max: Math.max(model.last, 2), value, disabled: model.last < 2})
        input.ariaValueText = words.textContent = model.iteration || "latest"
      }
      model.on(["last", "iteration"], show)
      input.oninput = () => model.send_msg(input.value == input.max ? 0 : input.valueAsNumber)
      show()
      return label
    }
    """
    _stylesheets = ["input { width: 100%; margin: 4px 0; accent-color: #0072B2; } label { font-size: 13.5px; }"]  # noqa: RUF012
