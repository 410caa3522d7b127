// The controls. A name only ever enters the page as textContent; the keys that end in _html were escaped in Python.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

// What is no number is sent as it was typed, for the server to say so.
function number(text) {
  const value = Number(text.replace(",", ".").replace("−", "-"))
  return text.trim() === "" ? null : Number.isFinite(value) ? value : text
}

function encoded(file) {
  return new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), {onerror: reject})
    reader.onload = () => resolve([file.name, reader.result.split("base64,")[1] ?? ""])
    reader.readAsDataURL(file)
  })
}

export function render({model, view}) {
  const screen = element("div", {className: "screen", innerHTML: SCREEN_HTML})
  const $ = (id) => screen.querySelector(`#${id}`)
  const all = (selector) => [...screen.querySelectorAll(selector)]
  const write = (id, text) => $(id).textContent === text || ($(id).textContent = text)
  const say = (text) => write("message", text)
  const now = {setup: {}, figures: {}, words: {}, status: {turn: 0, stale: []}}, titles = {}
  let turn = 0, waiting = null, held = null, page = "plots"

  // One move of a slider is under way at a time, and of those made meanwhile only the last is sent.
  function send(action, more = {}) {
    waiting = more.dragging && now.status.turn < turn ? more : null
    screen.dataset.idle = false
    if (!waiting) model.send_msg({action, turn: ++turn, ...more})
  }

  const plots = model.get_child("plots")
  all(".plot").forEach((place, k) => place.append(plots[k]))
  const folds = plots.slice(5).map((plot) => element(
    "div", {className: "fold unseen"}, element("p", {className: "caption"}), element("div", {className: "plot"}, plot),
  ))
  $("folds").append(...folds)

  function control({name, label, unit}) {
    const field = element("input", {inputMode: "decimal", ariaLabel: name})
    const fixed = element("input", {type: "checkbox", ariaLabel: `Fix ${name}`})
    const slider = element("input", {type: "range", step: "any", ariaLabel: `Slide ${name}`})
    field.onchange = () => { field.blur(); send("value", {name, value: number(field.value) ?? ""}) }
    fixed.onchange = () => send("fix", {name, value: fixed.checked})
    slider.oninput = () => { held = slider; send("value", {name, value: slider.valueAsNumber, dragging: true}) }
    slider.onchange = () => { held = null; send("value", {name, value: slider.valueAsNumber}) }
    const text = element("span", {textContent: unit ? `${label} (${unit})` : label, title: name})
    const row = element("div", {className: "control"}, text, field, element("label", {}, fixed, "fix"), slider)
    return Object.assign(row, {key: name, field, fixed, slider})
  }

  function showFigures() {
    const {numbers = "", standing = "", controls = [], folds: captions = []} = now.figures
    write("numbers", numbers)
    write("standing", standing)
    const rows = $("controls").children
    if (rows.length !== controls.length || controls.some((one, k) => one.name !== rows[k].key)) {
      $("controls").replaceChildren(...controls.map(control))
    }
    controls.forEach((one, k) => {
      const {field, fixed, slider} = rows[k]
      if (!field.matches(":focus")) field.value = one.value
      fixed.checked = one.fixed
      if (slider !== held) Object.assign(slider, {min: one.low, max: one.high, value: one.value})
    })
    folds.forEach((fold, k) => {
      fold.classList.toggle("unseen", k >= captions.length)
      fold.firstChild.textContent = captions[k] ?? ""
    })
    $("folds").style.flexGrow = captions.length ? 27 : 0
  }

  function showWords() {
    const words = now.words
    $("right").classList.toggle("unseen", !words.title)
    $("choice").hidden = !words.title
    if (words.title) {
      for (const id of ["title", "count", "banner", "zone", "script"]) write(id, words[id])
      $("title").title = words.title
      document.title = `${words.title}: rvfit console`
      $("legend").replaceChildren(...words.legend.slice(0, 24).map(([name, colour, shape]) => element(
        "span", {title: name}, element("b", {textContent: `${shape} `, style: `color: ${colour}`}), name,
      )))
      $("planets").replaceChildren(...words.planets.map((name) => element("button", {
        textContent: name, ariaPressed: name === words.chosen, onclick: () => send("select", {value: name}),
      })))
      const others = words.owners.filter((name) => !words.planets.includes(name))
      $("others").replaceChildren(new Option("Instrument…", ""), ...others.map((name) => new Option(name, name)))
      $("others").value = others.includes(words.chosen) ? words.chosen : ""
      $("remove").hidden = !words.planets.includes(words.chosen)
      $("warnings").replaceChildren(...words.warnings.map((textContent) => element("li", {textContent})))
      $("summary").innerHTML = words.summary_html
      $("page-table").innerHTML = words.table_html
      $("nbody").textContent = words.nbody ? "Keplerian" : "N-body"
      $("nbody").dataset.action = words.nbody ? "ellipses" : "nbody"
    }
    showSettings()
    showPages()
  }

  function showSettings() {
    const {noise = "jitter", trend = 0, star = {}} = now.words
    $("noise").value = noise
    $("trend").value = trend
    for (const field of all("[data-star]")) {
      if (!field.matches(":focus")) field.value = star[field.dataset.star] ?? ""
    }
  }

  function showPages(chosen = page) {
    page = chosen
    const results = Object.entries(titles)
    const tabs = now.words.title ? [["plots", "Plots"], ["table", "Tables"], ["python", "Python"], ...results] : []
    $("tabs").replaceChildren(...tabs.map(([key, textContent]) => element(
      "button", {textContent, role: "tab", ariaPressed: key === page, onclick: () => showPages(key)},
    )))
    for (const section of all("section")) {
      section.classList.toggle("unseen", section.id !== `page-${tabs.length ? page : "welcome"}`)
    }
  }

  function showResults() {
    for (const [key, title, html] of now.results) {
      $(`page-${key}`)?.remove()
      const stale = element("p", {className: "stale", textContent: "This is of earlier values. Run it again."})
      $("pages").append(element("section", {id: `page-${key}`, className: "text"}, stale, element("div", {innerHTML: html})))
      titles[key] = title
      showPages(turn > 1 ? key : "plots")
    }
  }

  function showStars() {
    $("stars").length = 1
    $("stars").append(...now.setup.stars.map((name) => new Option(name, name)))
  }

  function download() {
    const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(now.file.content), (char) => char.charCodeAt(0))]))
    element("a", {href, download: now.file.name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  }

  function showStatus() {
    const {message, job, undo, redo, stale} = now.status
    say(message)
    $("undo").disabled = !undo
    $("redo").disabled = !redo
    $("job").hidden = !job
    write("stage", job ?? "")
    const share = job?.match(/(\d+)%/)
    share ? ($("progress").value = share[1]) : $("progress").removeAttribute("value")
    for (const one of all(".needs-data")) one.disabled = !now.words.title
    for (const one of all(".job")) one.disabled = !now.words.title || Boolean(job)
    for (const one of all(".stale")) one.hidden = !stale.includes(one.parentElement.id.slice(5))
    if (message) { showFigures(); showSettings() }  // a refused value goes back to what it was
    screen.dataset.turn = now.status.turn
    screen.dataset.idle = turn > 0 && !job && now.status.turn >= turn && !waiting
    if (waiting && now.status.turn >= turn) send("value", waiting)
  }

  const opened = (action, value) => { showPages("plots"); send(action, {value}) }
  for (const button of all("[data-action]")) button.onclick = () => send(button.dataset.action, {value: button.value})
  for (const field of all("[data-star]")) {
    field.onchange = () => { field.blur(); send("star", {name: field.dataset.star, value: number(field.value)}) }
  }
  for (const id of ["noise", "trend"]) $(id).onchange = () => send(id, {value: $(id).value})
  $("others").onchange = () => send("select", {value: $("others").value})
  $("remove").onclick = () => send("remove", {name: now.words.chosen})
  $("export").onchange = () => { send("save", {value: $("export").value}); $("export").value = "" }
  $("stars").onchange = () => { opened("choose", $("stars").value); $("stars").value = $("flags").value = "" }
  $("flags").onchange = () => opened("flags", $("flags").value)
  $("browse").onclick = () => $("files").click()
  $("files").onchange = async () => {
    const files = [...$("files").files], limit = now.setup.limit
    if (files.reduce((sum, file) => sum + file.size, 0) > limit) {
      say(`That is more than the limit of ${limit / 1e6} MB. Give it to rvfit console on the command line.`)
    } else if (files.length) {
      await Promise.all(files.map(encoded)).then((value) => opened("upload", value), () => say("That cannot be read."))
    }
    $("files").value = $("flags").value = ""
  }
  $("copy").onclick = async () => {
    showPages("python")
    try {
      await navigator.clipboard.writeText(now.words.script)
      say("The script is on the clipboard.")
    } catch {
      say("The browser keeps its clipboard closed. Select the script, and copy it.")
    }
  }
  document.addEventListener("keydown", (event) => {
    const isTyping = event.composedPath()[0].type === "text"
    if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z" && !isTyping) {
      send(event.shiftKey ? "redo" : "undo")
    }
  })
  view.model.document.on_event("connection_lost", () => say("The connection is lost. If the console still runs, reload: your work is kept."))
  const shows = {setup: showStars, figures: showFigures, words: showWords, results: showResults, file: download, status: showStatus}
  model.on("msg:custom", (news) => {
    Object.assign(now, news)
    for (const [key, show] of Object.entries(shows)) if (key in news) show()
  })
  showWords()
  showStatus()
  const bokeh = view.model.document
  bokeh.is_idle ? setTimeout(() => send("hello")) : bokeh.idle.connect(() => setTimeout(() => send("hello")))
  return screen
}
