"""A slider that has a name for screen readers, which Bokeh's cannot be given."""

import param
from panel.custom import JSComponent


class Slider(JSComponent):
    """The browser's own, from 0 to `end`. Its `value` changes when the handle is let go."""

    label = param.String()
    value = param.Number(0.0)
    end = param.Number(1.0)
    step = param.Number(0.05)

    _esm = """
    export function render({model}) {
      const input = Object.assign(document.createElement("input"), {type: "range", min: 0})
      const show = () => {
        Object.assign(input, {ariaLabel: model.label, max: model.end, step: model.step, value: model.value})
      }
      model.on(["label", "end", "step", "value"], show)
      input.onchange = () => { model.value = input.valueAsNumber }
      show()
      return input
    }
    """
    _stylesheets = ["input { width: 100%; margin: 0; accent-color: var(--panel-primary-color, #0072B2); }"]  # noqa: RUF012
