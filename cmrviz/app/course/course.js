// The theme, and a lesson's controls. All frames are in the page already; a control only chooses one.
"use strict"

function chooseTheme(theme) {
  document.documentElement.dataset.theme = theme
}

function rememberedTheme() {
  try {
    return sessionStorage.getItem("cmrviz-theme")
  } catch {
    return null // some browsers give a local file no storage
  }
}

function toggleTheme() {
  const theme = document.documentElement.dataset.theme == "dark" ? "light" : "dark"
  chooseTheme(theme)
  try {
    sessionStorage.setItem("cmrviz-theme", theme)
  } catch {
    // The choice then holds for this page alone.
  }
}

async function startLesson(lesson) {
  const byId = (id) => document.getElementById(id)
  const controls = [...document.querySelectorAll(".control")]
  const buttons = [...document.querySelectorAll(".buttons button")]
  let plots = []

  const read = (control) => Number(control.querySelector("[type=range], :checked").value)

  function write(control, index) {
    const slider = control.querySelector("[type=range]")
    if (slider) slider.value = index
    else control.querySelectorAll("input")[index].checked = true
  }

  function show() {
    const position = controls.map(read)
    const frame = position.reduce((sum, index, i) => sum * lesson.options[i].length + index, 0)
    controls.forEach((control, i) => {
      const text = lesson.options[i][position[i]]
      control.querySelector("output")?.replaceChildren(text)
      control.querySelector("[type=range]")?.setAttribute("aria-valuetext", text)
    })
    for (const plot of plots) plot.tags = [frame]
    byId("caption").innerHTML = lesson.captions[frame]
    byId("problem").innerHTML = lesson.problems[lesson.problem_of_frame[frame]]
    // An outcome is on show just while the plot is the one that it describes.
    const trial = lesson.trials.findIndex((trial) => String(trial.position) == String(position))
    byId("outcome").innerHTML = lesson.trials[trial]?.outcome ?? ""
    buttons.slice(0, -1).forEach((button, i) => button.setAttribute("aria-pressed", i == trial))
  }

  function moveTo(position) {
    controls.forEach((control, i) => write(control, position[i]))
    show()
  }

  buttons.forEach((button, i) =>
    button.addEventListener("click", () => {
      moveTo(lesson.trials[i]?.position ?? lesson.opening)
      // On a narrow screen the plot is under the buttons, and may be out of sight.
      for (const part of [".plots", "#outcome"]) document.querySelector(part).scrollIntoView({ block: "nearest" })
    }),
  )
  for (const control of controls) control.addEventListener("input", show)
  moveTo(lesson.opening)
  await bokehHasLoaded
  const embedded = await Promise.all(lesson.plots.map((item) => Bokeh.embed.embed_item(item)))
  plots = embedded.map((views) => views.roots[0].model)
  show()
  document.body.dataset.ready = "true"
}

const systemIsDark = matchMedia("(prefers-color-scheme: dark)")
const followSystem = () => chooseTheme(rememberedTheme() ?? (systemIsDark.matches ? "dark" : "light"))
followSystem()
systemIsDark.addEventListener("change", followSystem)

// The text shows before Bokeh's script has arrived, so the buttons must work from then on.
const bokehHasLoaded = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve))
document.addEventListener("readystatechange", () => {
  if (document.readyState != "interactive") return
  document.getElementById("theme").addEventListener("click", toggleTheme)
  const data = document.getElementById("lesson-data")
  if (data) startLesson(JSON.parse(data.textContent))
})
