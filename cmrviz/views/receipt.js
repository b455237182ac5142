// The browser's half of Receipt (frames.py). It sends the number of each frame that it has painted, or -1 to ask for one.

const TICK_MS = 100, QUIET_MS = 3000
const NOT_LIVE =
  "This picture is not live: it may be older than the run. It catches up when the kernel is free." +
  " If the notebook was reopened or its kernel restarted, run the cell again."

export function render({model, el, view}) {
  const notice = Object.assign(document.createElement("div"), {id: "not-live", role: "status", hidden: true})
  notice.textContent = NOT_LIVE
  let now = 0, heardAt = null, askedAt = null, calls = 0, drawn = model.frame[1]
  const show = (isLive) => {
    notice.hidden = isLive || !model.in_notebook
    view.parent?.el.style.setProperty("--if-live", notice.hidden ? "inline" : "none")
  }
  model.on("frame", () => {
    // A reopened output has its first frame, which the kernel's later changes do not fit.
    const [frame, latest] = model.frame
    if (model.in_notebook && latest > drawn + 1) return clearInterval(timer), show(false)
    drawn = Math.max(drawn, latest)
    heardAt = now, askedAt = null, el.dataset.live = "yes"
    show(true)
    requestAnimationFrame(() => setTimeout(() => model.send_msg(frame)))
  })
  // What is sent to an output while it is being built is lost, so it calls until it hears an answer.
  const call = () => {
    now += TICK_MS  // not by the clock, since a browser that is busy cannot hear
    const isDue = heardAt == null ? calls < 10 : model.busy && now > heardAt + QUIET_MS
    if (isDue && view.root.model.id in Bokeh.index && (askedAt == null || now > askedAt + 1000 * calls)) {
      calls = askedAt == null ? 1 : calls + 1
      askedAt ??= now
      model.send_msg(-1)
    }
    if (askedAt != null && now > askedAt + QUIET_MS) show(false)
  }
  const timer = setInterval(call, TICK_MS)
  model.on("remove", () => clearInterval(timer))
  return notice
}
