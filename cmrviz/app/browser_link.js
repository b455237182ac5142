// The browser's half of BrowserLink (browser_link.py).

const LONGEST_SILENCE_SECONDS = 30

export function render({model, view}) {
  if (model.follows_address) {
    followAddress(model)
  }
  return connectionNotice(model, view.model.document)
}

function followAddress(model) {
  // Each press of Back or Forward begins a visit. What the server wrote for an earlier visit is out of date.
  let visit = 0
  const write = () => {
    const {search, is_step} = model.address
    if (model.address.visit === visit && search !== location.search) {
      history[is_step ? "pushState" : "replaceState"](null, "", location.pathname + search + location.hash)
    }
  }
  model.on("address", write)
  write()
  addEventListener("popstate", () => {
    model.travelled = {visit: ++visit, search: location.search}
  })
  // A page that comes back from the browser's cache has lost its server.
  addEventListener("pageshow", (event) => event.persisted && location.reload())
}

function connectionNotice(model, bokehDocument) {
  const dialog = document.createElement("dialog")
  const words = Object.assign(document.createElement("p"), {id: "connection"})
  const reload = Object.assign(document.createElement("button"), {textContent: "Reload", onclick: () => location.reload()})
  dialog.setAttribute("role", "alertdialog")
  dialog.setAttribute("aria-labelledby", "connection")
  dialog.append(words, reload)

  let cause = ""
  let isLost = false
  let silentSeconds = 0
  const update = () => {
    words.textContent = `${cause} Nothing on this page is running or up to date. Reloading starts the same run again.`
    if (!cause) {
      dialog.close()
    } else if (!dialog.open && dialog.isConnected) {
      dialog.showModal()  // which makes the rest of the page take no input
    }
  }
  dialog.addEventListener("cancel", (event) => event.preventDefault())
  dialog.addEventListener("close", update)
  bokehDocument.on_event("connection_lost", () => {
    [isLost, cause] = [true, "The connection to the server is lost."]
    update()
  })
  // A network that drops packets closes nothing, so the server also gives a sign of life every few seconds.
  model.on("heartbeat", () => {
    silentSeconds = 0
    cause = isLost ? cause : ""
    update()
  })
  setInterval(() => {
    if (model.is_served && !document.hidden && ++silentSeconds > LONGEST_SILENCE_SECONDS) {
      cause ||= "The server has stopped answering."
      update()
    }
  }, 1000)
  return dialog
}
