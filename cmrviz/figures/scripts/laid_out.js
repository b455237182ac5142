// Runs when a figure's size changes.
const view = Bokeh.index.find_one(plot)
if (!view) return

if (square) {
  const {left, top} = view.frame.bbox
  const [width, height] = [plot.outer_width - left, plot.outer_height - top]
  const side = Math.max(Math.min(width - square[0], height - square[1]), 20)
  const borders = {min_border_right: Math.round(width - side), min_border_bottom: Math.round(height - side)}
  if (width > 0 && height > 0) setTimeout(() => plot.setv(borders, {sync: false}))
}

if (view.el.dataset.ready) return
view.el.dataset.ready = "yes"

for (const legend of plot.above.filter((part) => part.items)) {
  const shown = view.views.get_one(legend), {receivers_for_sender} = Bokeh.require("core/signaling")
  // A legend that breaks into more lines needs more room.
  new ResizeObserver(() => requestAnimationFrame(() => view.el.isConnected && view.invalidate_layout())).observe(shown.el)
  // Bokeh would build it again for each change in the points of each curve, which is half of a frame's cost.
  const ignorePoints = () => legend.items.flatMap((item) => item.renderers)
    .flatMap((curve) => [curve.data_source, curve.view]).flatMap((part) => receivers_for_sender.get(part) ?? [])
    .forEach(({signal, slot, context}) => context === shown && signal?.disconnect(slot, context))
  legend.properties.items.change.connect(ignorePoints)
  ignorePoints()
}

// A finger that drags the plot could not scroll the page.
if (matchMedia("(pointer: coarse)").matches) setTimeout(() => { plot.toolbar.active_drag = null })

// Text on the canvas takes the colour of the text around it, unless the page has themed the figure itself.
let ink = neutral
const themes = new MutationObserver(() => view.el.isConnected ? takeInk() : themes.disconnect())
function takeInk() {
  const colour = getComputedStyle(view.el).color
  if (!colour || colour == ink) return
  for (const part of [plot.title, ...plot.left, ...plot.below, ...plot.right])
    for (const name of ["text_color", "axis_label_text_color", "major_label_text_color", "title_text_color"])
      if (part?.[name] === ink) part.setv({[name]: colour}, {sync: false})
  ink = colour
}
for (const element of [document.documentElement, document.body]) themes.observe(element, {attributes: true})
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", takeInk)
setTimeout(takeInk)

function moved(range, scale, shift, factor) {
  const [start, end] = scale.r_compute(range.start, range.end)
  const middle = (start + end) / 2 + shift * (end - start), half = factor * (end - start) / 2
  const [low, high] = scale.r_invert(middle - half, middle + half)
  return new Map([[range, {start: low, end: high}]])
}
const steps = {
  ArrowLeft: [-0.2, 0, 1], ArrowRight: [0.2, 0, 1], ArrowDown: [0, -0.2, 1], ArrowUp: [0, 0.2, 1],
  "+": [0, 0, 0.5], "=": [0, 0, 0.5], "-": [0, 0, 2],
}
view.el.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return
  const entries = plot.above.flatMap((part) => part.items ?? []).filter((item) => item.visible)
  if (event.key in steps) {
    const [right, up, factor] = steps[event.key]
    const xrs = moved(plot.x_range, view.frame.x_scale, right, factor)
    const yrs = moved(plot.y_range, view.frame.y_scale, up, factor)
    view.update_range({xrs, yrs}, {panning: factor == 1})
    view.trigger_ranges_update_event()
  } else if (event.key == "0") {
    plot.reset.emit()
  } else if (event.key == "s") {
    plot.toolbar.tools.find((tool) => tool.type == "SaveTool")?.do.emit("save")
  } else if (entries[event.key - 1]) {
    for (const renderer of entries[event.key - 1].renderers) renderer.visible = !renderer.visible
  } else {
    return
  }
  event.preventDefault()
  event.stopPropagation()
})
